"""An election as one compact blob: a version byte, and then the deflated header and arrays.

In version 3 the header is one line of JSON, and the arrays' bytes follow it. Versions 1 and 2 hold both in
an `.npz` file, which takes longer to open than a small election takes to count. They are only read.
"""

import io
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from isal import isal_zlib

from thiele.base.effort import SMALL, expect
from thiele.base.limits import check_map
from thiele.base.numbers import Exact, Ints, largest, starts_of
from thiele.election.ballots import Ballots
from thiele.election.locations import Location
from thiele.election.matrices.distances import Distances
from thiele.election.matrices.listed import ListedCosts
from thiele.election.matrices.matrix import CostMatrix
from thiele.election.model import Candidate, Election
from thiele.election.points import Points

_VERSION = 3
BYTES_PER_EFFORT = 10
"""Inflating and copying this many bytes counts as one unit of effort for `effort.expect`."""


def pack(election: Election) -> bytes:
    header: dict[str, Any] = {
        "kind": election.kind,
        "name": election.name,
        "candidates": list(map(_packed_candidate, election.candidates)),
        "voters": election.voters,
        "default_size": election.default_size,
        "approvals": [election.min_approvals, election.max_approvals],
        "voter_locations": election.voter_locations,
        **election.extras(),
        "denominators": {},
        "large": {},
        "arrays": {},
    }
    arrays: list[bytes] = []

    def put(name: str, values: Ints, denominator: int = 1) -> None:
        header["denominators"][name] = denominator
        if values.dtype == object:
            header["large"][name] = values.tolist()
            return
        narrow = np.min_scalar_type(-largest(values) - 1).newbyteorder("<")
        header["arrays"][name] = [narrow.str, values.shape]
        arrays.append(values.astype(narrow).tobytes())

    put("counts", election.counts)
    put("weights", election.weights.numerators, election.weights.denominator)
    ballots, matrix = election.ballots, election.matrix
    if isinstance(matrix, ListedCosts):
        ballots, header["missing"] = matrix.listed, matrix.missing
    if ballots is not None:
        put("sizes", ballots.sizes)
        put("entries", ballots.entries)
        if ballots.values is not None:
            put("values", ballots.values.numerators, ballots.values.denominator)
    if (points := election.points) is not None:
        header["points"] = [points.metric, points.decimals, points.rounding]
        put("voter_points", points.voters, points.denominator)
        put("candidate_points", points.candidates)
    # Of the distances between points, only haversine's are stored. The other metrics come out the same on
    # every machine, so they are computed again.
    if isinstance(matrix, Exact):
        put("matrix", matrix.numerators, matrix.denominator)
    content = b"".join([json.dumps(header).encode(), b"\n", *arrays])
    # ISA-L writes zlib's format, as small as zlib's quickest level and four times as fast.
    return bytes([_VERSION]) + isal_zlib.compress(content, 1)


def _packed_candidate(candidate: Candidate) -> list[Any]:
    facts = candidate.facts()
    return [candidate.id, candidate.name, *([facts] if facts else [])]


def _candidate(id_: str, name: str, facts: dict[str, Any] | None = None) -> Candidate:
    candidate = Candidate(id_, name)
    return candidate.with_facts(facts, "a stored candidate") if facts else candidate


def _opened(blob: bytes) -> tuple[Any, dict[str, Exact]]:
    """The header and the arrays."""
    if not 1 <= blob[0] <= _VERSION:
        raise ValueError(f"the election is stored in format {blob[0]}, which needs a newer Thiele")
    parts_of = _parts if blob[0] == _VERSION else _parts_of_npz
    header, arrays = parts_of(_inflated(memoryview(blob)[1:]))
    return header, {
        name: Exact(
            np.array(header["large"][name], dtype=object)
            if name in header["large"]
            else arrays[name].astype(np.int32 if name == "entries" else np.int64),
            denominator,
        )
        for name, denominator in header["denominators"].items()
    }


def _parts(content: bytes) -> tuple[Any, Mapping[str, Ints]]:
    offset = content.index(b"\n") + 1
    header, arrays = json.loads(content[:offset]), {}
    for name, (dtype, shape) in header["arrays"].items():
        arrays[name] = np.frombuffer(content, dtype, math.prod(shape), offset).reshape(shape)
        offset += arrays[name].nbytes
    return header, arrays


def _parts_of_npz(content: bytes) -> tuple[Any, Mapping[str, Ints]]:
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        return json.loads(arrays["header"].tobytes()), dict(arrays)


def _inflated(deflated: memoryview) -> bytes:
    """Inflate a blob. A small blob can hold a great deal, so a first part shows whether the work is large."""
    inflater = isal_zlib.decompressobj()
    content = inflater.decompress(deflated, SMALL * BYTES_PER_EFFORT)
    if not inflater.eof:
        expect(SMALL + 1)
        content = isal_zlib.decompress(deflated)
    return content


def _points(header: Any, stored: Mapping[str, Exact]) -> Points | None:
    if "points" not in header:
        return None
    voters, sites = stored["voter_points"], stored["candidate_points"]
    return Points(voters.numerators, sites.numerators, voters.denominator, *header["points"])


def unpack(blob: bytes) -> Election:
    header, stored = _opened(blob)
    check_map(0, len(header["candidates"]))
    ballots, points = None, _points(header, stored)
    if "entries" in stored:
        entries = stored["entries"].numerators
        ballots = Ballots(starts_of(stored["sizes"].numerators), entries, stored.get("values"))
    matrix: Exact | CostMatrix | None = stored.get("matrix")
    if matrix is None and points is not None:
        matrix = Distances(points)
    if ballots is not None and "missing" in header:
        matrix = ListedCosts(ballots, len(header["candidates"]), header["missing"])
        ballots = None
    located = header.get("voter_locations")
    least, most = header.get("approvals", (None, None))
    return Election(
        kind=header["kind"],
        candidates=tuple(_candidate(*fields) for fields in header["candidates"]),
        counts=stored["counts"].numerators,
        weights=stored["weights"],
        ballots=ballots,
        matrix=matrix,
        points=points,
        voters=header["voters"] and tuple(header["voters"]),
        voter_locations=located and tuple(each and Location(*each) for each in located),
        name=header["name"],
        default_size=header["default_size"],
        min_approvals=least,
        max_approvals=most,
    ).with_extras(header)
