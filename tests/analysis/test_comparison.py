import json
import random
import subprocess
import sys
import threading
from dataclasses import replace
from fractions import Fraction
from functools import partial

import pytest

import thiele
from tests.support.elections import (
    ALIASES,
    COMPARED_RULES,
    KINDS,
    random_election,
    without_negative_scores,
)
from thiele.analysis.comparison import ComparisonRequest, compare
from thiele.base.deadline import OutOfTime
from thiele.base.errors import InvalidInput
from thiele.request.rules import Rule
from thiele.rules import minimax

PARTIES = {
    "candidates": [{"id": id_, "cost": cost} for id_, cost in zip("abcde", (4, 3, 2, 2, 1))],
    "ballots": [
        {"approves": ["a", "b", "c"], "count": 7},
        {"approves": ["d"], "count": 4},
        {"approves": ["e"], "count": 1},
    ],
}
RANKED = {"candidates": ["a", "b"], "ballots": [{"ranking": ["a", "b"]}]}


def compared(document, *terms, elect=thiele.elect, on_step=lambda: None, **named):
    election = thiele.parse_election(document)
    return compare(election, ComparisonRequest.of(election, *terms, **named), elect, on_step)


def hard_to_cover():
    """With 15 seats, the solver is busy for long under either minimax rule."""
    rng = random.Random(0)
    ballots = [rng.sample(range(60), 7) for _ in range(800)]
    return {"candidates": list(range(60)), "ballots": ballots}


def once_the_solver_searches(error):
    """An `on_step` that raises while there is a new thread."""
    before = set(threading.enumerate())

    def on_step():
        if set(threading.enumerate()) - before:
            raise error

    return on_step


def test_items_come_in_the_order_asked_and_say_what_they_rest_on():
    rules = ["minimaxav", {"name": "geometric", "p": 0.5}, "av", {"name": "sav"}, "seqpav", "av"]
    items = compared(PARTIES, 3, rules)
    assert [item["rule"] for item in items] == rules
    assert [("".join(item["members"]), item["basis"]) for item in items] == [
        ("abc", "solver"),
        ("abd", "certificate"),
        ("abc", "certificate"),
        ("abd", "exact"),
        ("abd", "certificate"),
        ("abc", "certificate"),
    ]
    assert "is 4." in items[0]["note"]
    assert "OR-Tools" in items[0]["note"]
    assert items[1]["note"] == "Other committees are as good under this rule."
    assert items[1]["name"] == "Geometric: 1/2"
    assert (items[1]["score_exact"], items[2]["score_exact"]) == ("29/2", "77/6")
    assert [item["audit"]["jr"]["holds"] for item in items[1:3]] == [True, False]
    assert json.loads(json.dumps(items)) == items


def test_the_greatest_load_is_exact_and_for_a_voter_of_weight_one():
    ballots = [{"approves": ["a", "b"], "weight": "7/2"}, {"approves": ["c"], "weight": "3/2"}]
    (item,) = compared({"candidates": list("abc"), "ballots": ballots}, 2, ["minimax-phragmen"])
    assert item["members"] == ["a", "b"]
    assert "is 4/7." in item["note"]


@pytest.mark.parametrize("kind", KINDS)
def test_the_default_rules_suit_the_election_and_agree_with_elect(kind):
    document = without_negative_scores(random.Random(1), kind, 5, 6)
    items = compared(document, 2)
    assert len(items) >= 3
    for item in items:
        assert item["cost_exact"] == thiele.evaluate(document, item["members"])["cost_exact"]
        if item["rule"] not in COMPARED_RULES:
            assert tuple(item["members"]) == thiele.elect(document, 2, rule=item["rule"]).members


def test_a_default_budget_is_spent_unless_a_size_is_given():
    document = PARTIES | {"default_budget": 7}
    items = compared(document)
    assert [item["rule"] for item in items] == ["greedy", "equal-shares", "seq-phragmen"]
    assert (items[0]["members"], items[0]["spent"]) == (["a", "b"], 7)
    assert {item["spent"] for item in compared(document, 2)} == {None}
    both = compared(document, 2, budget=4)
    assert [item["rule"] for item in both] == ["pav", "av", "cc"]
    assert both[0]["members"] == ["c", "d"]


@pytest.mark.parametrize("kind", ["ranking", "cost"])
def test_committees_of_different_sizes_are_measured_alike(kind):
    document = random_election(random.Random(2), kind, 4, 5)

    def elect(election, size, rule, **terms):
        return thiele.elect(election, 1 if rule.name == "cc" else 3, rule=rule, **terms)

    small, large = compared(document, {"min": 1, "max": 3}, ["cc", "pav"], elect=elect)
    assert (len(small["members"]), len(large["members"])) == (1, 3)
    assert small["cost"] >= large["cost"]


@pytest.mark.parametrize(
    "terms",
    [
        {"size": 2},
        {"budget": Fraction(13, 2), "time_limit": "1/2"},
        {"size": {"max": 3}, "rules": [{"name": "owa", "weights": (1, Fraction(1, 3))}, "geom2"]},
    ],
)
def test_a_request_survives_json(terms):
    election = thiele.parse_election(PARTIES)
    request = ComparisonRequest.of(election, **terms)
    assert ComparisonRequest.of(election, **json.loads(json.dumps(request.to_json()))) == request


def test_elect_takes_the_aliases_too():
    for alias, name in (("seqpav", "seq-pav"), ("geom2", "geometric:1/2"), ("lexcc", "lex-cc")):
        by_alias, by_name = (thiele.elect(PARTIES, 2, rule=each) for each in (alias, name))
        assert by_alias.certificate_json == by_name.certificate_json
    assert str(thiele.elect(PARTIES, 2, rule="rule-x").request.rule) == "equal-shares:phragmen"
    for name in ("sav", "seqcc"):
        with pytest.raises(thiele.InvalidInput, match="only a comparison counts it"):
            thiele.elect(PARTIES, 2, rule=name)


def test_every_alias_names_a_rule():
    look_up = partial(Rule.parse, for_comparison=True)
    for pattern, meant in ALIASES.items():
        alias, name = pattern.replace("#", "3"), meant.replace("#", "3")
        assert look_up(alias) == look_up({"name": alias}) == look_up(name)


@pytest.mark.parametrize(
    ("document", "terms", "message"),
    [
        (PARTIES, {"rules": ["av", "pav", "x"]}, r"rules\[2\]: 'x' is not one of pav.*minimax-av"),
        (PARTIES, {"rules": ["greedy-monroe"]}, r"rules\[0\]: .* order of the ballots"),
        (PARTIES, {"rules": [{"name": "greedy-monroe"}]}, r"rules\[0\]: .* order of the ballots"),
        (PARTIES, {"rules": ["geometric:2"]}, r"rules\[0\]\.p: 2 is above 1"),
        (PARTIES, {"rules": ["sav:2"]}, r"rules\[0\]: sav takes no parameters"),
        (PARTIES, {"rules": [{"name": ["sav"]}]}, r"rules\[0\]: \['sav'\] is not one of"),
        (PARTIES, {"rules": [None]}, r"rules\[0\]: None is neither"),
        (PARTIES, {"rules": ["stv"]}, r"rules\[0\]: stv counts the kind ranking"),
        (PARTIES, {"rules": ["sav"], "budget": 5}, r"rules\[0\]: .* budget"),
        (PARTIES, {"rules": ["seq-pav"], "budget": 5}, r"rules\[0\]: budget: seq-pav"),
        (PARTIES, {"rules": ["sav"], "size": {"max": 2}}, r"rules\[0\]: .* fixed number"),
        (RANKED, {"rules": ["eph"]}, r"rules\[0\]: .* approval, not ranking"),
        (PARTIES, {"rules": "sav"}, "rules: give a list"),
        (PARTIES, {"rules": []}, "rules: give a list"),
        (PARTIES, {"rules": ["av"] * 51}, "rules: 51 are given"),
        (PARTIES, {"size": None}, "size: say how many"),
        (PARTIES, {"size": 6}, "size: 6 seats"),
        (PARTIES, {"size": "fewest"}, "size: "),
        (PARTIES, {"budget": -1}, "budget: "),
        (PARTIES, {"time_limit": 0}, "time_limit: "),
    ],
)
def test_a_bad_request_is_refused_by_its_field(document, terms, message):
    with pytest.raises(InvalidInput, match=f"^{message}"):
        ComparisonRequest.of(thiele.parse_election(document), **{"size": 2} | terms)


def test_every_bad_rule_is_reported_at_once():
    with pytest.raises(InvalidInput) as caught:
        compared(PARTIES, 2, ["x", "av", "stv"])
    assert [str(each)[:8] for each in (caught.value, *caught.value.others)] == [
        "rules[0]",
        "rules[2]",
    ]


def test_a_count_that_runs_out_of_time_has_no_members_but_every_field():
    (whole,) = compared(PARTIES, 2, ["sav"])
    *cut_short, last = compared(PARTIES, 2, ["consensus", "seq-pav", "sav"], time_limit=1e-9)
    for item in cut_short:
        assert (item["members"], item["cost"], item["basis"]) == (None, None, "unfinished")
        assert list(item) == list(whole)
    assert last == whole


def test_a_search_that_leaves_a_gap_is_unfinished():
    def elect(*terms, **named):
        result = thiele.elect(*terms, **named)
        return replace(result, lower_bound_exact=Fraction(0), stopped_by="time_limit")

    (item,) = compared(PARTIES, 3, ["pav"], elect=elect)
    assert (item["members"], item["basis"]) == (["a", "b", "d"], "unfinished")


@pytest.mark.parametrize("rule", ["minimax-av", "minimax-phragmen"])
def test_a_minimax_rule_out_of_time_keeps_its_best_committee(rule):
    on_step = once_the_solver_searches(OutOfTime)
    first, second = compared(hard_to_cover(), 15, [rule, "sav"], on_step=on_step)
    assert (len(first["members"]), first["basis"]) == (15, "unfinished")
    assert first["note"].startswith("Time ran out")
    assert second["basis"] == "exact"


def test_an_optimum_whose_ties_are_not_settled_says_so(monkeypatch):
    find_committee = minimax.find_committee

    def without_time_for_ties(contest, conditions, earliest):
        if earliest:
            raise OutOfTime
        return find_committee(contest, conditions)

    monkeypatch.setattr(minimax, "find_committee", without_time_for_ties)
    (item,) = compared(PARTIES, 3, ["minimax-av"])
    assert item["basis"] == "solver"
    assert "before ties were settled" in item["note"]


def test_cancelling_stops_the_solver():
    before = set(threading.enumerate())
    with pytest.raises(KeyError):
        compared(hard_to_cover(), 15, ["minimax-av"], on_step=once_the_solver_searches(KeyError))
    assert set(threading.enumerate()) <= before


def test_checking_a_request_loads_no_solver():
    program = f"""
import sys, thiele
from thiele.analysis.comparison import ComparisonRequest
ComparisonRequest.of(thiele.parse_election({PARTIES}), 2, {["monroe", *COMPARED_RULES]})
print(sorted({{"numba", "ortools"}} & set(sys.modules)))
"""
    run = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert run.stdout == "[]\n"
