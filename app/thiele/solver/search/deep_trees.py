"""Bounding and dividing the nodes of a deep tree, whose sets are packed into bits.

Such a node stays a part of the problem in which it was packed, and is never entered. Its LP is one
call of a kernel in single precision. Where that is too coarse, the node goes back to `Bounding`.
"""

import numpy as np

from thiele.base.loading import wall_seconds
from thiele.solver.lp.primal_dual import Iterate
from thiele.solver.model.sets.packed import Packing
from thiele.solver.search.node_queue import Packed, Subproblem
from thiele.solver.search.state import Next, SearchState

_DEEP = 10
"""Nodes. A smaller tree ends sooner than the kernels for packed sets could be loaded."""
_WORTH_FIXING = 0.3
"""A node that fixes nobody needs no prices in the proof, once both of its halves have their own. So
it waits until this part of the candidates can be fixed, which makes proofs a third shorter."""
_NEARLY_WHOLE = 0.3
"""Shares are rounded whenever their variances add up to less than this, which is about one fraction."""
_NODES_PER_ROUNDING = 16
"""Other shares are rounded at intervals of so many nodes times the bits in the count of nodes."""
_CLEARLY = 4
"""A difference of so many times the noise is taken as real."""
_PYTHON_HERE, _PYTHON_IN_CHECK = 800, 4500
"""The Python around one node's sets and exact bound takes as long as merging so many sets does."""


def pack(search: SearchState, node: Subproblem) -> None:
    """Packs an entered node for the sake of its halves, if the tree is deep and the problem suits."""
    if search.nodes >= _DEEP and (packing := Packing.of(node.outer)) is not None:
        node.packed = Packed(packing, packing.packed(node.start.duals), len(node.start.duals))


def tighten(search: SearchState, node: Subproblem) -> Next:
    """As `Bounding.tighten`, for a packed node."""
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
    packing, wider, checked_from, _ = node.packed
    seating, columns = node.bound.seating, node.undecided.nonzero()[0]
    started = wall_seconds()
    sets = packing.narrowed(wider, node.elect, node.reject)
    seconds = wall_seconds() - started
    relaxation = packing.relaxed(sets, node.start.shares, columns, seating.seats, search.wanted)
    started = wall_seconds()
    bound = packing.bound(relaxation, columns, seating)
    seconds += wall_seconds() - started
    work = _PYTHON_HERE + len(wider.levels) + len(sets.levels) // 2
    work_in_check = _PYTHON_IN_CHECK + checked_from + len(sets.levels)
    node.seconds_to_check = seconds * work_in_check / work
    node.packed = Packed(packing, sets, checked_from, relaxation.merits)
    node.start = Iterate(relaxation.shares, node.start.duals)
    search.adopt(node, bound)


def halves(node: Subproblem) -> tuple[Subproblem, Subproblem]:
    """Branches on the best candidate of a node that has been relaxed."""
    assert node.packed is not None
    packing, sets, checked_from, merits = node.packed
    assert merits is not None
    if node.proof.has_decided:
        checked_from = len(sets.levels)
    node.packed = Packed(packing, sets, checked_from)
    return node.halves(int(np.argmax(merits * node.undecided)))


def narrowed_for_ties(search: SearchState, node: Subproblem) -> tuple[Subproblem, ...]:
    """The parts of a closed node that may hold a tie. It is relaxed first, if it has not been."""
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
    if search.nodes % interval == 0 or (shares * (1 - shares)).sum() < _NEARLY_WHOLE:
        search.incumbent.round(node.outer, shares, search.clock)
