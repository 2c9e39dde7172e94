"""OR-Library's p-median graphs: `n edges p`, then `i j cost`. Costs are shortest paths."""

import re
from dataclasses import replace

import numpy as np

from thiele.base.errors import Ambiguous, InvalidInput, TooLarge
from thiele.base.limits import check_limit, check_shape
from thiele.base.notices import Notice
from thiele.base.numbers import (
    JSON_SAFE,
    Exact,
    Number,
    multiply,
    parse_non_negative,
    parse_whole,
    total,
)
from thiele.election.model import matrix_election
from thiele.formats.reading import Reading, ReadOptions
from thiele.formats.text import numbered_lines

_MOST_PATH_WORK = 2_000_000_000
"""The most nodes times edges, which limits the work of finding all shortest paths."""


def recognises(text: str) -> bool:
    found = re.match(
        r"\s*\d+[ \t]+(\d{1,12})[ \t]+\d+\s*(\n\s*\d+[ \t]+\d+[ \t]+\S+\s*(\n|$)|$)", text[:1000]
    )
    if found is None:
        return False
    # Three columns between tabs may as well be a matrix, unless the count of edges fits.
    return "\t" not in found[0] or int(found[1]) == text.strip().count("\n")


def read(text: str, options: ReadOptions) -> Reading:
    # SciPy is slow to import, so it is imported only when a graph is read.
    from scipy import sparse

    lines = numbered_lines(text)
    line, first = next(lines, (1, ""))
    nodes, stated, size = (
        parse_whole(field, f"line {line}") for field in _three_fields(first, line)
    )
    check_shape(nodes, nodes, nodes * nodes)
    check_limit(nodes * stated, _MOST_PATH_WORK, "nodes times edges")
    edges: dict[tuple[int, int], Number] = {}
    found = 0
    for line, content in lines:
        *ends, cost = _three_fields(content, line)
        low, high = sorted(parse_whole(end, f"line {line}", least=1) for end in ends)
        if high > nodes:
            raise InvalidInput(f"line {line}: node {high}, but there are only {nodes}")
        edges[low - 1, high - 1] = parse_non_negative(cost, f"line {line}")
        found += 1
    if found != stated or not nodes:
        cause = "the file is cut off" if found < stated else "the first line is wrong"
        raise InvalidInput(
            f"line {line}: {cause}: it states {nodes:,} nodes and {stated:,} edges, and there "
            f"are {found:,} edges"
        )

    lengths = Exact.of(list(edges.values()), "costs")
    if total(lengths.numerators) >= JSON_SAFE:
        raise TooLarge("the edge costs have too many digits for exact shortest paths")
    pairs = np.array(list(edges), dtype=np.int32).reshape(-1, 2)
    graph = sparse.csr_matrix(
        (lengths.numerators.astype(np.float64), tuple(pairs.T)), shape=(nodes, nodes)
    )
    paths = sparse.csgraph.dijkstra(graph, directed=False)
    apart = np.isinf(paths)
    if apart.any() and options.missing_cost is None:
        raise Ambiguous(
            f"no path leads from node 1 to node {int(apart[0].argmax()) + 1}", "missing_cost"
        )
    fill = parse_non_negative(options.missing_cost or 0, "missing_cost")
    costs = multiply(np.where(apart, 0, paths).astype(np.int64), fill.denominator)
    costs = costs + multiply(apart.astype(np.int64), fill.numerator * lengths.denominator)
    election = matrix_election("cost", Exact(costs, lengths.denominator * fill.denominator))
    reading = Reading(replace(election, default_size=size or None))
    if again := found - len(edges):
        text = f"{again:,} edges are listed again. The last cost of each was used."
        return reading.telling(Notice.for_all("edges-repeated", text, "note", edges=again))
    return reading


def _three_fields(content: str, line: int) -> list[str]:
    fields = content.split()
    if len(fields) != 3:
        raise InvalidInput(
            f"line {line}: expected 3 numbers, found {len(fields)}; the file may be cut off"
        )
    return fields
