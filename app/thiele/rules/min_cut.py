"""A minimum cut for whole capacities of any size.

SciPy's maximum flow takes 32-bit capacities. Larger ones are sent from their leading bits down, as in
Gabow, "Scaling algorithms for network problems", JCSS 31(2), 1985.
"""

from collections.abc import Callable

import numpy as np

from thiele.base.loading import off_the_clock
from thiele.base.numbers import Indexes, Ints, total, widen

_BITS = 29
"""The bits of capacity that one maximum flow gets. A capacity and the flow against it must fit in a signed
32-bit number together."""


def source_side(
    tails: Indexes, heads: Indexes, capacities: Ints, sink: int, on_step: Callable[[], None]
) -> Indexes:
    """The smallest set of nodes on the source's side of a minimum cut.

    The source is node 0, and `sink` is the last. No two arcs may join the same two nodes.
    """
    # SciPy's graphs are slow to import, and most processes never cut one.
    with off_the_clock():
        from scipy.sparse import csgraph, csr_array

    # The residual network has each arc and then its reverse.
    ends = tuple(np.concatenate(pair).astype(np.int32) for pair in ((tails, heads), (heads, tails)))
    shape = (sink + 1, sink + 1)
    unsent = total(capacities[tails == 0])
    room = np.concatenate([capacities, np.zeros_like(capacities)])
    while unsent:
        on_step()
        shift = max(unsent.bit_length() - _BITS, 0)
        leading = (np.minimum(widen(room, max(unsent, room.max())), unsent) >> shift).astype(
            np.int32
        )
        result = csgraph.maximum_flow(csr_array((leading, ends), shape), 0, sink)
        room = room - (result.flow[ends].astype(room.dtype) << shift)
        # Each arc of the cut that stopped this flow has only the bits that were shifted away.
        unsent = min(unsent - (int(result.flow_value) << shift), len(room) * ((1 << shift) - 1))
    is_open = room > 0
    residual = csr_array((np.ones(is_open.sum()), (ends[0][is_open], ends[1][is_open])), shape)
    return np.sort(csgraph.breadth_first_order(residual, 0, return_predecessors=False))
