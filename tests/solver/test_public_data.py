from fractions import Fraction

import pytest

import thiele
from tests.support.data import abcvoting_cases, cases, public

EXPECTED = cases(
    "expected.json",
    lambda case: f"{case['file']}-{case['rule']}-{case['size']}",
    is_slow=lambda case: case["voters"] * case["candidates"] > 20_000,
)


@pytest.mark.parametrize("case", EXPECTED)
def test_known_optimum_is_found_and_proved(case):
    election = thiele.read(public(case["file"]), **case.get("options", {})).election
    assert (election.voter_count, len(election.candidates)) == (case["voters"], case["candidates"])
    result = thiele.elect(election, case["size"], rule=case["rule"])
    assert result.optimal
    if "cost" in case:
        assert result.cost_exact == Fraction(case["cost"])
    else:
        assert case["cost_between"][0] <= result.cost <= case["cost_between"][1]
    assert "optimal" in thiele.verify(result.certificate)


@pytest.mark.thorough
@pytest.mark.parametrize("rule_id", ["pav", "slav", "cc", "geom2", "av", "lexcc", "adams"])
def test_every_listed_winner_of_abcvoting_and_no_other(rule_id):
    rule = {"geom2": "geometric:1/2", "lexcc": "lex-cc"}.get(rule_id, rule_id)
    for election, size, winners in abcvoting_cases(rule_id):
        result = thiele.elect(election, size, rule=rule, max_ties=10_000)
        assert {result.members, *result.ties} == winners
