"""After a withdrawal, the winners are those of the same ballots had the candidate never stood."""

import random

import pytest

import thiele
from thiele.formats.json_election import parse_election, with_ballots
from thiele.formats.json_export import ballot_documents
from thiele.store.withdrawals import without_withdrawn


def ranking(rng, ids, may_tie):
    ranks = []
    for id_ in rng.sample(ids, rng.randint(1, len(ids))):
        if ranks and may_tie and rng.random() < 0.2:
            ranks[-1].append(id_)
        else:
            ranks.append([id_])
    return ranks


@pytest.mark.parametrize(
    ("rule", "is_borda"),
    [("av", True), ("cc", True), ("stv", False), ("greedy:points=4,2,1", False)],
)
def test_rankings_count_as_if_the_candidate_had_never_stood(rule, is_borda):
    rng = random.Random(rule)
    for _ in range(40):
        standing, withdrawn = list("abcd"[: rng.randint(3, 4)]), list("vw"[: rng.randint(1, 2)])
        cast = [ranking(rng, standing + withdrawn, is_borda) for _ in range(7)] + [[["a"], ["b"]]]
        box = {"kind": "ranking", "candidates": standing + withdrawn, "state": "open"}
        empty = parse_election(box)
        stored = ballot_documents(with_ballots(empty, [{"ranking": each} for each in cast]))
        counted = without_withdrawn(empty, stored, withdrawn, is_borda=is_borda)
        without = [
            {"ranking": [kept for rank in each if (kept := [x for x in rank if x in standing])]}
            for each in cast
        ]
        never_stood = {"kind": "ranking", "candidates": standing, "ballots": without}
        size = rng.randint(1, 2)
        expected = thiele.elect(never_stood, size, rule=rule).members
        assert thiele.elect(counted, size, rule=rule, exclude=withdrawn).members == expected
