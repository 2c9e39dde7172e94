"""k-center and the fewest sites, on few rows and undominated sites."""

import random
from itertools import combinations

import numpy as np
import pytest

import thiele
from tests.support.javascript import agreed_outcome
from thiele.base.limits import check_limit
from thiele.base.numbers import starts_of
from thiele.election.ballots import Ballots
from thiele.solver.covering import deciding
from thiele.solver.covering.dominance import Cover, reduced
from thiele.solver.covering.row_weighting import Swaps
from thiele.solver.lp.simplex import Simplex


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


@pytest.mark.parametrize("seats", [4, 40])
def test_swaps_find_a_planted_cover_and_claim_no_smaller_one(seats):
    rng, size = np.random.default_rng(seats), 6
    rows = seats * size
    decoys = [rng.choice(rows, size - 1, replace=False) for _ in range(5 * seats)]
    sites = [*decoys, *np.split(rng.permutation(rows), seats)]
    lists = [[n for n, own in enumerate(sites) if row in own] for row in range(rows)]
    reach = Ballots(starts_of(np.array(list(map(len, lists)))), np.concatenate(lists, dtype="i4"))
    swaps = Swaps(reach, np.arange(len(sites)) < 2, np.ones(rows, dtype=np.int64))
    assert swaps.run(seats, 10**5, 10**9)[0]
    assert sorted(swaps.members) == list(range(len(decoys), len(sites)))
    assert not swaps.run(seats - 1, 1000, 10**9)[0]


@pytest.fixture
def _large_map(monkeypatch):
    monkeypatch.setattr("thiele.solver.covering.state._FEW_CELLS", 0)


def blocks_of(result):
    return result.certificate["proof"]["steps"][0].get("blocks", [])


@pytest.mark.usefixtures("_large_map")
def test_every_format_proves_the_same_optimum_and_only_the_newest_names_sites():
    election = scattered(200, 4)
    old, new = (thiele.elect(election, 12, rule="k-center", certificate_format=n) for n in (3, 4))
    assert (old.optimal, new.optimal, old.cost, old.notices) == (True, True, new.cost, ())
    assert [each.certificate["format"] for each in (old, new)] == [2, 4]
    assert (len(blocks_of(new)), agreed_outcome(new.certificate_json)["valid"]) == (1, True)
    fewest = thiele.elect(election, "fewest", radius=new.cost)
    assert (fewest.cost, thiele.verdict(fewest)["optimal"]) == (12, True)
    assert thiele.elect(election, "fewest", radius=new.cost - 1).cost == 13


def test_a_proof_by_the_lp_alone_keeps_the_older_format():
    result = thiele.elect(scattered(1100), 3, rule="k-center")
    assert (result.certificate["format"], thiele.verdict(result)["optimal"]) == (2, True)


@pytest.mark.usefixtures("_large_map")
def test_several_blocks_give_a_bound_that_both_verifiers_accept(monkeypatch):
    election = scattered(300, 5)
    optimum = thiele.elect(election, 30, rule="k-center")
    monkeypatch.setattr("thiele.solver.covering.search._WITHIN_REACH_OF_ONE_TREE", 0)
    result = thiele.elect(election, 30, rule="k-center", gap=0.005)
    assert len(blocks_of(result)) > 1
    assert result.lower_bound <= optimum.lower_bound == optimum.cost <= result.cost
    assert agreed_outcome(result.certificate_json)["valid"]


@pytest.mark.usefixtures("_large_map")
def test_a_tree_starts_afresh_when_its_floats_have_drifted(monkeypatch):
    solve, spoilt = Simplex.solve, []

    def spoiling(simplex, *limits):
        if not spoilt:
            spoilt.append(simplex)
            simplex.basis.forgone[0] -= simplex.lp.gains.max()
        return solve(simplex, *limits)

    monkeypatch.setattr(Simplex, "solve", spoiling)
    result = thiele.elect(scattered(200, 4), 12, rule="k-center")
    assert (result.optimal, len(blocks_of(result))) == (True, 1)


@pytest.mark.usefixtures("_large_map")
def test_too_many_sites_for_a_block_go_to_the_ordinary_search(monkeypatch):
    monkeypatch.setattr("thiele.solver.covering.climbing.MOST_SITES", 0)
    result = thiele.elect(scattered(200, 4), 12, rule="k-center")
    assert "sites" in result.certificate["proof"]
    assert (thiele.verdict(result)["optimal"], blocks_of(result)) == (True, [])


@pytest.mark.usefixtures("_large_map")
def test_format_2_says_that_format_3_would_be_quicker(monkeypatch):
    search, searches = deciding.among_all_sites, []
    monkeypatch.setattr(
        deciding, "among_all_sites", lambda *given: searches.append(1) or search(*given)
    )
    terms = {"rule": "k-center", "certificate_format": 2, "should_stop": lambda: bool(searches)}
    result = thiele.elect(scattered(200, 4), 12, **terms)
    assert [notice.code for notice in result.notices] == ["needs-sites"]
    assert result.cost / 1.1 < float(thiele.verdict(result)["lower_bound_exact"]) < result.cost


def test_a_search_that_outgrows_the_limits_keeps_what_it_has_found(monkeypatch):
    election = scattered(1100)
    monkeypatch.setattr(
        "thiele.objective.costs.check_shape", lambda cells: check_limit(cells, 3000, "cells")
    )
    result = thiele.elect(election, 5, rule="k-center")
    assert (result.stopped_by, result.notices[0].code) == ("proof_size", "proof-full")
    assert 0 < result.lower_bound < result.cost


def test_a_client_whom_only_an_excluded_site_reaches(monkeypatch):
    """The proof must name a site, and that must not be the excluded one."""
    monkeypatch.setattr("thiele.solver.covering.fractional.FractionalBound._names_sites", True)
    election = {"candidates": ["a", "b", "c"], "costs": [[0, 7, 8], [9, 1, 2]]}
    result = thiele.elect(election, 1, rule="k-center", exclude=["a"])
    assert (result.cost, result.optimal, result.certificate["proof"]["sites"]) == (7, True, [1])


@pytest.mark.usefixtures("_large_map")
def test_clients_who_list_no_member_cost_no_other_client_its_site(monkeypatch):
    monkeypatch.setattr("thiele.election.matrices.listed._WORTH_LISTING", 0)
    monkeypatch.setattr("thiele.solver.covering.state._FEW_ROWS_FOR_A_SITE", 0)
    monkeypatch.setattr("thiele.solver.covering.state._WORTH_CHOOSING_ROWS", 1)
    rng, ids = random.Random(0), list("abcdefghij")
    for _ in range(20):
        rows = [{id_: rng.randrange(20) for id_ in rng.sample(ids, 5)} for _ in range(30)]
        election = {"candidates": ids, "costs": rows, "missing_cost": 25}
        result = thiele.elect(election, 3, rule="k-center", time_limit=30)
        assert result.optimal
        assert result.cost == min(
            max(min(row.get(id_, 25) for id_ in choice) for row in rows)
            for choice in combinations(ids, 3)
        )


def test_the_default_rule_sets_no_limit_on_the_fewest_of_many_sites():
    points = {"voters": [[0], [5999]], "candidates": [[x] for x in range(6000)], "decimals": 0}
    assert thiele.elect({"points": points}, "fewest", radius=10).cost == 2


@pytest.mark.parametrize("version", [2, 4])
def test_a_run_that_is_stopped_at_once_has_a_bound(version):
    result = thiele.elect(
        scattered(1100), 20, rule="k-center", certificate_format=version, should_stop=lambda: True
    )
    assert result.cost / 3 < float(thiele.verdict(result)["lower_bound_exact"]) < result.cost


@pytest.mark.thorough
def test_more_sites_than_a_ballot_may_name():
    election = scattered(70_000)
    assert thiele.verdict(thiele.elect(election, 2, rule="k-center"))["optimal"]
    with pytest.raises(thiele.InvalidInput, match=r"format 2 cannot hold.*Ask for format 4"):
        thiele.elect(election, 2, rule="k-center", certificate_format=2)


@pytest.mark.parametrize("version", [2, 4])
def test_a_site_whose_clients_are_all_implied_by_others_is_dropped(version):
    near = [{site} for site in range(20)] + [{0, 20}, {1, 20}]
    table = {"costs": [[0 if site in own else 9 for site in range(21)] for own in near]}
    assert thiele.elect(table, "fewest", radius=1, certificate_format=version).lower_bound == 20
    assert thiele.elect(table, 19, rule="k-center", certificate_format=version).lower_bound == 9


@pytest.mark.parametrize("is_stopped", [False, True])
def test_a_first_choice_in_batches_is_whole_and_has_a_bound(monkeypatch, is_stopped):
    election = scattered(150)
    asked = {"size": 12, "rule": "k-center"}
    best = thiele.elect(election, **asked).cost
    monkeypatch.setattr("thiele.solver.covering.state._WORK_ONE_AT_A_TIME", 0)
    result = thiele.elect(election, **asked, should_stop=lambda: is_stopped)
    assert 0 < result.lower_bound <= best <= result.cost
    assert (len(result.members), result.optimal) == (12, not is_stopped)
    result = thiele.elect(election, "fewest", radius=best, should_stop=lambda: is_stopped)
    assert result.lower_bound <= 12
    assert thiele.verdict(result)["optimal"] == (not is_stopped)
