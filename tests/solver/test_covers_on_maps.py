"""k-center and the fewest sites, on few rows and undominated sites."""

import random
from itertools import combinations

import numpy as np
import pytest

import thiele
from thiele.base.numbers import starts_of
from thiele.election.ballots import Ballots
from thiele.solver.covering.dominance import Cover, reduced


def scattered(count, seed=0):
    spots = np.random.default_rng(seed).integers(0, 100_000, (count, 2)).tolist()
    return thiele.parse_election({"points": {"voters": spots, "decimals": 0}})


def sets_of(cover):
    starts, entries = cover.reach.starts, cover.reach.entries
    return [set(cover.sites[entries[a:b]].tolist()) for a, b in zip(starts, starts[1:])]


def test_a_reduced_cover_needs_as_many_sites_and_keeps_a_choice():
    rng = random.Random(0)
    for _ in range(300):
        count = rng.randint(1, 8)
        rows = [
            sorted(rng.sample(range(count), rng.randint(1, min(count, 4))))
            for _ in range(rng.randint(1, 9))
        ]
        reach = Ballots(starts_of(np.array(list(map(len, rows)))), np.concatenate(rows, dtype="i4"))
        choices = (each for size in range(9) for each in combinations(range(count), size))
        best = next(each for each in choices if all(set(each) & set(row) for row in rows))
        whole = Cover(np.arange(len(rows)), np.arange(count), reach, len(reach.entries))
        small, chosen = reduced(whole, np.isin(whole.sites, best))

        assert chosen.sum() == len(best)
        for size in range(count + 1):
            for each in map(set, combinations(small.sites.tolist(), size)):
                assert all(each & row for row in sets_of(small)) == all(each & set(r) for r in rows)


def test_every_format_proves_the_same_optimum_and_only_the_newest_names_sites():
    election = scattered(1100)
    old, new = (thiele.elect(election, 3, rule="k-center", certificate_format=n) for n in (2, 3))
    assert (old.optimal, new.optimal, old.cost) == (True, True, new.cost)
    assert [each.certificate["format"] for each in (old, new)] == [2, 3]
    assert len(new.certificate["proof"]["sites"]) < 50
    fewest = thiele.elect(election, "fewest", radius=new.cost)
    assert (fewest.cost, thiele.verdict(fewest)["optimal"]) == (3, True)
    assert thiele.elect(election, "fewest", radius=new.cost - 1).cost == 4


@pytest.mark.parametrize("version", [2, 3])
def test_a_run_that_is_stopped_at_once_has_a_bound(version):
    result = thiele.elect(
        scattered(1100), 20, rule="k-center", certificate_format=version, should_stop=lambda: True
    )
    assert result.cost / 3 < float(thiele.verdict(result)["lower_bound_exact"]) < result.cost


@pytest.mark.thorough
def test_more_sites_than_a_ballot_may_name():
    election = scattered(70_000)
    assert thiele.verdict(thiele.elect(election, 2, rule="k-center"))["optimal"]
    with pytest.raises(thiele.InvalidInput, match="format 2 cannot hold"):
        thiele.elect(election, 2, rule="k-center", certificate_format=2)
