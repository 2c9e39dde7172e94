from fractions import Fraction

import pytest

import thiele
from tests.support.data import cases, public

EXPECTED = cases("expected.json", lambda case: f"{case['file']}-{case['rule']}-{case['size']}")


@pytest.mark.parametrize("case", EXPECTED)
def test_known_optimum_is_found_and_proved(case):
    if not case["file"].endswith((".pb", ".cat", ".txt")):
        return
    election = thiele.read(public(case["file"]), **case.get("options", {})).election
    assert (election.voter_count, len(election.candidates)) == (case["voters"], case["candidates"])
    result = thiele.elect(election, case["size"], rule=case["rule"])
    assert result.optimal
    if "cost" in case:
        assert result.cost_exact == Fraction(case["cost"])
    else:
        assert case["cost_between"][0] <= result.cost <= case["cost_between"][1]
    assert "optimal" in thiele.verify(result.certificate)
