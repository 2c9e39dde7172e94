"""Dependent rounding on a fixed tournament, in exact arithmetic.

A running holder meets each fractional candidate in turn. The holder's value is the fractional part
of a prefix sum of the shares, whatever the earlier coins did, so the coins are independent:

    held + share < 1:  the newcomer takes over with chance share / (held + share); the other is out
    otherwise:         with chance (1 - share) / (2 - held - share); the other is elected
"""

import hashlib
from collections.abc import Callable, Iterable
from fractions import Fraction
from itertools import count
from typing import NamedTuple

import numpy as np

from thiele.base.numbers import Exact, Mask


class Match(NamedTuple):
    newcomer: int
    chance: Fraction
    """The chance that the newcomer becomes the holder."""
    elects: bool
    """Whether the candidate who does not become the holder is elected. Otherwise that candidate is out."""


def tournament(shares: Exact) -> list[Match]:
    """A match for each candidate with a fractional share, in the order of the columns."""
    matches, held, whole = [], 0, shares.denominator
    for column, share in enumerate(shares.numerators.tolist()):
        if 0 < share < whole:
            elects = held + share >= whole
            chance = (
                Fraction(whole - share, 2 * whole - held - share)
                if elects
                else Fraction(share, held + share)
            )
            matches.append(Match(column, chance, elects))
            held = (held + share) % whole
    return matches


def play(shares: Exact, takeovers: Iterable[bool]) -> Mask:
    """The committee, given for each match whether the newcomer becomes the holder."""
    chosen = np.asarray(shares.numerators == shares.denominator)
    holder = -1
    for match, takes_over in zip(tournament(shares), takeovers, strict=True):
        holder, other = (match.newcomer, holder) if takes_over else (holder, match.newcomer)
        if match.elects:
            chosen[other] = True
    return chosen


def coins(seed: str) -> Callable[[Fraction], bool]:
    """A function that tosses a coin of any chance. A seed gives the same tosses on every machine and in
    every version."""
    tosses = count()

    def comes_up(chance: Fraction) -> bool:
        digest = hashlib.sha256(f"{next(tosses)}:{seed}".encode()).digest()
        return int.from_bytes(digest, "big") * chance.denominator < chance.numerator << 256

    return comes_up


def draw(shares: Exact, seed: str) -> Mask:
    return play(shares, map(coins(seed), (match.chance for match in tournament(shares))))
