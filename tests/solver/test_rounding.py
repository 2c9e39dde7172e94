import math
import random
from collections import Counter
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest

from thiele.base.numbers import Exact
from thiele.solver.rounding.dependent import draw, play, tournament


def random_shares(rng, count, whole=12):
    while True:
        shares = [rng.randint(0, whole) for _ in range(count)]
        if sum(shares) % whole == 0:
            return Exact(np.array(shares), whole)


def distribution(shares):
    """Every committee with its exact chance, from every way that the coins can fall."""
    matches, chances = tournament(shares), Counter()
    for coins in product([True, False], repeat=len(matches)):
        chance = math.prod(m.chance if coin else 1 - m.chance for m, coin in zip(matches, coins))
        if chance:
            chances[tuple(play(shares, coins).tolist())] += chance
    return chances


@pytest.mark.parametrize("seed", range(12))
def test_size_marginals_and_negative_correlation_hold_exactly(seed):
    shares = random_shares(random.Random(seed), 7)
    marginals = [Fraction(int(share), shares.denominator) for share in shares.numerators]
    chances = distribution(shares)
    assert sum(chances.values()) == 1
    assert {sum(chosen) for chosen in chances} == {sum(marginals)}
    assert [sum(p for chosen, p in chances.items() if chosen[i]) for i in range(7)] == marginals
    for group in (group for size in range(2, 8) for group in combinations(range(7), size)):
        all_in = sum(p for chosen, p in chances.items() if all(chosen[i] for i in group))
        all_out = sum(p for chosen, p in chances.items() if not any(chosen[i] for i in group))
        assert all_in <= math.prod(marginals[i] for i in group)
        assert all_out <= math.prod(1 - marginals[i] for i in group)


def test_draws_follow_the_marginals():
    shares = Exact(np.array([3, 9, 12, 0, 5, 7]), 12)
    draws = np.array([draw(shares, str(seed)) for seed in range(3000)])
    assert set(draws.sum(axis=1)) == {3}
    assert draws.mean(axis=0) == pytest.approx(shares.numerators / 12, abs=0.03)
