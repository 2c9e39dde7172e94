"""One block: some sets of a problem, as a small election with opening costs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from thiele.base.kernels import kernel
from thiele.base.numbers import Floats, Indexes, Ints, Mask, starts_of
from thiele.solver.lp.basis import Lp
from thiele.solver.model.separable import Chains
from thiele.solver.search.blocks.tree import Branch, Solved, savings


@dataclass(frozen=True, eq=False)
class Block:
    sets: Indexes
    """Indexes into the chains, ascending. With each set comes every earlier set of its part."""
    lasts: Indexes
    """The last set of each of its parts."""
    sites: Indexes
    """The columns that the block's sets hold, ascending."""
    lp: Lp

    @classmethod
    def of(cls, chains: Chains, sets: Indexes, columns: int, ticks: float) -> "Block":
        """The block of these sets, in a problem with `columns` free candidates.

        A value of 1 is `ticks` ticks.
        """
        begins, ends = chains.begins[sets].astype(np.int64), chains.ends[sets].astype(np.int64)
        is_first = np.diff(chains.parts[sets], prepend=-1) != 0
        entries = chains.entries.astype(np.uint32, copy=False)
        sites, *lists = _renumbered(begins, ends, is_first, entries, columns)
        levels = chains.levels[sets]
        counts = np.minimum(chains.caps[sets] - levels, lists[2] - lists[1])
        gain_starts = starts_of(counts + 1)
        owners = np.repeat(np.arange(len(sets)), counts + 1)
        places = np.arange(len(owners)) - gain_starts[owners]
        gains = chains.weights[sets][owners] * ticks * chains.rule[levels[owners] + places]
        gains[gain_starts[1:] - 1] = 0
        return cls(
            sets, sets[np.append(is_first[1:], True)], sites, Lp._make((*lists, gain_starts, gains))
        )

    def paid(self, payments: Floats) -> Floats:
        """What each site gets, if the block's sets make these payments."""
        return _paid(self.lp, payments)

    def bound_at(self, payments: Floats, unpaid: Floats) -> float:
        """The bound without branching. `unpaid` is each site's opening cost less what it is paid."""
        forgone = self.lp.gains - np.repeat(payments, np.diff(self.lp.gain_starts))
        return float(np.minimum(unpaid, 0).sum() - np.maximum(forgone, 0).sum())


@dataclass(frozen=True, eq=False)
class Bounded:
    """A block that has been solved. `shares` are its sites' opening costs in ticks, not the LP's shares."""

    block: Block
    shares: Ints
    solved: Solved
    gain: float
    """In ticks, how much higher the block's bound is than its parts' own prices would give."""

    def regret(self, chosen: Mask) -> float:
        """In ticks, how much worse `chosen` is for the block than its own best choice.

        `chosen` has an entry for every column of the problem.
        """
        own = chosen[self.block.sites]
        if np.array_equal(own, self.solved.chosen):
            return 0.0
        return float(self.shares[own].sum()) - savings(self.block.lp, own) - self.solved.value

    def stated(self, chains: Chains, free: Indexes) -> dict[str, Any]:
        """The block as a certificate gives it."""
        lasts, candidates = self.block.lasts, free[self.block.sites].tolist()
        block: dict[str, Any] = {"parts": chains.parts[lasts].tolist()}
        if chains.reaches is not None:
            block["reach"] = chains.reaches[lasts].tolist()
        steps = [
            {"op": "branch", "candidate": candidates[step.site], "first": step.first}
            if isinstance(step, Branch)
            else {"op": "close", "sets": step.sets.tolist(), "payments": step.payments.tolist()}
            for step in self.solved.steps
        ]
        return block | {"shares": self.shares.tolist(), "steps": steps}


@kernel
def _paid(lp: Lp, payments: Floats) -> Floats:
    paid = np.zeros(len(lp.site_starts) - 1)
    for s in range(len(payments)):
        for at in range(lp.begins[s], lp.ends[s]):
            paid[lp.entries[at]] += payments[s]
    return paid


@kernel
def _renumbered(
    begins: Indexes, ends: Indexes, is_first: Mask, entries: Indexes, columns: int
) -> tuple[Indexes, ...]:
    """The columns that the sets hold, and then the index arrays of an `Lp` on only those columns."""
    counts, count, parts = np.zeros(columns + 1, dtype=np.uint32), len(begins), 0
    for s in range(count):
        parts += is_first[s]
        for at in range(begins[s] if is_first[s] else ends[s - 1], ends[s]):
            counts[entries[at]] += 1
    sites, number = np.empty(columns, np.uint32), np.empty(columns, np.uint32)
    site_starts, next_of, held = np.zeros(columns + 1, np.uint32), np.empty(columns, np.uint32), 0
    for site in range(columns):
        if counts[site]:
            sites[held], number[site], next_of[held] = site, held, site_starts[held]
            site_starts[held + 1] = site_starts[held] + counts[site]
            held += 1
    total = np.int64(site_starts[held])
    own, holders = np.empty(total, np.uint32), np.empty(total, np.uint32)
    first_holders, part_starts = np.empty(total, np.uint32), np.empty(parts + 1, np.uint32)
    own_begins, own_ends = np.empty(count, np.uint32), np.empty(count, np.uint32)
    owners, part, begin, length = np.empty(count, np.uint32), -1, 0, 0
    for s in range(count):
        if is_first[s]:
            part, begin = part + 1, length
            part_starts[part] = s
        for at in range(begins[s] if is_first[s] else ends[s - 1], ends[s]):
            if entries[at] < columns:
                site = own[length] = number[entries[at]]
                holders[next_of[site]], first_holders[next_of[site]] = part, s
                next_of[site] += 1
                length += 1
        own_begins[s], own_ends[s], owners[s] = begin, length, part
    part_starts[parts] = count
    by_site = site_starts[: held + 1].copy(), holders, first_holders
    return (sites[:held].copy(), own, own_begins, own_ends, owners, part_starts, *by_site)
