"""The 93-approximation for metric costs (Hajiaghayi, Hu, Li, Li and Saha), reconstructed.

A voter is one client for each rank r at which the rule weights drop, and that client needs r
members. `clients` measures them against the LP's shares, `bundles` and `balls` build two laminar
families, and `flow` rounds the shares inside both. A site's *volume* is its share, so one unit of
volume is one seat.
"""

import numpy as np

from thiele.base.numbers import Exact, Indexes
from thiele.objective.costs import Objective
from thiele.solver.rounding.dependent import coins
from thiele.solver.rounding.metric.balls import laminar_balls
from thiele.solver.rounding.metric.bundles import make_bundles
from thiele.solver.rounding.metric.clients import Space
from thiele.solver.rounding.metric.flow import round_in_families


def metric_rounding(objective: Objective, shares: Exact, seed: str) -> Indexes:
    """The members of one random draw, ascending. `shares` has an entry for every candidate."""
    space = Space.of(objective, shares)
    balls = list(laminar_balls(space).values())
    opened = round_in_families(make_bundles(space).copies, balls, shares.denominator, coins(seed))
    return np.array(sorted(site for site, _ in opened))
