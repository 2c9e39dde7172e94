"""Every run is recounted by the verifier, so each of these also holds the fast count to that."""

import hashlib
import random
from fractions import Fraction

import pytest

import thiele
from tests.rules import definitions
from tests.support import oracle
from tests.support.data import abcvoting_cases
from tests.support.elections import (
    LUNCH,
    WEIGHTS,
    random_election,
    with_costs,
    without_negative_scores,
)

SCORED = ("approval", "ranking", "scores", "utilities")
COSTS = ([0, 1, 2, 3, "1/2", 7.25], [10, 20], range(1, 60))
PRICED = with_costs(random.Random(0), LUNCH, [5])


def rankings(*ballots, candidates="abcd"):
    listed = [{"ranking": list(order), "count": count} for count, order in ballots]
    return {"candidates": list(candidates), "kind": "ranking", "ballots": listed}


def random_rankings(rng):
    orders = [rng.sample("abcdef", rng.randint(0, 6)) for _ in range(rng.randint(1, 9))]
    return rankings(*((rng.randint(1, 9), order) for order in orders), candidates="abcdef")


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("kind", SCORED)
def test_equal_shares_follows_its_definition(kind, weights):
    rng = random.Random(f"{kind} {weights}")
    for _ in range(25):
        election = with_costs(
            rng, without_negative_scores(rng, kind, weights=weights), rng.choice(COSTS)
        )
        budget, electorate = (
            rng.randint(0, 90),
            sum(weight for weight, _ in oracle.voters(election)),
        )
        result = thiele.elect(election, budget=budget, rule="equal-shares:none")
        assert set(result.members) == definitions.equal_shares(election, budget / electorate)
        for completion in ("phragmen",) if weights == "extreme" else ("phragmen", "add1-greedy"):
            assert (
                thiele.elect(election, budget=budget, rule=f"equal-shares:{completion}").spent
                <= budget
            )


@pytest.mark.parametrize("kind", SCORED)
def test_add1_stops_where_counting_every_endowment_does(kind):
    rng = random.Random(kind)
    for number in range(25):
        election = without_negative_scores(rng, kind, weights="mixed" if number % 2 else "plain")
        election, budget = with_costs(rng, election, rng.choice(COSTS)), rng.randint(0, 120)
        result = thiele.elect(election, budget=budget, rule="equal-shares:add1")
        assert (result.rounds[0]["endowment"], set(result.members)) == definitions.add1(
            election, budget
        )
        assert thiele.verdict(result.certificate, every_step=True)["count"]["every_step"]


def test_add1_with_weights_too_large_for_64_bits():
    ballots = [{"approves": [id_], "weight": 10**30 + at} for at, id_ in enumerate("abc")]
    costs = [{"id": id_, "cost": (at + 2) * 10**30 + 2} for at, id_ in enumerate("abc")]
    election, budget = {"candidates": costs, "ballots": ballots}, 6 * 10**30
    result = thiele.elect(election, budget=budget, rule="equal-shares:add1")
    assert (result.rounds[0]["endowment"], set(result.members)) == definitions.add1(
        election, budget
    )


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize(
    "rule",
    ["equal-shares", "greedy", "greedy:skip=false,min_votes=2", "seq-pav", "seq-phragmen", "stv"],
)
def test_each_count_passes_its_recount_under_every_term(rule, weights):
    rng, ties = random.Random(f"{rule} {weights}"), 0
    for _ in range(30):
        election = random_election(
            rng, "ranking" if rule == "stv" else "approval", 7, weights=weights
        )
        ids, size = election["candidates"], rng.randint(1, 6)
        terms = {
            "exclude": ids[: rng.randint(0, 1)],
            "priority": rng.sample(ids, rng.randint(0, 2)),
        }
        terms["tie_seed"] = rng.choice([None, "lot"])
        if rule.startswith(("greedy", "seq-pav")):
            terms["include"] = ids[6:] * rng.randint(0, 1)
        if rule.startswith(("greedy", "seq-phragmen")) and rng.random() < 0.5:
            election, size, terms["budget"] = (
                with_costs(rng, election, COSTS[0]),
                None,
                rng.randint(8, 15),
            )
        result = thiele.elect(election, size, rule=rule, **terms)
        assert len(result.members) == size or size is None or "min_votes" in rule
        assert sorted(id_ for each in result.rounds for id_ in each["elected"]) == list(
            result.members
        )
        assert thiele.verdict(result.certificate)["question_sha256"] == result.question_sha256
        ties += any(each["tie"] for each in result.rounds)
    assert ties


@pytest.mark.parametrize(
    ("rule", "theirs"),
    [
        ("seq-pav", "seqpav"),
        ("seq-phragmen", "seqphragmen"),
        ("equal-shares", "equal-shares"),
        ("greedy", "av"),
    ],
)
@pytest.mark.thorough
def test_the_winner_is_one_that_abcvoting_lists(rule, theirs):
    for election, size, winners in abcvoting_cases(theirs):
        assert thiele.elect(election, size, rule=rule).members in winners


def test_equal_shares_passes_the_audit_which_equals_its_definition():
    rng, failures = random.Random(0), 0
    for _ in range(60):
        election = with_costs(rng, random_election(rng, "approval", 5, 6, "mixed"), range(1, 9))
        budget = rng.randint(4, 20)
        ours = thiele.elect(election, budget=budget, rule="equal-shares:none").members
        assert definitions.has_ejr_plus_up_to_any(election, ours, budget)
        for members in filter(None, (ours, ["c0"], ["c1", "c2"])):
            audit = thiele.evaluate(election, members, budget=budget)["audits"]["ejr+-up-to-any"]
            assert audit["holds"] == definitions.has_ejr_plus_up_to_any(election, members, budget)
            failures += not audit["holds"]
    assert failures


def test_stv_passes_the_audit_which_equals_its_definition():
    rng, failures = random.Random(0), 0
    for _ in range(150):
        election, size = random_rankings(rng), rng.randint(1, 4)
        ours = thiele.elect(election, size, rule="stv").members
        assert definitions.has_psc(election, ours)
        for members in (ours, rng.sample("abcdef", size)):
            audit = thiele.evaluate(election, members)["audits"]["psc"]
            assert audit["holds"] == definitions.has_psc(election, members)
            failures += not audit["holds"]
    assert failures


def test_stv_cuts_a_value_to_five_decimals_and_shows_each_stage():
    result = thiele.elect(rankings((7, "ab"), (2, "b"), (3, "c"), (1, "d")), 2, rule="stv")
    first, second, *_ = result.rounds
    assert (first["quota"], first["elected"], second["transferred"]) == (5, ["a"], "a")
    assert Fraction(str(second["votes"]["b"])) == 2 + 7 * Fraction("0.28571")
    assert result.members == ("a", "b")
    assert (result.cost, result.optimal, result.to_json()["guarantee"]) == (None, None, None)


def test_an_stv_tie_goes_by_the_latest_stage_that_differed():
    result = thiele.elect(rankings((5, "a"), (2, "b"), (3, "c"), (1, "db")), 1, rule="stv")
    assert result.rounds[2]["tie"] == {
        "among": ["b", "c"],
        "count": 2,
        "picked": "b",
        "by": "an earlier stage",
    }


def test_equal_ranks_end_a_ballot_with_a_warning():
    result = thiele.elect(rankings((3, "a"), (2, "b"), (2, ["c", ["b", "d"]])), 1, rule="stv")
    assert result.members == ("a",)
    assert "2 ballots have equal ranks" in result.warnings[0]


@pytest.mark.parametrize(
    "rule", ["pav", "equal-shares", "greedy", "seq-pav", "seq-phragmen", "stv"]
)
def test_a_tie_goes_by_the_lot_that_anyone_can_draw(rule):
    tied = rankings(*((1, id_) for id_ in "abcd"))
    if rule != "stv":
        tied = {"candidates": list("abcd"), "ballots": [[id_] for id_ in "abcd"]}
    winners = set()
    for seed in map(str, range(8)):
        result = thiele.elect(tied, 1, rule=rule, tie_seed=seed)
        first = min(
            "abcd", key=lambda id_, seed=seed: hashlib.sha256(f"{seed}:{id_}".encode()).hexdigest()
        )
        assert result.members == (first,)
        assert "tie" in result.warnings[0]
        assert f"by lot with the seed '{seed}'" in thiele.verify(result.certificate)
        winners.add(first)
    assert len(winners) > 1


@pytest.mark.parametrize(
    ("rule", "terms", "message"),
    [
        ("stv", {"size": 2}, "kind ranking"),
        ("seq-pav", {"budget": 9}, "budget: seq-pav"),
        ("equal-shares", {"size": 2, "include": ["ramen"]}, "include"),
        ("seq-pav", {"size": 2, "quotas": [{"candidates": ["ramen"], "max": 0}]}, "quotas"),
        ("greedy", {"size": 2, "budget": 9}, "not both"),
        ("greedy", {"size": {"max": 2}}, "fixed number"),
        ("greedy", {"size": 2, "method": "rounding"}, "method"),
        ("greedy", {"size": 2, "gap": 0.1}, "gap"),
        ("greedy", {"size": 2, "opening_costs": True}, "opening_costs"),
        ("greedy", {"budget": 4, "include": ["ramen"]}, "too small"),
        ("greedy", {"size": 2, "certificate_format": 1}, "format 1"),
        ("greedy", {"size": 2, "time_limit": 1e-9}, "too short"),
        ("greedy:skip=maybe", {"size": 2}, "true or false"),
        ("equal-shares:add1", {"size": 2}, "needs a budget"),
        ("equal-shares:add2", {"budget": 9}, "not one of"),
        ("pav", {"size": 2, "tie_seed": "x", "max_ties": 0}, "tie_seed"),
        ("pav", {"budget": -1}, "negative"),
    ],
)
def test_a_term_that_cannot_be_honoured_is_refused(rule, terms, message):
    with pytest.raises(thiele.InvalidInput, match=message):
        thiele.elect(PRICED, rule=rule, **terms)


def test_a_count_that_differs_from_its_recount_is_not_returned(monkeypatch):
    monkeypatch.setattr("thiele.rules.greedy.pick", lambda candidates, *_: (candidates[-1], None))
    with pytest.raises(thiele.ProofFailed):
        thiele.elect(LUNCH, 1, rule="greedy")
