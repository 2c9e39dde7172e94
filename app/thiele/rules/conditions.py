"""Linear conditions on a committee, in whole numbers."""

from collections.abc import Iterator
from typing import NamedTuple

_BITS = 40
"""CP-SAT needs every sum to fit in 64 bits, and a condition can have millions of terms."""


class AtLeast(NamedTuple):
    """The factors of the variables that are 1 add up to `least` or more.

    Variable c is 1 if candidate c is elected. A rule may use higher numbers for its own variables.
    """

    variables: list[int]
    factors: list[int]
    least: int


def at_least(count: int, variables: list[int]) -> AtLeast:
    return AtLeast(variables, [1] * len(variables), count)


def at_most(count: int, variables: list[int]) -> AtLeast:
    return AtLeast(variables, [-1] * len(variables), -count)


def knapsack(sizes: dict[int, int], room: int) -> AtLeast:
    """Huge numbers are cut short. That may let more committees through, but shuts none out."""
    shift = max(max([abs(room), *sizes.values()]).bit_length() - _BITS, 0)
    return AtLeast(list(sizes), [-(size >> shift) for size in sizes.values()], -(room >> shift))


def earlier_than(members: list[int]) -> Iterator[AtLeast]:
    """Some member is dropped, and each that is dropped comes after a newcomer."""
    yield at_most(len(members) - 1, members)
    inside = set(members)
    for member in members:
        yield at_least(1, [member, *(each for each in range(member) if each not in inside)])
