import zlib

import numpy as np
import pytest

from thiele.base.effort import LargeWork, only_small_work
from thiele.base.numbers import Exact
from thiele.election.model import matrix_election
from thiele.store import blob


def costs(rows):
    return matrix_election("cost", Exact(np.arange(rows * 1000).reshape(rows, -1) % 40_000))


@pytest.mark.parametrize("rows", [1, 1500])
def test_a_blob_is_in_the_format_of_zlib(rows):
    election = costs(rows)
    packed = blob.pack(election)
    by_zlib = packed[:1] + zlib.compress(zlib.decompress(packed[1:]), 1)
    for each in (packed, by_zlib):
        assert np.array_equal(blob.unpack(each).matrix.numerators, election.matrix.numerators)


def test_only_a_blob_that_holds_much_is_large_work():
    small, large = blob.pack(costs(1)), blob.pack(costs(1500))
    with only_small_work():
        assert len(blob.unpack(small).counts) == 1
        with pytest.raises(LargeWork):
            blob.unpack(large)
