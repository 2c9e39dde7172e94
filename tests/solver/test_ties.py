import random
from fractions import Fraction

import pytest

import thiele
from tests.support import oracle
from tests.support.elections import (
    KINDS,
    RULES,
    WEIGHTS,
    graph_election,
    hard_election,
    random_election,
)


def check_ties(rng, election, size, rule):
    ids = election["candidates"]
    shuffled = rng.sample(ids, len(ids))
    include = shuffled[: rng.randint(0, size - 1) * rng.randint(0, 1)]
    exclude = shuffled[::-1][: rng.randint(0, len(ids) - size) * rng.randint(0, 1)]
    priority = rng.sample(ids, rng.randint(0, len(ids)))
    order = list(dict.fromkeys(priority + ids))
    least, winners = oracle.optimum(
        election, size, rule, lambda m: set(include) <= set(m) and not set(exclude) & set(m)
    )
    winners.sort(key=lambda members: sorted(map(order.index, members)))
    most = rng.choice([1, 3, 1000])
    result = thiele.elect(
        election,
        size,
        rule=rule,
        include=include,
        exclude=exclude,
        priority=priority,
        max_ties=most,
    )
    assert result.cost_exact == result.lower_bound_exact == least
    assert [result.members, *result.ties] == winners[: most + 1]
    assert result.unique == (len(winners) == 1)
    assert any("tie" in warning for warning in result.warnings) == (len(winners) > 1)
    assert (result.certificate["include"], result.certificate["exclude"]) == (include, exclude)
    thiele.verify(result.certificate)


@pytest.mark.sampled(4)
@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("kind", KINDS)
def test_ties_priority_include_and_exclude_equal_brute_force(kind, weights):
    rng = random.Random(f"ties {kind} {weights}")
    for rule in RULES * 3:
        election = random_election(rng, kind, weights=weights)
        check_ties(rng, election, rng.randint(1, len(election["candidates"])), rule)


def test_ties_across_a_tree_and_in_rows():
    rng = random.Random(0)
    for rule in ("cc", "pav") * 5:
        check_ties(rng, graph_election(rng, 10, 30, 2), 4, rule)
        costs = [[rng.randrange(8) for _ in range(18)] for _ in range(4)]
        check_ties(rng, {"candidates": list("abcdefghijklmnopqr"), "costs": costs}, 3, rule)


def test_dropping_include_from_a_certificate_makes_it_fail():
    certificate = thiele.elect({"costs": [[0, 9]]}, 1, include=["2"]).certificate
    assert "under the stated include" in thiele.verify(certificate)
    with pytest.raises(thiele.InvalidCertificate):
        thiele.verify(certificate | {"include": []})


def test_ties_are_listed_for_ballots_and_not_for_matrices():
    assert thiele.elect({"candidates": ["a", "b"], "ballots": [[]]}, 1).ties == (("b",),)
    assert "unique" not in thiele.elect({"costs": [[1, 1]]}, 1).to_json()
    assert thiele.elect({"costs": [[1, 1]]}, 1, priority=["2"]).members == ("2",)


def test_unapproved_candidates_need_no_search():
    ids = [f"c{i}" for i in range(43)]
    result = thiele.elect({"candidates": ids, "ballots": [ids[-3:]]}, 23)
    assert (result.members, result.unique, len(result.ties), result.nodes) == (
        (*ids[:20], *ids[-3:]),
        False,
        10,
        1,
    )


def party_lists(votes, length):
    lists = [[f"{party}-{place}" for place in range(length)] for party in range(len(votes))]
    ballots = [{"approves": members, "weight": count} for members, count in zip(lists, votes)]
    return {"candidates": [id_ for members in lists for id_ in members], "ballots": ballots}


@pytest.mark.parametrize(
    ("votes", "size"),
    [
        ([53_000, 24_000, 23_000], 7),
        ([100] * 8, 20),
        ([340_001, 280_003, 160_007, 60_013, 15_017], 120),
        ([10**30 + 1, 10**30, 7], 31),
    ],
)
def test_pav_on_party_lists_is_dhondt_and_needs_no_tree(votes, size):
    quotients = sorted(
        (-Fraction(v, seat + 1), party, seat)
        for party, v in enumerate(votes)
        for seat in range(size)
    )
    result = thiele.elect(party_lists(votes, size), size)
    assert set(result.members) == {f"{party}-{seat}" for _, party, seat in quotients[:size]}
    assert (result.optimal, result.unique, result.nodes) == (True, False, 1)
    thiele.verify(result.certificate)


@pytest.mark.parametrize("stake", [10**12, 2**60, 10**40])
def test_small_voters_decide_between_the_lists_of_huge_ones(stake):
    rng, election = random.Random(1), party_lists([stake, stake], 15)
    election["ballots"] += [rng.sample(election["candidates"], 3) for _ in range(60)]
    result = thiele.elect(election, 20)
    modest = election | {
        "ballots": party_lists([10**4] * 2, 15)["ballots"] + election["ballots"][2:]
    }
    assert (result.optimal, result.members) == (True, thiele.elect(modest, 20).members)
    thiele.verify(result.certificate)


def test_a_stopped_run_keeps_a_valid_bound_and_claims_nothing_about_ties():
    seen = []
    timed = thiele.elect(hard_election(), 30, rule="cc", time_limit=0.5, on_progress=seen.append)
    loose = thiele.elect(hard_election(), 30, rule="cc", gap=timed.ratio)
    assert (timed.stopped_by, loose.stopped_by) == ("time_limit", "gap")
    assert loose.ratio <= 1 + timed.ratio
    assert [step.lower_bound for step in seen] == sorted(step.lower_bound for step in seen)
    for result in (timed, loose):
        assert (result.optimal, result.unique, result.ties) == (False, None, ())
        assert "less than" in thiele.verify(result.certificate)
