import copy
import hashlib
import random
from fractions import Fraction

import numpy as np
import pytest

import thiele
from tests.solver.test_rounding import distribution
from tests.support import oracle
from tests.support.data import public
from tests.support.elections import KINDS, RULES, graph_election, random_election
from thiele.base.numbers import Exact
from thiele.objective.costs import Objective
from thiele.request.rules import Rule
from thiele.solver.clock import Clock
from thiele.solver.model.fractional import Fractional
from thiele.solver.posing import root_problem
from thiele.solver.rounding.conditional_expectations import Expectation
from thiele.solver.rounding.dependent import draw

FACTOR = Fraction("2.3589")


def lottery_shares(result):
    lottery = result.certificate["lottery"]
    return Exact(np.array(lottery["marginals"]), lottery["denominator"])


def expected_by_voter(election, rule, size, shares):
    voter_costs, ids = oracle.coster(election, rule, size), election["candidates"]
    outcomes = [
        (chance, voter_costs([i for i, won in zip(ids, chosen) if won]))
        for chosen, chance in distribution(shares).items()
    ]
    return [
        sum(chance * costs[j] for chance, costs in outcomes) for j in range(len(outcomes[0][1]))
    ]


def harmonic_lp_by_voter(election, shares):
    """Each voter lays the shares end to end, cheapest first, and the l-th unit counts 1 / l."""
    fractions = [Fraction(int(share), shares.denominator) for share in shares.numerators]
    for weight, row in oracle.voters(election):
        paid = start = 0
        for cost, share in sorted(zip(row.values(), fractions)):
            for seat in range(len(row)):
                paid += cost * Fraction(
                    max(0, min(start + share, seat + 1) - max(start, seat)), seat + 1
                )
            start += share
        yield weight * paid


def made_up_shares(rng, candidates, size, whole=6):
    shares = np.zeros(candidates, dtype=np.int64)
    support = rng.sample(range(candidates), min(candidates, 8))
    for _ in range(size * whole):
        shares[rng.choice([i for i in support if shares[i] < whole])] += 1
    return Exact(shares, whole)


@pytest.mark.parametrize("kind", KINDS)
def test_the_recursion_equals_enumeration_for_every_rule(kind, monkeypatch):
    rng = random.Random(kind)
    per_voter = [{"name": "fault-tolerant", "r": [1, 3, 2, 1, 2, 3]}] * (
        kind in ("costs", "utilities")
    )
    for rule in [*RULES, *per_voter] * 2:
        election = random_election(rng, kind, rng.choice([6, 18]), 6, "mixed")
        objective = Objective.of(thiele.parse_election(election), Rule.parse(rule), 3)
        fractional = Fractional(
            root_problem(objective), made_up_shares(rng, len(election["candidates"]), 3)
        )
        expected = sum(expected_by_voter(election, rule, 3, fractional.shares))
        exact, floats = (Expectation(fractional, Clock(60), exact=exact) for exact in (True, False))
        assert objective.exact(exact.cost()) == expected
        assert objective.exact(floats.cost()) == pytest.approx(expected, rel=1e-12)
        chosen = exact.cheapest_coins()
        assert chosen.sum() == 3
        assert objective.exact(objective.cost(np.flatnonzero(chosen))) <= expected
        with monkeypatch.context() as patch:
            patch.setattr(
                "thiele.solver.rounding.conditional_expectations._STATES_HELD",
                2 * len(exact._final) + 2,
            )
            assert (exact.cheapest_coins() == chosen).all()
        if rule == "pav":
            pairs = zip(
                expected_by_voter(election, rule, 3, fractional.shares),
                harmonic_lp_by_voter(election, fractional.shares),
            )
            assert all(mean <= FACTOR * lp for mean, lp in pairs)


def test_derandomised_cost_expected_cost_and_lp_value_are_in_order():
    rng, fractional = random.Random(7), 0
    for _ in range(40):
        election = graph_election(rng, 9, 30, 3)
        lottery, sure = (thiele.elect(election, 3, method=m) for m in ("rounding", "derandomized"))
        shares = lottery_shares(lottery)
        fractional += shares.denominator > 1
        by_voter = expected_by_voter(election, "pav", 3, shares)
        lp_by_voter = list(harmonic_lp_by_voter(election, shares))
        assert (
            sure.cost_exact
            <= sure.expected_cost_exact
            == lottery.expected_cost_exact
            == sum(by_voter)
        )
        assert sure.lp_value == float(sum(lp_by_voter))
        assert all(mean <= FACTOR * lp for mean, lp in zip(by_voter, lp_by_voter))
        assert (sure.guarantee.holds, lottery.guarantee.holds) == ("always", "in expectation")
    assert fractional >= 10


@pytest.fixture(scope="module")
def lottery():
    result = thiele.elect(
        graph_election(random.Random(0), 20, 200, 3),
        6,
        method="rounding",
        seed="Ünïcode 7",
        include=["c3"],
        exclude=["c5"],
    )
    assert sum(0 < share < 1 for share in result.marginals.values()) > 8
    return result


def test_the_verifier_replays_the_draw(lottery):
    assert "draws it" in thiele.verify(lottery.certificate)
    assert (lottery.marginals["c3"], lottery.marginals["c5"]) == (1, 0)


@pytest.mark.parametrize(
    "change",
    [
        lambda stated: stated.update(seed="another"),
        lambda stated: stated.update(lp_value="0"),
        lambda stated: stated["marginals"].reverse(),
        lambda stated: stated["marginals"].__setitem__(0, -1),
        lambda stated: stated.update(denominator=stated["denominator"] + 1),
    ],
)
def test_a_changed_lottery_fails(lottery, change):
    certificate = copy.deepcopy(lottery.certificate)
    change(certificate["lottery"])
    with pytest.raises(thiele.InvalidCertificate):
        thiele.verify(certificate)


def test_the_coins_are_fixed_for_good():
    """SHA-256 of "1:0" begins with a6, above one half, so the holder stays and the newcomer is elected."""
    assert hashlib.sha256(b"1:0").hexdigest().startswith("a6")
    assert draw(Exact(np.array([1, 1]), 2), "0").tolist() == [False, True]


def test_too_many_states_give_a_plain_draw_and_say_so(monkeypatch):
    monkeypatch.setattr("thiele.solver.rounding.conditional_expectations._STATES_HELD", 8)
    result = thiele.elect(graph_election(random.Random(0), 20, 200, 3), 6, method="derandomized")
    assert (result.expected_cost, "random draw" in result.warnings[0]) == (None, True)


def test_amsterdam_has_a_fractional_lp_and_draws_follow_it():
    election = thiele.read(public("pabulib/Netherlands_Amsterdam_285.pb")).election
    result = thiele.elect(election, 20, method="rounding")
    lp_cost = Fraction(result.certificate["lottery"]["lp_value"])
    assert result.score_exact + result.cost_exact - lp_cost == Fraction("7990.75")
    shares = lottery_shares(result)
    frequencies = np.mean([draw(shares, str(seed)) for seed in range(2000)], axis=0)
    assert frequencies == pytest.approx(list(result.marginals.values()), abs=0.04)
    assert thiele.elect(election, 20, method="rounding", seed=5).members == election.named(
        np.flatnonzero(draw(shares, "5"))
    )
