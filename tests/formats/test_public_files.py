import csv
from itertools import combinations

import numpy as np
import pytest

import thiele
from tests.support.data import public

NEEDS = {
    "example_subject_student_school_journeys.csv": {"missing_cost": 1000},
    "gforms_checkbox_food_survey.csv": {"column": "dairy products you consumed"},
    "gforms_grid_acronym_votes.csv": {"kind": "ranking"},
    "kubernetes_steering_2024.csv": {"kind": "ranking"},
    "starvote_akali_skins.csv": {"kind": "utility"},
}
NO_ELECTIONS = ("pmedopt.txt", "published_pmedian_values.csv")
SHAPES = {
    "00037-00000003.csv": (667, 526),
    "doodle_office_hours.xls": (5, 16),
    "example_subject_student_school_journeys.csv": (10, 74),
    "gforms_checkbox_cs50_timestamp.csv": (15, 9),
    "gforms_grid_acronym_votes.csv": (12, 10),
    "nextcloud_polls.csv": (5, 9),
}


@pytest.mark.parametrize(
    "folder",
    [
        "tables",
        "tsplib",
        *(
            pytest.param(each, marks=pytest.mark.thorough)
            for each in ("abcvoting", "blt", "orlib", "pabulib", "preflib")
        ),
    ],
)
def test_every_file_imports_with_options_only_where_it_is_ambiguous(folder):
    for path in filter(lambda path: path.is_file(), public(folder).rglob("*")):
        if path.name in NEEDS or path.name in NO_ELECTIONS:
            with pytest.raises(thiele.Ambiguous):
                thiele.read(path)
        if path.name not in NO_ELECTIONS:
            election = thiele.read(path.read_bytes(), **NEEDS.get(path.name, {})).election
            shape = election.voter_count, len(election.ids)
            assert shape == SHAPES.get(path.name, shape)


def test_the_old_preflib_format_gives_the_same_elections():
    def sha256(name, **options):
        return thiele.read(public(f"preflib/{name}"), **options).election.sha256

    assert sha256("legacy/00014-00000001.soc") == sha256("00014-00000001.soc")
    assert sha256("legacy/00026-00000001.toc", kind="approval") == sha256("00026-00000001.cat")


def test_san_francisco_gives_the_brute_force_optimum():
    path = public("tables/SF_network_distance_candidateStore_16_censusTract_205_new.csv")
    rows = sorted(
        csv.DictReader(path.open()), key=lambda row: (row["name"], row["DestinationName"])
    )
    costs = np.array([float(row["distance"]) * int(row["demand"]) for row in rows]).reshape(16, 205)
    best = min(combinations(range(16), 4), key=lambda sites: costs[list(sites)].min(axis=0).sum())
    result = thiele.elect(path, 4, rule="k-median")
    assert (set(result.members), result.optimal) == (
        {rows[205 * site]["name"] for site in best},
        True,
    )
    assert result.cost == pytest.approx(costs[list(best)].min(axis=0).sum(), rel=1e-12)


def test_tsplib_distances_give_the_published_optimum():
    assert thiele.elect(public("tsplib/rl1304.tsp"), 100, rule="k-median").cost_exact == 491639
