"""The dual simplex method for a block's LP, which the block's tree solves some thousands of times.

Any payments give a bound, so the method can start anywhere, and goes on from where it was when a site
is decided. GLOP has no piecewise linear costs, and takes longer to start than this method takes to finish.
"""

import numpy as np

from thiele.base.numbers import Floats
from thiele.solver.lp.basis import Basis, Lp
from thiele.solver.lp.pivoting import Scratch, raise_bound


class Simplex:
    """A block's LP with its current basis. The caller decides a site by setting `lows` and `highs`."""

    def __init__(self, lp: Lp, costs: Floats, payments: Floats) -> None:
        sets, sites, parts = len(payments), len(costs), len(lp.part_starts) - 1
        self.lp, self.lows, self.highs = lp, np.zeros(sites), np.ones(sites)
        self.basis = Basis.at_rest(lp, costs, payments)
        self._scratch = Scratch(
            row=np.zeros(sites + 1),
            in_row=np.zeros(sites + 1, dtype=np.uint32),
            column=np.zeros(sites + 1),
            drift=np.zeros(sites),
            touched=np.zeros(sites, dtype=np.uint32),
            is_touched=np.zeros(sites, dtype=bool),
            is_stale=np.ones(parts, dtype=bool),
            urgency=np.zeros(parts),
            worst=np.zeros(parts, dtype=np.int64),
            norms=np.ones(sites + sets),
        )

    def solve(self, cutoff: float, most_pivots: int) -> tuple[float, int]:
        """Raises the bound until it is optimal, reaches `cutoff`, or has taken `most_pivots` pivots.

        Returns the bound and the number of pivots.
        """
        return raise_bound(
            self.lp, self.basis, self._scratch, self.lows, self.highs, cutoff, most_pivots
        )
