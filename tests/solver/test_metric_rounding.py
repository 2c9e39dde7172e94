"""Each fact that the 93-approximation rests on, on shares made to have dangerous clients."""

import math
import random
from collections import Counter
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

import thiele
from tests.support.data import public
from thiele.base.numbers import Exact
from thiele.objective.costs import Objective
from thiele.request.rules import Rule
from thiele.solver.rounding.metric.balls import ball, dangerous_clients, kept_clients, laminar_balls
from thiele.solver.rounding.metric.bundles import LOOSE, make_bundles
from thiele.solver.rounding.metric.clients import Client, Space
from thiele.solver.rounding.metric.flow import round_in_families

WHOLE = 1000


def make_space(seed):
    """Towns on a line, at very different distances, most with just under one unit of volume."""
    rng = random.Random(seed)
    towns = [0, 3000, 2 * 10**6, 2 * 10**6 + 5000 * rng.randint(1, 3), 10**9]
    sites, volumes = [], []
    for town in towns[:4]:
        volume = WHOLE - rng.choice([1, 2, 5, 8])
        part = rng.choice([0, 400])
        sites += [town, town + rng.randint(0, 9)]
        volumes += [volume - part, part]
    size = 4
    sites.append(towns[4])
    volumes.append(size * WHOLE - sum(volumes))
    voters = [rng.choice(towns[:4]) + rng.choice([0, 0, 1, 7, 900]) for _ in range(14)]
    election = thiele.parse_election({"costs": [[abs(v - s) for s in sites] for v in voters]})
    return Space.of(Objective.of(election, Rule("pav"), size), Exact(np.array(volumes), WHOLE))


@pytest.fixture(params=range(12))
def space(request):
    return make_space(request.param)


def clients(space):
    return [
        Client(voter, r) for voter, requirements in space.requirements.items() for r in requirements
    ]


def volume(space, sites):
    return Fraction(sum(space.volumes[site] for site in sites), WHOLE)


def outcomes(space):
    """Every way that the coins can fall: (chance, opened copies)."""
    copies, balls = make_bundles(space).copies, list(laminar_balls(space).values())
    pending = [[]]
    while pending:
        falls, chances = pending.pop(), []

        def comes_up(chance, falls=falls, chances=chances):
            if len(chances) == len(falls):
                pending.append([*falls, False])
                falls.append(True)
            chances.append(chance if falls[len(chances)] else 1 - chance)
            return falls[len(chances) - 1]

        opened = round_in_families(copies, balls, WHOLE, comes_up)
        yield math.prod(chances), opened


def test_the_inputs_reach_every_step():
    spaces = [make_space(seed) for seed in range(12)]
    assert all(len(dangerous_clients(each)) > len(kept_clients(each)) > 1 for each in spaces)
    assert any(
        a < b
        for each in spaces
        for a in laminar_balls(each).values()
        for b in laminar_balls(each).values()
    )
    assert all(len(dangerous_clients(each)) < len(clients(each)) for each in spaces)


def test_slices_cut_the_nearest_volume_into_units(space):
    for voter, nearest in space.nearest.items():
        pieces = [distance for distance, site in nearest for _ in range(space.volumes[site])]
        units = [pieces[at : at + WHOLE] for at in range(0, len(pieces), WHOLE)]
        assert space.slices(voter) == [
            (unit[-1], sum(unit), sum(map(sum, units[: at + 1]))) for at, unit in enumerate(units)
        ]


def test_bundles_are_disjoint_units_near_their_clients(space):
    copies, given = make_bundles(space)
    by_site, by_bundle = Counter(), Counter()
    for (site, bundle), amount in copies.items():
        by_site[site] += amount
        by_bundle[bundle] += amount
    assert by_site == space.volumes
    assert {amount for bundle, amount in by_bundle.items() if bundle != LOOSE} == {WHOLE}
    for voter, bundles in given.items():
        assert len(set(bundles)) == space.requirements[voter][-1]
        for bundle, unit in zip(bundles, space.slices(voter)):
            mean = sum(
                amount * int(space.costs[voter, site])
                for (site, b), amount in copies.items()
                if b == bundle
            )
            assert mean <= 2 * unit.radius * WHOLE + unit.mean


def test_kept_clients_are_apart_and_each_other_dangerous_one_is_near_a_kept_one(space):
    dangerous, kept = dangerous_clients(space), kept_clients(space)

    def conflict(a, b):
        distance = int(space.distances(a.voter, np.array([b.voter]))[0])
        widest = max(dangerous[a].mean_so_far, dangerous[b].mean_so_far)
        return a.requirement == b.requirement and distance <= Fraction(
            6 * widest, a.requirement * WHOLE
        )

    assert not any(conflict(a, b) for a, b in combinations(kept, 2))
    for client, last in dangerous.items():
        assert any(
            conflict(client, other) and kept[other].mean_so_far <= last.mean_so_far
            for other in kept
        )


def test_balls_hold_nearly_the_requirement_and_grow_into_a_laminar_family(space):
    family = laminar_balls(space)
    assert family.keys() == kept_clients(space).keys()
    for client, last in kept_clients(space).items():
        own, r = ball(space, client, last), client.requirement
        assert r - Fraction(15 * last.mean, WHOLE * last.radius) <= volume(space, own) < r
        assert own <= family[client]
        assert all(10 * space.costs[client.voter, site] <= last.radius for site in family[client])
    assert all(a <= b or b <= a or not a & b for a, b in combinations(family.values(), 2))


def test_rounding_keeps_every_constraint_the_marginals_and_the_factors(space):
    copies = make_bundles(space).copies
    family = laminar_balls(space)
    dangerous = dangerous_clients(space)
    marginals, costs, misses = Counter(), Counter(), Counter()
    for chance, opened in outcomes(space):
        sites = {site for site, _ in opened}
        assert len(sites) == len(opened) == 4
        assert sorted(b for _, b in opened if b != LOOSE) == sorted(
            {b for _, b in copies} - {LOOSE}
        )
        marginals.update(dict.fromkeys(opened, chance))
        for client, held in family.items():
            assert client.requirement - 1 <= len(sites & held) <= client.requirement
            misses[client] += chance * (len(sites & held) < client.requirement)
        for client in clients(space):
            costs[client] += chance * sum(
                sorted(space.costs[client.voter, list(sites)].tolist())[: client.requirement]
            )
    assert marginals == {copy: Fraction(amount, WHOLE) for copy, amount in copies.items()}
    for client, missed in misses.items():
        assert missed <= Fraction(15 * dangerous[client].mean, WHOLE * dangerous[client].radius)
    for client, cost in costs.items():
        lp_cost = Fraction(space.slices(client.voter)[client.requirement - 1].mean_so_far, WHOLE)
        assert cost <= (53 if client in dangerous else 93) * lp_cost


@pytest.mark.parametrize(
    "costs", [[[0, 10], [1, 1]], [[0, 10, 5], [1, 1, 5]], [[0, 10], [1, 1], [5, 5]]]
)
def test_costs_that_are_not_metric_are_refused_with_a_violation(costs):
    with pytest.raises(
        thiele.InvalidInput,
        match=r"triangle inequality: voter 1 to '2' costs 10, .*costs 0, .*costs 1, .*costs 1",
    ):
        thiele.elect({"costs": costs}, 1, method="metric-rounding")


def test_distances_computed_in_floats_pass_as_metric():
    line = np.random.default_rng(0).random(12)
    result = thiele.elect(
        {"costs": np.abs(line[:, None] - line)}, 3, rule="k-median", method="metric-rounding"
    )
    assert result.guarantee.factor == 93


@pytest.mark.sampled(4)
@pytest.mark.parametrize("number", [1, 2, 4, 5, 6, 8, 9, 10])
def test_or_library_graphs(number):
    election = thiele.read(public(f"orlib/pmed{number}.txt")).election
    mixed = {
        "name": "fault-tolerant",
        "r": [1 + voter % 3 for voter in range(election.voter_count)],
    }
    for rule in ("k-median", "geometric:1/2", mixed):
        result = thiele.elect(election, rule=rule, method="metric-rounding", seed=number)
        assert (len(result.members), result.guarantee.factor) == (election.default_size, 93)
        assert result.ratio < 1.5
        thiele.verify(result.certificate)
