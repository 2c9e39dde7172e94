"""The weights of a meeting's voters."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction
from heapq import nsmallest


class Weights(Counter[str]):
    """How many voters have each weight, which is a fraction in lowest terms, as it is stored.

    The sums are in integers, since 100,000 `Fraction`s take a second to make and to add.
    """

    def in_all(self) -> Fraction:
        numerators, denominator = _over_one_denominator(self)
        return Fraction(sum(numerators[each] * count for each, count in self.items()), denominator)


def least(weights: Iterable[str], count: int) -> list[str]:
    numerators, _ = _over_one_denominator(weights)
    return nsmallest(count, numerators, key=numerators.__getitem__)


def denominators(weights: Iterable[str]) -> set[int]:
    return {int(each.partition("/")[2] or 1) for each in weights}


def _over_one_denominator(weights: Iterable[str]) -> tuple[Mapping[str, int], int]:
    parts = {each: each.partition("/") for each in weights}
    common = math.lcm(*denominators(parts))
    return {
        weight: int(above) * (common // int(below or 1))
        for weight, (above, _, below) in parts.items()
    }, common
