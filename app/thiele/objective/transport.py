"""Sending each client's weight to sites with limits on their loads, at the least cost.

The method is successive shortest paths among the sites, which suits many clients and few sites. See
Tokuyama and Nakano, "Efficient algorithms for the Hitchcock transportation problem", SIAM J. Comput.
24(3), 1995.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from thiele.base.numbers import Ints, largest, multiply, total, widen

_MANY_SITES = 64
"""With at least this many sites, one search for paths goes on until it reaches half of the sites that
have too little. That was six times quicker with 300 sites. It was slower with 20, where most of the
further paths find their source empty."""


class Loads(NamedTuple):
    """The least and the most weight for each candidate, in the numerators of the voters' weights."""

    lows: Ints
    highs: Ints


class Plan(NamedTuple):
    flows: Ints
    """The weight that each site serves of each client, as sites x clients."""
    tolls: Ints
    """The dual price of each site. A client goes only where its cost plus the toll is least, and a site
    with a toll is at one of its limits."""
    cost: int
    is_cheapest: bool
    """False if the search was stopped early. The plan still keeps every limit, but the tolls prove less."""


def cheapest_plan(
    costs: Ints,
    weights: Ints,
    loads: Loads,
    tolls: Ints | None = None,
    should_stop: Callable[[], bool] = lambda: False,
) -> Plan:
    """The cheapest plan that serves all `weights` within `loads`, which must allow such a plan.

    `costs` is sites x clients. `tolls` only give the search its start, so any values are valid.
    """
    sites, (lows, highs) = len(costs), loads
    forbidden = 4 * (sites + 1) * (largest(costs) + 1)
    table = widen(costs, 64 * sites * forbidden)
    start = (
        np.zeros(sites, table.dtype)
        if tolls is None
        else np.clip(tolls.astype(object), -largest(costs), largest(costs)).astype(table.dtype)
    )
    # An extra client takes up the spare room, at no cost. If sites have lower limits, each site is
    # split into two copies, and the extra client is kept out of the copy that holds the lower limit.
    room, spare_costs, copies = highs - lows, np.zeros(sites, table.dtype), 1
    if lows.any():
        room, copies = np.append(room, lows), 2
        spare_costs = np.append(spare_costs, spare_costs + forbidden)
    amounts = np.append(weights.astype(object), total(highs) - total(weights))
    flows, prices, is_cheapest = _balanced(
        np.column_stack([np.tile(table, (copies, 1)), spare_costs]),
        widen(amounts, total(highs)),
        widen(room, total(highs)),
        np.tile(start, copies),
        16 * sites * forbidden,
        should_stop,
    )
    flows = flows[:, :-1].reshape(copies, sites, -1).sum(axis=0)
    if not is_cheapest:
        _within_limits(flows, costs, loads)
    used = np.nonzero(flows)
    cost = total(multiply(flows[used], costs[used]))
    tolls = (prices - prices[:sites].min()).reshape(copies, sites).min(axis=0)
    return Plan(flows, tolls, cost, is_cheapest)


def _balanced(
    costs: Ints, amounts: Ints, room: Ints, prices: Ints, far: int, should_stop: Callable[[], bool]
) -> tuple[Ints, Ints, bool]:
    """The flows that fill each site's `room` exactly, the prices that prove them cheapest, and True.

    If `should_stop` ends the search, the last value is False. The flows then still carry every amount,
    but some sites have too much. `far` stands for an infinite length.
    """
    flows = np.zeros(costs.shape, amounts.dtype)
    flows[(costs + prices[:, None]).argmin(axis=0), np.arange(len(amounts))] = amounts
    excess, moves = flows.sum(axis=1) - room, np.full((len(costs), len(costs)), far, costs.dtype)
    changed = set(range(len(costs)))
    while (excess > 0).any():
        if should_stop():
            return flows, prices, False
        for site in changed:
            # The least cost of moving one of this site's clients to each other site.
            own = costs.take(flows[site].nonzero()[0], axis=1)
            moves[site] = (own - own[site]).min(axis=1, initial=far)
        changed = set()
        before, short = _shortest_paths(moves, excess, prices, far)
        for site in short:
            path = [site]
            while before[path[-1]] >= 0:
                path.append(before[path[-1]])
            if _send(path[::-1], flows, excess, costs, prices):
                changed.update(path)
    return flows, prices, True


def _shortest_paths(
    moves: Ints, excess: Ints, prices: Ints, far: int
) -> tuple[list[int], list[int]]:
    """Paths from the sites with too much to the nearest sites with too little, by Dijkstra's method.

    Returns each site's predecessor, and the ends of the paths. It also changes `prices` in place, so
    that every step of those paths costs nothing once the prices are counted.
    """
    lengths = np.full(len(excess), far, moves.dtype)
    lengths[excess > 0] = 0
    waiting, before = lengths.copy(), np.full(len(excess), -1)
    settled, short = list[int](), list[int]()
    are_many = len(excess) >= _MANY_SITES
    wanted = 1 + np.count_nonzero(excess < 0) // 2 if are_many else 1
    while True:
        site = int(waiting.argmin())
        length = waiting[site]
        # Costs of 0 and 1 leave hundreds of sites equally far, which are then settled together.
        nearest = np.flatnonzero(waiting == length).tolist() if are_many else [site]
        short += [each for each in nearest if excess[each] < 0]
        if len(short) >= wanted:
            break
        settled += nearest
        if len(nearest) == 1:
            waiting[site], sources, through = far, site, moves[site] + (length - prices[site])
        else:
            table = moves[nearest] + (length - prices[nearest, None])
            waiting[nearest], through = far, table.min(axis=0)
            sources = np.take(nearest, table.argmin(axis=0))
        through += prices
        is_shorter = through < lengths
        lengths[is_shorter] = waiting[is_shorter] = through[is_shorter]
        np.copyto(before, sources, where=is_shorter)
    prices[settled] += length - lengths[settled]
    prices -= prices.min()
    return before.tolist(), short


def _send(path: list[int], flows: Ints, excess: Ints, costs: Ints, prices: Ints) -> bool:
    """Move as much weight along the path as costs nothing at these prices. Returns whether any was moved."""
    amount, movers = min(excess[path[0]], -excess[path[-1]]), []
    for source, target in pairwise(path):
        if amount <= 0:
            break
        clients = flows[source].nonzero()[0]
        rises = costs[target, clients] - costs[source, clients]
        clients = clients[rises == prices[source] - prices[target]]
        running = np.cumsum(flows[source, clients])
        amount = min(amount, running[-1]) if len(clients) else 0
        movers.append((source, target, clients, running))
    if amount <= 0:
        return False
    for source, target, clients, running in movers:
        moved = _first(amount, running)
        flows[source, clients] -= moved
        flows[target, clients] += moved
    excess[path[0]] -= amount
    excess[path[-1]] += amount
    return True


def _first(amount: int, running: Ints) -> Ints:
    """How much of each item is taken, if items are taken in turn until they make up `amount`.

    `running` holds the cumulative sums of the items.
    """
    taken: Ints = np.minimum(running, amount)
    taken[1:] = taken[1:] - taken[:-1]
    return taken


def _within_limits(flows: Ints, costs: Ints, loads: Loads) -> None:
    """Change `flows` in place to bring every load within its limits, quickly and not at the least cost."""
    held = flows.sum(axis=1)
    lows, highs = (each.astype(held.dtype) for each in loads)
    wanted = np.minimum(np.maximum(held, lows), highs)
    if (left_over := total(held) - total(wanted)) > 0:
        wanted += _first(left_over, np.cumsum(highs - wanted))
    else:
        wanted -= _first(-left_over, np.cumsum(wanted - lows))

    unplaced = np.zeros(flows.shape[1], flows.dtype)
    for site in np.flatnonzero(held > wanted):
        clients = flows[site].nonzero()[0]
        clients = clients[np.argsort(-costs[site, clients])]
        leaving = _first(held[site] - wanted[site], np.cumsum(flows[site, clients]))
        flows[site, clients] -= leaving
        unplaced[clients] += leaving
    for site in np.flatnonzero(held < wanted):
        clients = unplaced.nonzero()[0]
        clients = clients[np.argsort(costs[site, clients])]
        coming = _first(wanted[site] - held[site], np.cumsum(unplaced[clients]))
        flows[site, clients] += coming
        unplaced[clients] -= coming
