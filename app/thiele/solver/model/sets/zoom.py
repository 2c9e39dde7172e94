"""Bringing the deciding level of a lexicographic rule within the reach of floats.

Once a good committee gives every voter three members, the first three weights only say "no fewer",
and all that is left to decide lies beyond a float's last digit. A much smaller weight says the same, if
missing it still costs more than that committee does. So floats see the rule capped at its first weight
over a *zoom*. Prices for the capped rule are prices for the true one, and bound it at least as well.
"""

from dataclasses import replace

from thiele.request.rules import Weights

_HEADROOM = 2
"""Missing a capped weight then looks clearly worse than the best committee. A cap that is much
higher only slows the LP."""


def capped(rule: Weights, zoom: int) -> Weights:
    highest = rule.numerators[0] // zoom
    return replace(rule, numerators=tuple(min(weight, highest) for weight in rule.numerators))


def zoom_for(weights: tuple[int, ...], affordable: int, present: int) -> int:
    """A power of ten that divides the first of `weights`, and is not below the `present` zoom.

    No committee of interest leaves a set without a weight above `affordable`.
    """
    first, least_cap = weights[0], max(_HEADROOM * affordable, weights[-1])
    zoom = present
    while first % (10 * zoom) == 0 and first // (10 * zoom) >= least_cap:
        zoom *= 10
    return zoom
