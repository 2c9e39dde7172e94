"""Maps and sparse tables, with the limits lowered so that small ones are treated as large."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest

import thiele
from tests.support import oracle
from thiele.election.matrices.listed import ListedCosts
from thiele.election.matrices.matrix import Pairs
from thiele.formats.json_export import election_document
from thiele.objective.costs import Objective
from thiele.request.rules import Rule
from thiele.solver.posing import root_problem
from thiele.solver.search.local_search import rounded
from thiele.store import blob

TWO_SITES = {"name": "fault-tolerant", "r": 2}


@pytest.fixture
def all_are_large(monkeypatch):
    for name, value in {
        "election.matrices.distances.MAX_CELLS": 0,
        "election.matrices.distances.CELLS_AT_ONCE": 20,
        "election.matrices.distances._FEW_ROWS": 2,
        "election.matrices.distances._FEW_COLUMNS": 1,
        "election.matrices.listed.MAX_CELLS": 0,
        "election.matrices.listed._WORTH_LISTING": 0,
        "election.matrices.matrix.MAX_CELLS": 0,
        "certificate.verify.election.LARGEST_MATRIX": 0,
        "certificate.verify.points.LEAF_SITES": 2,
        "solver.posing.MAX_CELLS": 0,
        "solver.model.rows.building._FEW_CELLS": 0,
        "solver.model.rows.building._SPARE_COLUMNS": 0,
        "solver.model.rows.building._SPARE_MEMBERS": 0,
    }.items():
        monkeypatch.setattr(f"thiele.{name}", value)


def points(rng, count, metric="euclidean", rounding="nearest"):
    step = rng.choice([1, Fraction(1, 1000), 1 if metric == "chord" else 10**15])
    spots = [[str(rng.randint(-80, 80) * step) for _ in "xy"] for _ in range(count)]
    terms = {"metric": metric, "decimals": rng.choice([0, 2, 6]), "rounding": rounding}
    return {"points": {"voters": [*spots, spots[0]], "candidates": spots, **terms}}


def distance(one, other, metric, decimals, rounding):
    offsets = [abs(Fraction(a) - Fraction(b)) * 10**decimals for a, b in zip(one, other)]
    square = sum(offsets) ** 2 if metric == "manhattan" else sum(each**2 for each in offsets)
    down = math.isqrt(math.floor(square))
    beyond = {
        "down": False,
        "up": down**2 < square,
        "nearest": (down + Fraction(1, 2)) ** 2 <= square,
    }
    return str(Fraction(down + beyond[rounding], 10**decimals))


def listed(rng, voters, sites):
    ids = [f"s{i}" for i in range(sites)]
    rows = [
        {id_: rng.randint(0, 40) for id_ in rng.sample(ids, rng.randint(0, 5))}
        for _ in range(voters)
    ]
    return {"candidates": ids, "costs": rows, "missing_cost": rng.choice([50, "101/2", 10**20])}


def spelt_out(election):
    if "points" not in election:
        ids, missing = election["candidates"], election["missing_cost"]
        return {
            "candidates": ids,
            "costs": [[row.get(id_, missing) for id_ in ids] for row in election["costs"]],
        }
    terms = dict(election["points"])
    voters, sites = terms.pop("voters"), terms.pop("candidates")
    return {"costs": [[distance(voter, site, **terms) for site in sites] for voter in voters]}


def maps(rng, sites):
    for metric in ("euclidean", "manhattan"):
        for rounding in ("nearest", "down", "up"):
            yield points(rng, sites, metric, rounding)
    for _ in range(3):
        yield listed(rng, sites, sites)


def test_a_table_gives_the_near_sites_that_its_whole_matrix_does(all_are_large):
    rng = random.Random(0)
    for given in maps(rng, 40):
        table, whole = thiele.parse_election(given).matrix, spelt_out(given)["costs"]
        costs = np.array(
            [[int(Fraction(c) * table.denominator) for c in row] for row in whole], object
        )
        rows, columns = np.arange(1, len(costs)), np.array(sorted(rng.sample(range(40), 30)))
        costs = costs[rows][:, columns]
        assert table.block(rows, columns).tolist() == costs.tolist()
        limits = np.array([rng.choice(row) + rng.choice([0, 1]) for row in costs], object)
        found = Pairs.joined(table.cheaper(rows, columns, limits))
        pairs = zip(np.repeat(found.rows, found.sizes), found.columns, found.costs)
        assert sorted(pairs) == [
            (*at, costs[at]) for at in zip(*np.nonzero(costs < limits[:, None]))
        ]
        for places, _, nearest in table.nearest(rows, columns, 3):
            assert nearest.tolist() == np.sort(costs[places], axis=1)[:, :3].tolist()


@pytest.mark.parametrize("rounding", ["nearest", "down", "up"])
@pytest.mark.parametrize(("step", "decimals"), [(1, 0), (1, 6), (Fraction(1, 2), 0), (10**6, 2)])
def test_the_kernel_measures_what_exact_arithmetic_does(rounding, step, decimals):
    rng = random.Random(0)
    # On a small grid many lengths are whole. The last spots are a hair beyond or short of that.
    spots = [[rng.randint(-12, 12) * step for _ in "xy"] for _ in range(40)]
    if not decimals:
        spots += [[0, 0], [1, 10**8], [2 * 10**4, 2 * 10**8], [2 * 10**4, 2 * 10**8 - 1]]
    spots = [[str(each) for each in spot] for spot in spots]
    terms = {"metric": "euclidean", "decimals": decimals, "rounding": rounding}
    table = thiele.parse_election({"points": {"voters": spots, **terms}}).matrix
    assert table._space.suits_kernel
    everyone = np.arange(len(spots))
    exact = [
        [int(Fraction(distance(one, other, **terms)) * 10**decimals) for other in spots]
        for one in spots
    ]
    limits = np.array([max(row) + number % 2 for number, row in enumerate(exact)])
    sizes, columns, lengths = next(table._space.shorter(everyone, everyone, limits, len(spots)))
    assert list(zip(np.repeat(everyone, sizes), columns, lengths)) == [
        (row, column, exact[row][column])
        for row in everyone
        for column in everyone
        if exact[row][column] < limits[row]
    ]


@pytest.mark.parametrize("sifted", [False, True])
def test_no_matrix_is_built_and_the_optimum_is_proved(all_are_large, monkeypatch, sifted):
    if sifted:
        monkeypatch.setattr("thiele.solver.methods.needs_sifting", lambda *_: True)
        monkeypatch.setattr("thiele.solver.search.sifting._CORE_PER_SEAT", 2)
        monkeypatch.setattr("thiele.solver.search.sifting._CORE_SIZE", 0)
    rng = random.Random(sifted)
    for given in maps(rng, 14):
        rule, election = rng.choice(["k-median", "pav", TWO_SITES]), thiele.parse_election(given)
        assert election.matrix.is_large
        result = thiele.elect(election, 3, rule=rule)
        assert result.lower_bound_exact == oracle.optimum(spelt_out(given), 3, rule)[0]
        verdict = thiele.verdict(result.certificate)
        assert (verdict["optimal"], verdict["election_sha256"]) == (True, election.sha256)
        ours, theirs = (
            thiele.explain(e, result.members, rule=rule) for e in (election, spelt_out(given))
        )
        assert [m["loss_exact"] for m in ours["members"]] == [
            m["loss_exact"] for m in theirs["members"]
        ]
        for copy in (
            blob.unpack(blob.pack(election)),
            thiele.parse_election(election_document(election, most_cells=0)),
        ):
            assert copy.sha256 == election.sha256


def test_points_and_listed_costs_hash_as_their_matrix_does(monkeypatch):
    monkeypatch.setattr("thiele.election.matrices.listed._WORTH_LISTING", 0)
    for given in maps(random.Random(1), 20):
        whole = thiele.parse_election(spelt_out(given)).sha256
        assert thiele.parse_election(given).sha256 == whole
        for terms in ({"size": 2, "certificate_format": 1}, {"size": {"max": 2}}):
            certificate = thiele.elect(given, rule="k-median", **terms).certificate
            assert thiele.verdict(certificate)["election_sha256"] == whole


def test_a_long_table_with_missing_cost_stays_sparse():
    lines = [f"c{j},s{(j + step) % 9000},{step + 1}" for j in range(9000) for step in range(2)]
    text = "\n".join(["origin,destination,minutes", *lines])
    election = thiele.read(text.encode(), missing_cost=60).election
    assert isinstance(election.matrix, ListedCosts)
    result = thiele.elect(election, 4500, rule="k-median")
    assert (result.optimal, result.cost_exact) == (True, 13_500)
    assert len(result.certificate_json) < 10**6


def test_chords_are_the_same_for_the_verifier_and_near_the_great_circle():
    rng = random.Random(2)
    spots = [[round(rng.uniform(-90, 90), 5), round(rng.uniform(-180, 180), 5)] for _ in range(30)]
    result = thiele.elect({"points": {"voters": spots, "metric": "chord"}}, 3, rule="k-median")
    assert thiele.verdict(result.certificate)["optimal"]
    chords, arcs = (
        np.array(
            thiele.parse_election({"points": {"voters": spots, "metric": metric}}).matrix.to_json()
        )
        for metric in ("chord", "haversine")
    )
    kilometres, diameter = np.vectorize(lambda each: float(Fraction(each))), 2 * 6371.0088
    assert kilometres(chords) == pytest.approx(
        diameter * np.sin(kilometres(arcs) / diameter), abs=1e-5
    )


def test_rounding_gives_each_town_its_seat_however_finely_its_share_is_split():
    spots = [[0, 0], [0, 1], *([1000 + at, 0] for at in range(20))]
    election = thiele.parse_election({"points": {"voters": spots}})
    problem = root_problem(Objective.of(election, Rule("k-median"), 2))
    chosen = rounded(problem, np.array([0.5] * 2 + [0.05] * 20))
    assert (chosen[:2].sum(), chosen[2:].sum()) == (1, 1)
