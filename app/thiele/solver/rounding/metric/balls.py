"""Dangerous clients, and the laminar family of balls that protects them.

A client is dangerous if nearly all of its last unit of volume is close and the rest very far. Its
bundles alone would then bound its cost only by that far distance.
"""

import numpy as np

from thiele.solver.rounding.metric.clients import Client, Slice, Space

_DANGER, _CONFLICT, _BALL = 45, 6, 15
"""A client is dangerous if its last slice's radius is over `_DANGER` times that slice's mean. A dangerous
client is dropped if a kept client with its requirement is within `_CONFLICT` times the dropped client's
mean distance. A ball's radius is the last slice's radius over `_BALL`."""


def dangerous_clients(space: Space) -> dict[Client, Slice]:
    """The dangerous clients, each with its last slice."""
    found = {}
    for voter, requirements in space.requirements.items():
        slices = space.slices(voter)
        for requirement in requirements:
            last = slices[requirement - 1]
            if last.radius * space.whole > _DANGER * last.mean:
                found[Client(voter, requirement)] = last
    return found


def kept_clients(space: Space) -> dict[Client, Slice]:
    """Dangerous clients, by rising requirement. No two with the same requirement are close to each other."""
    dangerous, kept = dangerous_clients(space), {}
    for requirement in sorted({client.requirement for client in dangerous}):
        waiting = [client for client in dangerous if client.requirement == requirement]
        waiting.sort(key=lambda client: dangerous[client].mean_so_far)
        while waiting:
            keeper = waiting[0]
            kept[keeper] = dangerous[keeper]
            apart = space.distances(keeper.voter, np.array([client.voter for client in waiting]))
            waiting = [
                client
                for client, distance in zip(waiting, apart.tolist(), strict=True)
                if distance * requirement * space.whole > _CONFLICT * dangerous[client].mean_so_far
            ]
    return kept


def ball(space: Space, client: Client, last: Slice) -> frozenset[int]:
    return frozenset(
        site for distance, site in space.nearest[client.voter] if distance * _BALL <= last.radius
    )


def laminar_balls(space: Space) -> dict[Client, frozenset[int]]:
    """Each kept client's ball, grown by the balls of smaller requirement that meet it."""
    family: dict[Client, frozenset[int]] = {}
    for client, last in kept_clients(space).items():
        own = ball(space, client, last)
        smaller = [
            sites for other, sites in family.items() if other.requirement < client.requirement
        ]
        grown = own.union(*(sites for sites in smaller if sites & own))
        # In a true metric the family always stays laminar. Very coarsely rounded distances can break
        # that, and the ball is then left out.
        if all(sites <= grown or not sites & grown for sites in family.values()):
            family[client] = grown
    return family
