"""OR-Library's capacitated warehouse problems.

A file starts with the numbers of sites and clients. Each site's capacity and opening cost follow. Then
each client has its demand, and the cost of serving that whole demand from each site.
"""

import re
from dataclasses import replace
from fractions import Fraction

from thiele.base.errors import InvalidInput
from thiele.base.limits import check_shape
from thiele.base.numbers import Exact, Number, parse_non_negative, parse_whole
from thiele.election.model import matrix_election, numbered_candidates
from thiele.formats.reading import Reading, ReadOptions
from thiele.formats.text import numbered_lines


def recognises(text: str) -> bool:
    """Whether a first line `sites clients` is followed by a line of two numbers for each site."""
    found = re.match(r"\s*(\d{1,5}) +\d{1,8} *\n", text)
    if found is None:
        return False
    pairs = rf"(?: *(?:[\d.]+|capacity) +[\d.]+ *\n){{{int(found[1])}}} *[\d.]"
    return int(found[1]) > 0 and re.compile(pairs).match(text, found.end()) is not None


def read(text: str, options: ReadOptions) -> Reading:
    check_shape(cells=len(text) // 2 if len(text) < 10**8 else 0)
    fields = [
        (field, f"line {line}")
        for line, content in numbered_lines(text)
        for field in content.split()
    ]
    if len(fields) < 2:
        raise InvalidInput("line 1: expected the numbers of sites and clients")
    sites, clients = (parse_whole(*field, least=1) for field in fields[:2])
    check_shape(clients, sites, sites * clients)
    if len(fields) != (wanted := 2 + 2 * sites + clients * (sites + 1)):
        cause = "the file is cut off" if len(fields) < wanted else "the first line is wrong"
        raise InvalidInput(
            f"{fields[-1][1]}: {cause}: expected {wanted:,} numbers, found {len(fields):,}"
        )
    numbers = [parse_non_negative(*field) for field in fields[2:]]
    candidates = tuple(
        replace(each, capacity=numbers[2 * at], cost=numbers[2 * at + 1])
        for at, each in enumerate(numbered_candidates(sites))
    )
    demands, costs = numbers[2 * sites :: sites + 1], list[Number]()
    for client, demand in enumerate(demands):
        first = 2 * sites + client * (sites + 1) + 1
        costs += (
            Fraction(whole) / demand if demand else 0 for whole in numbers[first : first + sites]
        )
    matrix = Exact.of(costs, "costs for one unit of demand").reshaped(clients, sites)
    return Reading(matrix_election("cost", matrix, candidates, Exact.of(demands, "weights")))
