"""Honest and forged certificates under lex-cc and adams. Both verifiers see each of them."""

import json
import random
from fractions import Fraction

import pytest

import thiele
from tests.support import mutations, oracle
from tests.support.elections import KINDS, LUNCH, random_election
from tests.support.javascript import agreed_outcome

pytestmark = pytest.mark.parametrize("rule", ["lex-cc", "adams"])

# Only c covers the last voter. A base of 8 or less would rather give the others a second member.
CLOSE = {
    "candidates": [*"abc"],
    "ballots": [{"approves": ["a", "b"], "count": 8}, {"approves": ["c"]}],
}


def outcome(document):
    return agreed_outcome(json.dumps(document).encode())


def repaired(document):
    """With the hash, cost and bound that the verifier asks for."""
    *_, (content, _) = mutations.repaired(document)
    return agreed_outcome(content)


def test_the_weights_are_as_specified(rule):
    # The span is 7, so the base is 10, or 100 for adams with three seats.
    later = {"lex-cc": [Fraction(1, 10), Fraction(1, 100)], "adams": ["1/100", "1/200"]}[rule]
    result = thiele.elect(LUNCH, 3, rule=rule)
    as_owa = {"name": "owa", "weights": [1, *later]}
    assert result.cost_exact == oracle.cost(LUNCH, as_owa, result.members)
    assert result.certificate["format"] == 2
    assert outcome(result.certificate)["verdict"]["rule"] == rule


@pytest.mark.parametrize("kind", KINDS)
def test_honest_certificates_hold(rule, kind):
    rng = random.Random(kind)
    for weights in ("mixed", "extreme"):
        result = thiele.elect(random_election(rng, kind, 5, weights=weights), 3, rule=rule)
        assert outcome(result.certificate)["verdict"]["optimal"]


def test_splitting_and_reordering_rows_changes_no_weight(rule):
    honest = thiele.elect(CLOSE, 2, rule=rule).certificate
    rows = {"ballots": [[0, 1], [2], [0, 1], [2]], "weights": [7999, 1, 1, 999]}
    election = honest["election"] | rows | {"weight_denominator": 1000}
    proof = {"form": "sets", "steps": [{"op": "close"}]}
    verdict = outcome(honest | {"election": election, "proof": proof, "lower_bound": 0})["verdict"]
    assert verdict["cost_exact"] == honest["cost"]


def test_a_proof_under_a_smaller_base_elects_nobody_else(rule):
    forged = thiele.elect(CLOSE, 2, rule="owa:1,1/7").certificate | {"rule": rule, "format": 2}
    assert forged["members"] == ["a", "b"]
    assert "not the stated cost" in outcome(forged)["reason"]
    assert not repaired(forged)["verdict"]["optimal"]


def test_a_committee_that_loses_only_at_a_later_level_is_not_optimal(rule):
    election = {"candidates": [*"abcd"], "ballots": [[*"abc"], [*"abd"], [*"abc"]]}
    honest = thiele.elect(election, 3, rule=rule).certificate
    forged = honest | {"members": [*"abd"]}
    cost = thiele.evaluate(election, forged["members"], rule=rule)["cost_exact"]
    forged |= {"cost": cost, "lower_bound": cost}
    assert "lower bound" in outcome(forged)["reason"]
    assert not repaired(forged)["verdict"]["optimal"]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"format": 1}, "format does not fit"),
        ({"opening_costs": [0, 0, 0]}, "cannot have opening costs"),
        ({"capacities": [9, 9, 9]}, "cannot have loads"),
        ({"base": 2}, "unknown key"),
    ],
)
def test_what_does_not_go_with_the_rule_is_refused(rule, change, reason):
    honest = thiele.elect(CLOSE, 2, rule=rule).certificate
    assert reason in outcome(honest | change)["reason"]


def test_a_certificate_cannot_choose_its_base(rule):
    honest = thiele.elect(CLOSE, 2, rule=rule).certificate
    assert "unknown key" in outcome(honest | {"rule": {"name": rule, "base": 10}})["reason"]
