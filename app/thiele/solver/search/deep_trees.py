"""Bounding and dividing the nodes of a deep tree, whose sets are packed into bits.

Such a node stays a part of the problem in which it was packed, and is never entered. Its LP is one call of
a kernel in single precision. Where single precision is too coarse, the node goes back to `Bounding`.
"""

import numpy as np

from thiele.base.loading import wall_seconds
from thiele.solver.lp.primal_dual import Iterate
from thiele.solver.model.sets.packed import PackedSets, Packing
from thiele.solver.search.node_queue import Packed, Subproblem
from thiele.solver.search.state import Next, SearchState

_DEEP = 10
"""Nodes are packed only once the run has explored this many. A smaller tree ends sooner than the kernels for
packed sets could be loaded."""
_WORTH_FIXING = 0.3
"""A packed node fixes candidates only if more than this part of them can be fixed. A node that fixes nobody
needs no prices in the proof once both of its halves have their own, so waiting makes proofs a third
shorter."""
_WORTH_KEEPING = 0.6
"""A verifier merges each priced region's sets from those of the nearest priced region above it. So a node
that fixes nobody still keeps its prices if merging its sets takes less than this part of the work for that
wider region's sets."""
_NEARLY_WHOLE = 0.3
"""Shares are rounded whenever their variances add up to less than this, which is about one fraction."""
_NODES_PER_ROUNDING = 16
"""Shares that are not nearly whole are rounded at nodes 1, 2, 4, ..., and also at regular intervals. An
interval is this many nodes times the bit length of the node count."""
_CLEARLY = 4
"""A gap between the bound and the incumbent is taken as real if it is over this many times the float
noise."""
_ENTRIES_PER_SET = 12
"""Work is counted in sets. Merging a set takes as long as reading this many of its entries."""
_PRICING_PER_MERGING = 1.5
"""Checking and writing the prices of some sets takes this many times as long as merging those sets."""
_PYTHON_HERE, _PYTHON_IN_CHECK = 800, 4500
"""The work of the Python around one node's sets and exact bound, in the search and in the final check."""
_ESTIMATE_ERROR = 1.1
"""The estimate of the final check is raised by this factor. It is off by up to this much, and a run had
better end early than late."""


def pack(search: SearchState, node: Subproblem) -> None:
    """Packs an entered node, if the run has explored many nodes and the problem suits."""
    if search.nodes + search.other_nodes < _DEEP:
        return
    if (packing := Packing.of(node.outer)) is not None:
        sets = packing.packed(node.start.duals)
        node.packed = Packed(packing, sets, _merging(sets, packing.entries))


def _merging(sets: PackedSets, entries: int) -> int:
    """The work of merging these sets, which have `entries` entries in all, counted in sets."""
    return len(sets.levels) + entries // _ENTRIES_PER_SET


def tighten(search: SearchState, node: Subproblem) -> Next:
    """Does for a packed node what `Bounding.tighten` does for an ordinary node."""
    assert node.packed is not None
    packing = node.packed.packing
    _relax(search, node)
    if not search.is_closed(node):
        _round(search, node)
    if search.is_closed(node):
        return Next.TIGHTEN
    if search.incumbent.cost - node.bound.lowest > _CLEARLY * packing.noise:
        search.fix(node, least=_WORTH_FIXING)
        return Next.BRANCH
    # Only exact refinement can tell whether the LP is below the incumbent.
    if not search.fix(node):
        node.packed, node.is_cold = None, True
    return Next.TIGHTEN


def _relax(search: SearchState, node: Subproblem) -> None:
    """Iterates on the node's LP, and adopts the exact bound of its prices."""
    assert node.packed is not None
    packing, wider, merging, *_ = node.packed
    seating, columns = node.bound.seating, node.undecided.nonzero()[0]
    started = wall_seconds()
    sets = packing.narrowed(wider, node.elect, node.reject)
    seconds = wall_seconds() - started
    relaxation = packing.relaxed(sets, node.start.shares, columns, seating.seats, search.wanted)
    started = wall_seconds()
    bound = packing.bound(relaxation, columns, seating)
    seconds += wall_seconds() - started
    node.packed = Packed(
        packing, sets, merging, _merging(sets, relaxation.entries), relaxation.merits
    )
    node.seconds_to_check = seconds * _slowness_of_check(wider, node.packed)
    node.start = Iterate(relaxation.shares, node.start.duals)
    search.adopt(node, bound)


def _slowness_of_check(wider: PackedSets, packed: Packed) -> float:
    """How many times as long the final check of a node takes as narrowing and pricing it here did."""
    work = _PYTHON_HERE + len(wider.levels) + len(packed.sets.levels) // 2
    in_check = _PYTHON_IN_CHECK + packed.merging + _PRICING_PER_MERGING * packed.own_merging
    return in_check / work * _ESTIMATE_ERROR


def halves(node: Subproblem) -> tuple[Subproblem, Subproblem]:
    """Branches on the best candidate of a node that has been relaxed."""
    assert node.packed is not None
    packing, sets, merging, own_merging, merits = node.packed
    assert merits is not None
    if node.proof.ends_with("price") and own_merging < _WORTH_KEEPING * merging:
        # A step that decides nobody still counts as a use of the prices.
        node.proof.decide([], [])
    node.packed = Packed(packing, sets, own_merging if node.proof.ends_with("decide") else merging)
    return node.halves(int(np.argmax(merits * node.undecided)))


def narrowed_for_ties(search: SearchState, node: Subproblem) -> tuple[Subproblem, ...]:
    """The parts of a closed node that may hold a tie. A node that has not been relaxed is relaxed first."""
    assert node.packed is not None
    if node.packed.merits is None:
        _relax(search, node)
    if node.bound.exceeds(search.wanted):
        return ()
    elect, reject = node.bound.fixed(search.wanted)
    if np.count_nonzero(elect | reject) > _WORTH_FIXING * len(elect):
        node.decide(elect, reject)
    return (node,) if node.bound.seating.is_decided else halves(node)


def _round(search: SearchState, node: Subproblem) -> None:
    shares = np.where(node.undecided, node.start.shares, node.elect)
    interval = _NODES_PER_ROUNDING * search.nodes.bit_length()
    is_due = search.nodes % interval == 0 or search.nodes.bit_count() == 1
    if is_due or (shares * (1 - shares)).sum() < _NEARLY_WHOLE:
        search.incumbent.round(node.outer, shares, search.clock)
