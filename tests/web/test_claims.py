"""The page and the command say no more of a result than is true."""

import json
import random

import pytest

from tests.support.runs import succeeded
from thiele.cli.main import main

TIED = {"candidates": ["a", "b", "c"], "ballots": [["a"], ["b"], ["c"]]}
PROJECTS = {
    "candidates": [{"id": id_, "cost": cost} for id_, cost in zip("ABCZ", (10, 5, 5, 0))],
    "ballots": [{"approves": ["A"], "count": 100}, ["B"], ["C"]],
}
_RNG = random.Random(0)
TABLE = {"costs": [[_RNG.randrange(100) for _ in range(40)] for _ in range(60)]}


@pytest.fixture
def said(api, tmp_path, capsys):
    """The result page and the command's output, for one run."""

    def of(election, flags, **terms):
        started = api.post("/v1/committees", json={"election": election, **terms})
        run = succeeded(api, started.raise_for_status().headers["location"])
        (path := tmp_path / "election.json").write_text(json.dumps(election))
        assert main(["elect", str(path), *flags.split()]) == 0
        return api.get(f"/runs/{run['id']}").text, capsys.readouterr().out

    return of


@pytest.mark.parametrize(
    ("priority", "size", "on_the_page", "printed"),
    [
        (["b"], 1, "broken by the order of priority:", "The first by priority was"),
        (["b"], 2, "broken by the order of priority and the lot:", "first by priority and lot"),
        ([], 1, "broken by the lot:", "The first by lot was"),
    ],
)
def test_a_tie_is_put_down_to_what_decided_it(said, priority, size, on_the_page, printed):
    flags = f"-k {size} --tie-seed May" + " --priority b" * len(priority)
    page, output = said(TIED, flags, size=size, tie_seed="May", priority=priority)
    assert on_the_page in page
    assert printed in output


def test_a_round_names_the_lot_only_if_priority_named_none_of_the_tied(api):
    terms = {"size": 2, "rule": "seq-pav", "tie_seed": "May", "priority": ["b"]}
    started = api.post("/v1/committees", json={"election": TIED, **terms})
    rounds = succeeded(api, started.headers["location"])["result"]["rounds"]
    assert [each["tie"]["by"] for each in rounds] == ["priority", "lot"]


def test_the_best_within_a_budget_says_who_was_barred(said):
    for text in said(PROJECTS, "-k 2 --budget 10", size=2, budget=10):
        assert "projects with no votes were barred" in text


@pytest.mark.parametrize("rule", ["k-median", "monroe"])
def test_an_unproved_choice_is_not_called_the_cheapest(said, rule):
    flags = f"-k 4 --rule {rule} --gap 9"
    page, output = said(TABLE, flags, size=4, rule=rule, gap=9)
    assert ("not proved best" in page, "Not proved optimal" in output) == (True, True)
    assert "cost is least" not in page + output
