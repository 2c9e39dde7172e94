"""Free sizes and opening costs, against brute force."""

import random

import pytest

import thiele
from tests.support import oracle
from tests.support.elections import (
    KINDS,
    LUNCH,
    RULES,
    WEIGHTS,
    with_costs,
    without_negative_scores,
)


def check(election, fewest, most, rule, opening, allowed=lambda members: True, **terms):
    size = {"min": fewest, "max": most}
    result = thiele.elect(election, size, rule=rule, opening_costs=opening, **terms)
    least, winners = oracle.free_optimum(election, fewest, most, rule, opening, allowed)
    assert result.lower_bound_exact == result.cost_exact == least
    assert result.members in winners
    if result.ties is not None and len(winners) <= 11:
        assert {result.members, *result.ties} == set(winners)
    verdict = thiele.verdict(result.certificate)
    assert (verdict["size"], verdict["opening_costs"]) == (size, opening)
    assert verdict["question_sha256"] == result.question_sha256
    return result


@pytest.mark.sampled(4)
@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("kind", KINDS)
def test_any_range_of_sizes_with_and_without_opening_costs(kind, weights):
    rng = random.Random(f"{kind} {weights}")
    for rule in RULES * 2:
        election = with_costs(rng, without_negative_scores(rng, kind, weights=weights))
        most = rng.randint(1, len(election["candidates"]))
        check(election, rng.randint(int(kind == "costs"), most), most, rule, rng.random() < 0.8)


def test_wide_tables_which_are_stored_as_rows():
    rng, forms = random.Random(1), set()
    for rule in RULES:
        election = with_costs(rng, without_negative_scores(rng, "costs", 17, 7), range(0, 90, 7))
        forms.add(check(election, 1, 3, rule, True).certificate["proof"]["form"])
    assert "rows" in forms


@pytest.mark.parametrize("kind", KINDS)
def test_with_quotas_include_and_exclude(kind):
    rng = random.Random(kind)
    group = {"c2", "c3", "c4"}
    quotas = [{"candidates": sorted(group), "min": 1, "max": 2}]

    def allowed(members):
        return "c0" in members and "c1" not in members and 1 <= len(group & set(members)) <= 2

    for rule in RULES:
        election = with_costs(rng, without_negative_scores(rng, kind, 8))
        check(election, 1, 6, rule, True, allowed, quotas=quotas, include=["c0"], exclude=["c1"])


def test_nobody_is_elected_if_nobody_is_worth_the_cost():
    election = with_costs(random.Random(0), LUNCH, [100])
    assert check(election, 0, 3, "pav", True).members == ()
    assert thiele.explain(election, [], size={}, opening_costs=True)["members"] == []


def test_format_1_is_written_wherever_it_suffices():
    election = with_costs(random.Random(0), LUNCH)
    fixed = thiele.elect(election, {"min": 2, "max": 2})
    assert fixed.certificate_json == thiele.elect(LUNCH, 2).certificate_json
    assert "costs were not used" in fixed.warnings[0]
    assert thiele.elect(election, {"max": 2}).certificate["format"] == 2


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"size": {"min": 3, "max": 2}}, "min is 3"),
        ({"size": {"most": 2}}, "unknown field"),
        ({"size": 2, "opening_costs": True}, "has no cost"),
        ({"size": {}, "method": "rounding"}, "use exact"),
        ({"size": {}, "certificate_format": 1}, "cannot hold a free size"),
        ({"size": 2, "certificate_format": 5}, "not from 1 to 4"),
    ],
)
def test_bad_terms_are_refused(terms, message):
    with pytest.raises(thiele.InvalidInput, match=message):
        thiele.elect(LUNCH, **terms)
