import dataclasses

import pytest

from tests.generated.cases import draw
from tests.generated.checks import check
from thiele.request.rule_table import CERTIFIED
from thiele.request.rules import Rule
from thiele.request.terms import METHODS, TERMS

CASES_IN_A_TEST = 100


@pytest.mark.parametrize(
    "batch", [*range(2), *(pytest.param(each, marks=pytest.mark.thorough) for each in range(2, 15))]
)
def test_runs_agree_with_brute_force_and_both_verifiers(batch, capfd):
    results = [check(f"{batch} {number}") for number in range(CASES_IN_A_TEST)]
    assert results.count(None) < CASES_IN_A_TEST / 3
    assert capfd.readouterr() == ("", ""), "a solver wrote to the console"


def test_every_rule_and_every_term_is_drawn():
    drawn = [draw(number).terms for number in range(1500)]
    rules = [
        {"name": each} if isinstance(each, str) else each for each in (t["rule"] for t in drawn)
    ]
    names = {name for family in CERTIFIED for name in family.names}
    assert {rule["name"] for rule in rules} == names
    settings = {field.name for field in dataclasses.fields(Rule)} - {"parameter"}
    assert settings <= set().union(*rules)
    assert {terms.get("method", "exact") for terms in drawn} == set(METHODS)
    assert set().union(*drawn) == set(TERMS)
