import copy
import random

import pytest

import thiele
from tests.support import oracle
from tests.support.data import public
from tests.support.elections import KINDS, LUNCH, RULES, WEIGHTS, random_election


def random_quotas(rng, ids, size):
    quotas = []
    for _ in range(rng.randint(1, 4)):
        group = rng.sample(ids, rng.randint(1, len(ids) - 1))
        least = rng.randint(0, min(size, len(group), 2))
        quotas.append({"candidates": group, "min": least, "max": least + rng.choice([0, 1, 2, 9])})
    return quotas


def meets(quotas, members):
    return all(q["min"] <= len(set(members) & set(q["candidates"])) <= q["max"] for q in quotas)


@pytest.mark.sampled(4)
@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("kind", KINDS)
def test_quota_runs_equal_brute_force(kind, weights):
    rng, solved = random.Random(f"quotas {kind} {weights}"), 0
    for number, rule in enumerate(RULES * 3):
        count = 17 if number % 7 == 0 else rng.randint(4, 9)
        election = random_election(rng, kind, count, 8, weights)
        size, exclude = rng.randint(1, 2 if count > 9 else count - 1), ["c0"] * (number % 2)
        quotas = random_quotas(rng, election["candidates"], size)
        least, winners = oracle.optimum(
            election, size, rule, lambda m, q=quotas, x=exclude: meets(q, m) and not set(x) & set(m)
        )
        terms = {"rule": rule, "quotas": quotas, "exclude": exclude, "max_ties": 1000}
        if least is None:
            with pytest.raises(thiele.InvalidInput, match=r"quotas\[\d\]"):
                thiele.elect(election, size, **terms)
            continue
        result = thiele.elect(election, size, **terms)
        assert (result.cost_exact, result.optimal, [result.members, *result.ties]) == (
            least,
            True,
            winners,
        )
        assert "quotas" in thiele.verify(result.certificate)
        solved += 1
    assert solved >= 5


def test_a_certificate_holds_only_with_its_quotas():
    quotas = [{"candidates": ["ramen", "tacos"], "min": 2}]
    certificate = thiele.elect(LUNCH, 2, quotas=quotas).certificate
    assert certificate["members"] == ["ramen", "tacos"]
    for change in ({"min": 1}, {"min": 0, "max": 1}, {"candidates": ["salad"]}):
        forged = copy.deepcopy(certificate)
        forged["quotas"][0] |= change
        with pytest.raises(thiele.InvalidCertificate):
            thiele.verify(forged)


def test_only_the_quotas_that_clash_are_named():
    pairs = [["ramen", "tacos"], ["ramen"], ["ramen", "salad"], ["tacos", "salad"]]
    quotas = [{"candidates": pair, "max": 1} for pair in pairs]
    with pytest.raises(
        thiele.InvalidInput, match=r"meets quotas\[0\] and quotas\[2\] and quotas\[3\]$"
    ):
        thiele.elect(LUNCH, 2, quotas=quotas)


@pytest.mark.parametrize("method", ["rounding", "derandomized", "metric-rounding"])
def test_the_rounding_methods_refuse_quotas(method):
    with pytest.raises(thiele.InvalidInput, match="quotas"):
        thiele.elect(LUNCH, 2, method=method, quotas=[{"candidates": ["salad"], "min": 1}])


@pytest.mark.parametrize("seed", range(3))
def test_five_overlapping_quotas_that_bind_on_a_real_election(seed):
    election = thiele.read(public("pabulib/Poland_Warszawa_2020_Praga-Poludnie.pb")).election
    rng, free = random.Random(seed), set(thiele.elect(election, 20).members)
    groups = [rng.sample(election.ids, 45) for _ in range(5)]
    counts = [len(free.intersection(group)) for group in groups]
    quotas = [
        {"candidates": group, "min": count + 3, "max": 20}
        if at % 2
        else {"candidates": group, "min": 0, "max": max(count - 3, 0)}
        for at, (group, count) in enumerate(zip(groups, counts))
    ]
    result = thiele.elect(election, 20, quotas=quotas)
    assert (result.optimal, meets(quotas, result.members)) == (True, True)
    thiele.verify(result.certificate)
