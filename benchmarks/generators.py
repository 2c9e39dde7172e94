"""Seeded elections too large to keep as files."""

import math
from dataclasses import replace

import numpy as np

from thiele import Election
from thiele.base.numbers import Exact, Floats, Ints, as_ints, starts_of
from thiele.election.ballots import Ballots
from thiele.election.matrices.of_points import costs_of
from thiele.election.model import matrix_election, numbered_candidates
from thiele.election.points import Points


def clustered(ballots: int, candidates: int = 1000, approvals: int = 10, seed: int = 0) -> Election:
    """Voters in 20 camps of unequal size. Each camp has its own heavy-tailed order of favourites."""
    rng = np.random.default_rng(seed)
    popularity = 1 / np.arange(1, candidates + 1)
    favourites = np.array([rng.permutation(candidates) for _ in range(20)])
    camps = rng.choice(20, ballots, p=rng.dirichlet(np.full(20, 2.0)))
    places = _distinct_draws(rng, popularity, ballots, approvals)
    entries = np.sort(favourites[camps[:, None], places].astype(np.int32), axis=1)
    return _election(
        candidates, np.full(ballots, approvals), entries.ravel(), np.ones(ballots, np.int64)
    )


def uniform(ballots: int, candidates: int = 1000, approvals: int = 10, seed: int = 0) -> Election:
    """No structure at all, so the LP is far from whole."""
    entries = _distinct_draws(np.random.default_rng(seed), np.ones(candidates), ballots, approvals)
    return _election(
        candidates,
        np.full(ballots, approvals),
        np.sort(entries).ravel(),
        np.ones(ballots, np.int64),
    )


def independent(ballots: int, candidates: int, percent: int, seed: int) -> Election:
    """Each voter approves each candidate with the same chance, as researchers often sample."""
    approves = np.random.default_rng(seed).random((ballots, candidates)) < percent / 100
    entries = np.nonzero(approves)[1]
    return _election(candidates, approves.sum(axis=1), entries, np.ones(ballots, np.int64))


def stakes(voters: int = 20_000, candidates: int = 2000, seed: int = 0) -> Election:
    """As in nominated proof of stake: up to 16 approvals, and Pareto stakes that pass 2**53."""
    rng = np.random.default_rng(seed)
    drawn = _distinct_draws(rng, 1 / np.arange(10, candidates + 10) ** 0.8, voters, 16)
    sizes = rng.integers(1, 17, voters)
    entries = np.concatenate([np.sort(row[:size]) for row, size in zip(drawn, sizes, strict=True)])
    weights = as_ints([int((1 + stake) * 10**13) + 1 for stake in rng.pareto(0.9, voters)])
    return _election(candidates, sizes, entries, weights)


def towns(points: int, seed: int = 0) -> Election:
    """Points in round towns of unequal size, 500 to a town on average. Every point is a site."""
    rng, count = np.random.default_rng(seed), max(points // 500, 1)
    centres = rng.uniform(0, 100 * count**0.5, (count, 2))
    homes = rng.choice(count, points, p=rng.dirichlet(np.full(count, 2.0)))
    places = rng.normal(centres[homes], rng.uniform(4, 16, count)[homes, None])
    return _map(np.rint(1000 * places).astype(np.int64), denominator=1000)


def scattered(points: int, seed: int = 0) -> Election:
    """Points anywhere in a square. Every point is a site."""
    return _map(np.random.default_rng(seed).integers(0, 10_000, (points, 2)), denominator=1)


def _map(coordinates: Ints, *, denominator: int) -> Election:
    located = Points(coordinates, coordinates, denominator=denominator)
    return matrix_election("cost", costs_of(located), points=located)


def even_depots(seed: int) -> Election:
    """Clients and sites anywhere in a square."""
    rng = np.random.default_rng(seed)
    return _depots(rng, rng.uniform(0, 1000, (2000, 2)), rng.uniform(0, 1000, (200, 2)))


def town_depots(seed: int) -> Election:
    """Clients in 15 towns, and sites near some of them."""
    rng = np.random.default_rng(seed)
    centres = rng.uniform(0, 1000, (15, 2))
    clients = rng.normal(centres[rng.integers(15, size=2000)], 50)
    return _depots(rng, clients, rng.normal(clients[rng.choice(2000, 200, replace=False)], 10))


def _depots(rng: np.random.Generator, clients: Floats, sites: Floats) -> Election:
    """Each site holds a fifth more than the mean load of 20."""
    demands = rng.integers(1, 100, len(clients))
    capacity = math.ceil(1.2 * demands.sum() / 20)
    candidates = tuple(replace(each, capacity=capacity) for each in numbered_candidates(len(sites)))
    costs = np.rint(np.linalg.norm(clients[:, None] - sites, axis=2)).astype(np.int64)
    return matrix_election("cost", Exact(costs), candidates, Exact(demands))


def _distinct_draws(rng: np.random.Generator, popularity: Ints, rows: int, count: int) -> Ints:
    """`count` different candidates in each row. Repeats are drawn again."""
    chances = popularity / popularity.sum()
    drawn = np.empty((rows, count), dtype=np.int32)
    for column in range(count):
        pending = np.arange(rows)
        while len(pending):
            drawn[pending, column] = rng.choice(len(chances), len(pending), p=chances)
            pending = pending[(drawn[pending, :column] == drawn[pending, column, None]).any(axis=1)]
    return drawn


def _election(candidates: int, sizes: Ints, entries: Ints, weights: Ints) -> Election:
    ballots = Ballots(starts_of(sizes), entries.astype(np.int32))
    return Election(
        "approval",
        numbered_candidates(candidates),
        np.ones(len(sizes), np.int64),
        Exact(weights),
        ballots,
    )
