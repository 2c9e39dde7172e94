"""Rounding inside two laminar families, as a flow.

Volume flows from its bundle through a copy to its site, and on through each ball that holds the
site. Pushing around a cycle of fractional arcs, with a mean change of zero, makes one more arc whole.
Every arc ends at the floor or the ceiling of where it began, and keeps its expectation.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise

from thiele.solver.rounding.metric.bundles import Copy

Arc = tuple[Hashable, Hashable]


def round_in_families(
    copies: Mapping[Copy, int],
    balls: Sequence[frozenset[int]],
    whole: int,
    comes_up: Callable[[Fraction], bool],
) -> list[Copy]:
    """The copies that open. `comes_up` tosses a coin with the given chance."""
    nested = sorted(dict.fromkeys(balls), key=len)
    flow: Counter[Arc] = Counter()
    for (site, bundle), volume in copies.items():
        path: list[Hashable] = [
            ("bundle", bundle),
            ("site", site),
            *(ball for ball in nested if site in ball),
            "all",
        ]
        for arc in pairwise(path):
            flow[arc] += volume

    fractional: defaultdict[Hashable, dict[Arc, None]] = defaultdict(dict)
    for arc, volume in flow.items():
        for end in arc if volume % whole else ():
            fractional[end][arc] = None
    for start in list(fractional):
        while fractional[start]:
            cycle = _cycle_from(start, fractional)
            forward = min(-sign * flow[arc] % whole for arc, sign in cycle)
            backward = min(sign * flow[arc] % whole for arc, sign in cycle)
            push = forward if comes_up(Fraction(backward, forward + backward)) else -backward
            for arc, sign in cycle:
                flow[arc] += sign * push
                for end in () if flow[arc] % whole else arc:
                    del fractional[end][arc]
    return [(site, bundle) for site, bundle in copies if flow[("bundle", bundle), ("site", site)]]


def _cycle_from(
    node: Hashable, fractional: Mapping[Hashable, Mapping[Arc, None]]
) -> list[tuple[Arc, int]]:
    """A cycle of fractional arcs, each with 1 if the cycle follows the arc and -1 if it goes against it.

    The walk starts at `node`. Each node's net flow is whole, so a walk that enters by a fractional arc
    can leave by another.
    """
    walk: list[tuple[Arc, int]] = []
    reached: dict[Hashable, int] = {}
    while node not in reached:
        reached[node] = len(walk)
        arc = next(arc for arc in fractional[node] if not walk or arc != walk[-1][0])
        walk.append((arc, 1 if arc[0] == node else -1))
        node = arc[1] if arc[0] == node else arc[0]
    return walk[reached[node] :]
