"""An export says nothing of the order in which ballots were cast."""

import json
import random

import pytest

import thiele
from tests.support.elections import WEIGHTS, random_election


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("kind", ["approval", "ranking", "scores"])
def test_any_order_of_casting_gives_the_same_file(kind, weights):
    formats = ["json", "csv"]
    if weights == "plain" and kind != "scores":
        formats.append("preflib")
    for seed in range(20):
        rng = random.Random(seed)
        document = random_election(rng, kind, candidates=4, voters=30, weights=weights)
        for number, ballot in enumerate(document["ballots"][: seed % 3 * 15]):
            ballot["voter"] = f"member {number}"
        shuffled = document | {"ballots": rng.sample(document["ballots"], 30)}
        for format in formats:
            assert thiele.export(shuffled, format) == thiele.export(document, format)


def test_each_ballot_keeps_its_voter_count_and_weight():
    ballots = [
        {"scores": {"b": 2}, "voter": "zoe", "weight": 3},
        {"scores": {"a": 1, "b": 5}, "voter": "ann"},
        {"scores": {"b": 7}, "count": 4},
    ]
    exported = json.loads(thiele.export({"candidates": ["a", "b"], "ballots": ballots}))
    assert exported["ballots"] == ballots[::-1]


def test_rows_of_a_matrix_and_points_keep_their_order():
    rows = [[9, 1], [0, 5], [4, 4]]
    assert json.loads(thiele.export({"costs": rows}))["costs"] == rows
    assert json.loads(thiele.export({"utilities": rows}))["utilities"] == rows
    assert json.loads(thiele.export({"points": {"voters": rows}}))["points"]["voters"] == rows


@pytest.mark.parametrize("format", ["json", "csv", "preflib"])
def test_the_route_hides_the_order_while_open_and_once_closed(api, format):
    files = set()
    for order in ("abc", "cab"):
        new = {"candidates": ["a", "b", "c"], "state": "open"}
        path = api.post("/v1/elections", json=new).headers["location"]
        for name in order:
            assert api.post(f"{path}/ballots", json={"ballots": [[name]]}).is_success
        files.add(api.get(f"{path}/export?format={format}").raise_for_status().content)
        api.post(f"{path}/close")
        files.add(api.get(f"{path}/export?format={format}").content)
    assert len(files) == 1
