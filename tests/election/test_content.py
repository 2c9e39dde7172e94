import math
import random
from fractions import Fraction

import numpy as np
import pytest

import thiele
from tests.support.elections import KINDS, LUNCH, WEIGHTS, random_election
from thiele import parse_election
from thiele.base.numbers import round_floats
from thiele.formats.json_export import election_document
from thiele.store import blob


def sha256(document):
    return parse_election(document).sha256


def test_the_hash_is_fixed_for_good():
    assert sha256(LUNCH) == "84d0f59f75870e13c899338cd75567f66b7b4d6e469a6c23dca93e79380328f6"


def test_the_hash_ignores_names_voter_ids_order_and_merging():
    ballots = [{"approves": ["salad"], "voter": f"v{i}"} for i in range(3)] + [
        ["tacos", "ramen"]
    ] * 4
    assert sha256({"candidates": LUNCH["candidates"], "ballots": ballots}) == sha256(LUNCH)
    assert sha256({"candidates": LUNCH["candidates"], "ballots": ballots[1:]}) != sha256(LUNCH)


def test_a_ranking_is_the_same_with_or_without_its_last_tier():
    def ranked(ranking):
        return sha256({"candidates": list("abc"), "ballots": [{"ranking": ranking}]})

    assert (
        ranked(["a"]) == ranked(["a", ["b", "c"]]) != ranked(["a", "b"]) == ranked(["a", "b", "c"])
    )


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("kind", KINDS)
def test_an_election_survives_storage_and_export(kind, weights):
    rng = random.Random(kind + weights)
    for _ in range(10):
        election = parse_election(random_election(rng, kind, weights=weights))
        again = parse_election(election_document(blob.unpack(blob.pack(election))))
        assert (again.sha256, again.voter_count) == (election.sha256, election.voter_count)


def test_a_later_ballot_of_the_same_voter_stands():
    ballots = [{"approves": ["a"], "voter": "v"}, {"approves": ["b"], "voter": "v"}]
    election = parse_election({"candidates": ["a", "b"], "ballots": ballots})
    assert (election.voter_count, thiele.elect(election, 1).members) == (1, ("b",))
    assert "replaced" in election.warnings[0]


def test_numpy_arrays_are_matrices():
    assert sha256({"costs": np.array([[0.1, 2], [3, 4]])}) == sha256(
        {"costs": [["1/10", 2], [3, 4]]}
    )


@pytest.mark.parametrize(
    ("options", "to", "distance"),
    [
        ({}, [3, 4], 5),
        ({"decimals": 3}, [1, 1], Fraction("1.414")),
        ({"decimals": 0}, [1.5, 2], 3),
        ({"decimals": 0, "rounding": "down"}, [1.5, 2], 2),
        ({"decimals": 0, "rounding": "down"}, [10**30, 1], 10**30),
        ({"decimals": 12}, [10**9, 10**9], Fraction((math.isqrt(8 * 10**42) + 1) // 2, 10**12)),
        ({"metric": "manhattan", "decimals": 1}, [-1.25, 2], Fraction("3.3")),
        ({"metric": "haversine", "decimals": 1}, [0, 90], Fraction("10007.6")),
    ],
)
def test_distances_are_rounded_exactly(options, to, distance):
    election = parse_election({"points": {"voters": [[0, 0]], "candidates": [to], **options}})
    result = thiele.elect(blob.unpack(blob.pack(election)), 1)
    assert result.cost_exact == distance
    assert result.certificate["election_sha256"] == election.sha256
    thiele.verify(result.certificate)


@pytest.mark.parametrize(
    ("value", "factor"), [(0.75, 8), (-0.75, 2**70), (3.0 * 2**80, 5), (2.0**-80, 2**90)]
)
def test_floats_scale_to_integers_at_any_magnitude(value, factor):
    assert round_floats(np.array([value]), factor).tolist() == [Fraction(value) * factor]
