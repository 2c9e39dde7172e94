"""The tie rules that E Pluribus Hugo and minimax Phragmén take from their sources."""

import random
from fractions import Fraction
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

import thiele
from tests.rules import compared_definitions as definitions
from tests.rules.test_compared import contest_of, elected, small_elections
from thiele.base.deadline import OutOfTime
from thiele.rules import minimax
from thiele.rules.bottleneck import levels

FAULTS = Path(__file__).parents[1] / "faults"


def tied_elections(seeds):
    """Short ballots of equal weight, among which ties are common."""
    for seed in seeds:
        rng = random.Random(seed)
        count = rng.randint(4, 7)
        ballots = [
            rng.sample(range(count), rng.choice([1, 1, 2, 3])) for _ in range(rng.randint(4, 9))
        ]
        voters = [(Fraction(1), set(ballot)) for ballot in ballots]
        yield {"candidates": list(range(count)), "ballots": ballots}, voters, rng.randint(2, 4)


def test_among_equally_approved_nominees_the_one_with_fewer_points_goes_out():
    hugo, variant = thiele.compare(FAULTS / "hugo_tie.json", 3, ["e-pluribus-hugo", "eph"])
    assert (hugo["members"], hugo["note"]) == (["b", "c", "d"], None)
    assert variant["members"] == ["a", "b", "c"]
    assert "abcvoting's variant" in variant["name"]


def test_a_tie_for_the_last_finalist_is_told():
    (item,) = thiele.compare([{"a"}, {"a"}, {"b"}, {"c"}], 2, ["e-pluribus-hugo"])
    assert item["members"] == ["a", "b"]
    assert "tie for the last seat" in item["note"]


def test_hugo_agrees_with_its_definition_where_the_tie_rule_decides():
    decided = 0
    for document, voters, size in tied_elections(range(400)):
        expected = definitions.e_pluribus_hugo(voters, len(document["candidates"]), size)
        assert elected("e-pluribus-hugo", document, size) == sorted(expected), (document, size)
        decided += elected("eph", document, size) != sorted(expected)
    assert decided >= 10


@pytest.mark.parametrize("rule", ["minimax-phragmen", "minimaxphragmen"])
def test_a_tie_on_the_greatest_load_goes_to_the_next_load(rule):
    (item,) = thiele.compare(FAULTS / "minimax_phragmen.json", 2, [rule])
    assert (item["members"], item["basis"]) == (["a", "b"], "solver")
    assert item["audits"]["jr"]["holds"]


@pytest.mark.parametrize(
    "seeds", [range(80), pytest.param(range(80, 800), marks=pytest.mark.thorough)], ids=len
)
def test_minimax_phragmen_has_the_least_loads_and_satisfies_pjr(seeds):
    for document, voters, size in tied_elections(seeds):
        members = elected("minimax-phragmen", document, size)
        expected = definitions.minimax_phragmen(voters, len(document["candidates"]), size)
        assert members == sorted(expected), (document, size)
        for seats in range(1, size + 1):
            for group in combinations((own for _, own in voters), -(-seats * len(voters) // size)):
                if len(set.intersection(*group)) >= seats:
                    assert len(set.union(*group).intersection(members)) >= seats


def test_the_levels_of_a_committee_are_the_loads_of_the_definition():
    for document, voters, size in small_elections(range(90)):
        contest = contest_of(document, size)
        members = [c for c, support in enumerate(contest.votes.support) if support][::-1]
        if members:
            found = [(contest.votes.as_votes(s), len(m)) for s, m in levels(contest, members)]
            assert [(1 / s, s * n) for s, n in found] == definitions.voter_loads(voters, members)


def least_sum_of_greatest_loads(ballots, members, count):
    """The paper's program: any split of each member's load among its supporters."""
    pairs = [(at, c) for at, own in enumerate(ballots) for c in members if c in own]
    size = len(ballots)
    # The variables are the shares, each voter's load above a threshold, and that threshold.
    carries = np.array([[at == voter for at, _ in pairs] for voter in range(size)])
    return linprog(
        [0] * len(pairs) + [1] * size + [count],
        np.hstack([carries, -np.eye(size), -np.ones((size, 1))]),
        np.zeros(size),
        [[c == member for _, c in pairs] + [0] * (size + 1) for member in members],
        np.ones(len(members)),
    ).fun


def test_no_split_is_more_even_than_the_loads_of_the_definition():
    for document, voters, size in tied_elections(range(12)):
        members = sorted(set().union(*document["ballots"]))[:size]
        by_weight = definitions.voter_loads(voters, members)
        loads = [load for load, weight in by_weight for _ in range(int(weight))]
        for count in range(1, len(loads) + 1):
            least = least_sum_of_greatest_loads(document["ballots"], members, count)
            assert least == pytest.approx(float(sum(loads[:count])))


def test_minimax_phragmen_is_unfinished_until_every_load_is_settled(monkeypatch):
    answers = [None]

    def proves_only_the_greatest_load(*arguments, **options):
        if not answers:
            raise OutOfTime
        return answers.pop()

    monkeypatch.setattr(minimax, "find_committee", proves_only_the_greatest_load)
    (item,) = thiele.compare(FAULTS / "minimax_phragmen.json", 2, ["minimax-phragmen"])
    assert item["basis"] == "unfinished"
    assert "no committee improves on that figure" in item["note"]
