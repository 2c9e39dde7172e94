"""Sending each client's weight to sites with limits on their loads, at the least cost.

By successive shortest paths among the sites, which suits many clients and few sites. Tokuyama and
Nakano, "Efficient algorithms for the Hitchcock transportation problem", SIAM J. Comput. 24(3), 1995.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from thiele.election.numbers import Ints, largest, multiply, total, widen


class Loads(NamedTuple):
    """The least and the most weight for each candidate, in the numerators of the voters' weights."""

    lows: Ints
    highs: Ints


class Plan(NamedTuple):
    flows: Ints
    """A row for each site, a column for each client."""
    tolls: Ints
    """Each client goes only where its cost plus the toll is least. A site with one is at a limit."""
    cost: int


def cheapest_plan(costs: Ints, weights: Ints, loads: Loads, tolls: Ints | None = None) -> Plan:
    """`costs` has a row for each site, and the sites can hold all. Any `tolls` will do to start from."""
    sites, (lows, highs) = len(costs), loads
    forbidden = 4 * (sites + 1) * (largest(costs) + 1)
    table = widen(costs, 64 * sites * forbidden)
    start = (
        np.zeros(sites, table.dtype)
        if tolls is None
        else np.clip(tolls.astype(object), -largest(costs), largest(costs)).astype(table.dtype)
    )
    # One more client takes up the spare room, at no cost. It is kept out of a site's floor.
    room, spare_costs, copies = highs - lows, np.zeros(sites, table.dtype), 1
    if lows.any():
        room, spare_costs, copies = (
            np.append(room, lows),
            np.append(spare_costs, spare_costs + forbidden),
            2,
        )
    amounts = np.append(weights.astype(object), total(highs) - total(weights))
    flows, prices = _balanced(
        np.column_stack([np.tile(table, (copies, 1)), spare_costs]),
        widen(amounts, total(highs)),
        widen(room, total(highs)),
        np.tile(start, copies),
        16 * sites * forbidden,
    )
    flows = flows[:, :-1].reshape(copies, sites, -1).sum(axis=0)
    used = np.nonzero(flows)
    cost = total(multiply(flows[used], costs[used]))
    return Plan(flows, (prices - prices[:sites].min()).reshape(copies, sites).min(axis=0), cost)


def _balanced(costs: Ints, amounts: Ints, room: Ints, prices: Ints, far: int) -> tuple[Ints, Ints]:
    """Flows that fill each site's `room` exactly, and the prices that prove them cheapest."""
    flows = np.zeros(costs.shape, amounts.dtype)
    flows[(costs + prices[:, None]).argmin(axis=0), np.arange(len(amounts))] = amounts
    excess, moves = flows.sum(axis=1) - room, np.full((len(costs), len(costs)), far, costs.dtype)
    changed = list(range(len(costs)))
    while (excess > 0).any():
        for site in changed:
            # What it costs at least to move one of its clients to each other site.
            own = costs.take(flows[site].nonzero()[0], axis=1)
            moves[site] = (own - own[site]).min(axis=1, initial=far)
        changed = _shortest_path(moves, excess, prices, far)
        movers = []
        for source, target in pairwise(changed):
            clients = flows[source].nonzero()[0]
            clients = clients[
                costs[target, clients] - costs[source, clients] == moves[source, target]
            ]
            movers.append((source, target, clients, np.cumsum(flows[source, clients])))
        amount = min(
            excess[changed[0]], -excess[changed[-1]], *(running[-1] for *_, running in movers)
        )
        for source, target, clients, running in movers:
            moved = np.minimum(running, amount)
            moved[1:] = moved[1:] - moved[:-1]
            flows[source, clients] -= moved
            flows[target, clients] += moved
        excess[changed[0]] -= amount
        excess[changed[-1]] += amount
    return flows, prices


def _shortest_path(moves: Ints, excess: Ints, prices: Ints, far: int) -> list[int]:
    """From a site with too much to one with too little. It raises `prices` until that path is free."""
    lengths = np.full(len(excess), far, moves.dtype)
    lengths[excess > 0] = 0
    waiting, before, settled = lengths.copy(), np.full(len(excess), -1), []
    while excess[site := int(waiting.argmin())] >= 0:
        settled.append(site)
        waiting[site] = far
        through = moves[site] + prices + (lengths[site] - prices[site])
        is_shorter = through < lengths
        lengths[is_shorter] = waiting[is_shorter] = through[is_shorter]
        before[is_shorter] = site
    prices[settled] += lengths[site] - lengths[settled]
    path = [site]
    while before[path[-1]] >= 0:
        path.append(int(before[path[-1]]))
    return path[::-1]
