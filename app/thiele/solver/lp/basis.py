"""A block's LP, and the basis on which the dual simplex method of `simplex` stands.

    minimise  sum over sites of cost_i * share_i  -  sum over sets of what their members save

A set whose shares add up to t + a fraction saves its first t gains and that fraction of the next. The
dual is a payment from each set to each of its members.

A set *rests* if its payment equals one of its gains. Its shares may then add up to anything from its
`place` to one more. A set is *basic* if its payment lies between two gains, and its shares then add up
to its `place`. A site is *tight* if it is paid exactly its cost. There are as many tight sites as basic
sets, and the basic sets fix the tight sites' shares through `inverse`.
"""

from typing import NamedTuple

import numpy as np

from thiele.base.kernels import kernel
from thiele.base.numbers import Floats, Indexes


class Lp(NamedTuple):
    """Set s holds `entries[begins[s]:ends[s]]`. The sets of one part share their begin, and are nested."""

    entries: Indexes
    begins: Indexes
    ends: Indexes
    owners: Indexes
    """For each set, the part that it belongs to."""
    part_starts: Indexes
    """Part p has the sets from `part_starts[p]` up to `part_starts[p + 1]`."""
    site_starts: Indexes
    holders: Indexes
    """The parts that hold each site. Site i's parts begin at `site_starts[i]`."""
    first_holders: Indexes
    """For each entry of `holders`, the part's first set that holds the site."""
    gain_starts: Indexes
    gains: Floats
    """Each set's gains, which fall and end with a 0. Set s's gains begin at `gain_starts[s]`."""


class Basis(NamedTuple):
    payments: Floats
    filled: Floats
    """For each set, the sum of its members' shares."""
    places: Indexes
    set_slots: Indexes
    """A basic set's column in `inverse`, and -1 for the others."""
    shares: Floats
    unpaid: Floats
    """For each site, its cost less the payments to it."""
    site_slots: Indexes
    """A tight site's row in `inverse`, and -1 for the others."""
    basic: Indexes
    """The basic set of each column of `inverse`."""
    tight: Indexes
    """The tight site of each row of `inverse`."""
    size: Indexes
    """An array of one number, which is how many sets are basic."""
    forgone: Floats
    """An array of one number: the sum, over all sets, of the amounts by which gains exceed the payment."""
    inverse: Floats

    @classmethod
    def at_rest(cls, lp: Lp, costs: Floats, payments: Floats) -> "Basis":
        """A basis in which each set rests at the gain nearest to its payment, and no site is tight."""
        sets, sites = len(payments), len(costs)
        basis = cls(
            payments=payments.copy(),
            filled=np.zeros(sets),
            places=np.zeros(sets, dtype=np.int32),
            set_slots=np.full(sets, -1, dtype=np.int32),
            shares=np.zeros(sites),
            unpaid=costs.copy(),
            site_slots=np.full(sites, -1, dtype=np.int32),
            basic=np.zeros(sites + 1, dtype=np.int64),
            tight=np.zeros(sites + 1, dtype=np.int64),
            size=np.zeros(1, dtype=np.int64),
            forgone=np.zeros(1),
            inverse=np.empty((sites + 1, sites + 1)),
        )
        _come_to_rest(lp, basis)
        return basis

    def saved(self) -> list[Floats | Indexes]:
        """A copy for `restore`, with only the part of `inverse` that is in use."""
        return [each.copy() for each in self._arrays(self.size[0])]

    def restore(self, saved: list[Floats | Indexes]) -> None:
        for each, old in zip(self._arrays(len(saved[-1])), saved, strict=True):
            each[...] = old

    def _arrays(self, size: int) -> list[Floats | Indexes]:
        return [*self[:-1], self.inverse[:size, :size]]


@kernel
def _come_to_rest(lp: Lp, basis: Basis) -> None:
    for s in range(len(basis.payments)):
        gains = lp.gains[lp.gain_starts[s] : lp.gain_starts[s + 1]]
        place = 0
        while place + 1 < len(gains) and 2 * basis.payments[s] <= gains[place] + gains[place + 1]:
            place += 1
        basis.places[s], basis.payments[s] = place, gains[place]
        for earlier in range(place):
            basis.forgone[0] += gains[earlier] - gains[place]
        for at in range(lp.begins[s], lp.ends[s]):
            basis.unpaid[lp.entries[at]] -= gains[place]
