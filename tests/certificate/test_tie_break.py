"""`first_among_equals`, against brute force. Both verifiers get every document here."""

import json
import random
from pathlib import Path

import pytest

import thiele
from tests.generated.brute_force import Question
from tests.support.records import record_of
from thiele.cli.main import main

FAULTS = Path(__file__).parents[1] / "faults"


def tied_case(rng):
    """So few ballots that most elections have several best committees."""
    ids = list("abcdefgh"[: rng.randint(4, 8)])
    election = {
        "kind": "approval",
        "candidates": [{"id": id_, "cost": rng.randint(1, 3)} for id_ in ids],
        "ballots": [
            {"approves": rng.sample(ids, rng.randint(1, 4))} for _ in range(rng.randint(2, 6))
        ],
    }
    size = rng.randint(1, 3)
    further = [
        {},
        {},
        {"size": {"min": 1, "max": size + 1}},
        {"size": {}, "budget": rng.randint(3, 6)},
        {"quotas": [{"candidates": ids[:3], "max": 1}], "size": 2},
        {"include": ids[-1:], "exclude": ids[:1]},
        {"rule": "monroe"},
    ]
    terms = {"size": size, "rule": rng.choice(["pav", "cc", "av"]), "max_ties": 10_000}
    terms |= {"priority": rng.sample(ids, rng.randint(0, len(ids)))}
    return election, terms | rng.choice(further) | rng.choice([{}, {"tie_seed": "3 May"}])


def verdict_of(record):
    return thiele.verdict(record)["questions"][0]


@pytest.mark.sampled(3)
@pytest.mark.parametrize("seed", range(9))
def test_only_the_first_of_the_best_is_first_among_equals(seed):
    rng, later_ones = random.Random(seed), 0
    for _ in range(25):
        election, terms = tied_case(rng)
        [(_, first), *_] = Question(election, terms).ranked
        honest = thiele.elect(election, **terms)
        assert (honest.members, verdict_of(record_of(honest))["doubts"]) == (first, [])
        if "tie_seed" in terms:
            assert thiele.verdict(honest)["first_among_equals"]
            continue
        for later in rng.sample(honest.ties, min(len(honest.ties), 3)):
            # Each forgery has a proof of its own, or the honest one with other members.
            forgeries = [record_of(thiele.elect(election, **terms | {"priority": later}))]
            if terms["rule"] != "monroe":
                forgeries.append(record_of(honest))
            for forged in map(json.loads, forgeries):
                forged["announcement"] = json.loads(record_of(honest))["announcement"]
                [certificate] = forged["certificates"]
                if "flows" not in certificate["proof"]:
                    certificate["members"] = list(later)
                if tuple(certificate["members"]) != first:
                    later_ones += 1
                    facts = verdict_of(forged)
                    assert (facts["optimal"], facts["first_among_equals"]) == (True, False)
                    assert facts["doubts"] in (["tie-break"], ["tie-order-broken"])
    assert later_ones > 5


def test_an_overridden_lot_is_named_and_is_no_success(capsys):
    honest, forged = (FAULTS / f"lot_{name}.json" for name in ("honest", "forged"))
    assert thiele.verdict(honest)["first_among_equals"]
    facts = thiele.verdict(forged)
    assert (facts["first_among_equals"], facts["comes_earlier"]) == (False, ["B"])
    assert [main(["verify", str(path)]) for path in (forged, honest)] == [3, 0]
    assert capsys.readouterr().out.startswith('partly proved: the tie order is broken: ["B"]')


def test_a_search_that_ignores_ties_promises_no_tie_order():
    result = thiele.elect([{"a"}, {"b"}], 1, max_ties=0, priority=["b"])
    facts = verdict_of(record_of(result))
    assert (facts["tie_order"], facts["priority"], facts["doubts"]) == (None, [], [])


def test_a_tie_break_too_large_to_prove_is_said_to_be_missing(monkeypatch):
    rng = random.Random(3)
    ballots = [set(rng.sample(range(40), 3)) for _ in range(25)]
    whole = thiele.elect(ballots, 9, rule="cc", tie_seed="May")
    monkeypatch.setattr("thiele.solver.methods.prove_first", lambda *_: None)
    cut = thiele.elect(ballots, 9, rule="cc", tie_seed="May")
    assert (cut.members, verdict_of(record_of(cut))["doubts"]) == (whole.members, ["tie-break"])
    assert "tie-break-not-proved" in {each.code for each in cut.notices}
    assert "tie-break-not-proved" not in {each.code for each in whole.notices}
