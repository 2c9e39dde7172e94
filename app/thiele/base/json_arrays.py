"""Arrays of integers as compact JSON."""

import json
from collections.abc import Iterator

import numpy as np
import orjson

from thiele.base.numbers import JSON_SAFE, Indexes, Ints, largest


def ints_json(values: Ints, portable: bool = True) -> bytes:
    """The array as compact JSON.

    With `portable`, integers from 2**53 up are written as strings, since a reader with floats would round
    them.
    """
    if values.dtype != object and (not portable or largest(values) < JSON_SAFE):
        return orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY)
    values = values.astype(object)
    if portable:
        values = np.frompyfunc(lambda n: n if abs(n) < JSON_SAFE else str(n), 1, 1)(values)
    return json.dumps(values.tolist(), separators=(",", ":")).encode()


def ragged_json(starts: Indexes, values: Ints, portable: bool) -> Iterator[bytes]:
    """The pieces of a JSON list of lists, whose row j is `values[starts[j] : starts[j + 1]]`.

    Neighbouring rows of equal length are written as one block.
    """
    sizes = np.diff(starts)
    cuts = [0, *(np.flatnonzero(np.diff(sizes)) + 1).tolist(), len(sizes)]
    yield b"["
    for first, last in zip(cuts, cuts[1:], strict=False):
        if first == last:
            continue
        size = int(sizes[first])
        block = values[starts[first] : starts[last]].reshape(last - first, size)
        rows = ints_json(block, portable)[1:-1] if size else b",".join([b"[]"] * (last - first))
        yield b"," + rows if first else rows
    yield b"]"
