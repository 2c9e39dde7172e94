import random
from fractions import Fraction
from itertools import combinations

import pytest

import thiele
from tests.rules import compared_definitions as definitions
from tests.rules.compared_definitions import DEFINITIONS
from tests.support.data import abcvoting_cases
from tests.support.elections import ALIASES, COMPARED_RULES
from thiele.request.rules import Rule
from thiele.rules import minimax_av, phragmen_enestroem
from thiele.rules.bottleneck import bottleneck
from thiele.rules.contest import Contest, Votes
from thiele.rules.minimax import earlier_than
from thiele.rules.run import outcome_of

WEIGHTS = (
    [1],
    [0, 1, 1, 2, 3],
    [Fraction(1, 2), Fraction(1, 3), Fraction(7, 5), 2],
    [10**9, 10**9 + 1, 3 * 10**9],
    [2**60, 2**60 + 1, 2**61],
    [10**40, 10**40 + 1, 2 * 10**40, Fraction(1, 7)],
)
"""Ties, zeros, fractions, and differences that 32 bits, 64 bits or a float would lose."""


def contest_of(document, size):
    return Contest.of_seats(Votes(thiele.parse_election(document).profile), size)


def elected(rule, document, size):
    return sorted(outcome_of(contest_of(document, size), Rule(rule)).members)


def small_elections(seeds):
    """The document, the voters as the definitions take them, and the size."""
    for seed in seeds:
        rng = random.Random(seed)
        count, chance = rng.randint(1, 7), rng.choice([0.2, 0.4, 0.7])
        weights = WEIGHTS[seed % len(WEIGHTS)]
        voters = [
            (Fraction(weight), {c for c in range(count) if rng.random() < chance})
            for weight in [weights[-1], *rng.choices(weights, k=rng.randint(0, 10))]
        ]
        ballots = [{"approves": sorted(approved), "weight": str(w)} for w, approved in voters]
        document = {"candidates": list(range(count)), "ballots": ballots}
        yield document, [voter for voter in voters if voter[0]], rng.randint(1, count)


def assert_as_defined(rule, seeds):
    for document, voters, size in small_elections(seeds):
        expected = DEFINITIONS[rule](voters, len(document["candidates"]), size)
        assert elected(rule, document, size) == sorted(expected), (document, size)


@pytest.mark.parametrize(
    "seeds", [range(30), pytest.param(range(30, 1500), marks=pytest.mark.thorough)], ids=len
)
@pytest.mark.parametrize("rule", COMPARED_RULES)
def test_each_rule_agrees_with_its_definition(rule, seeds):
    assert_as_defined(rule, seeds)


@pytest.mark.thorough
@pytest.mark.parametrize("rule", [rule for rule in COMPARED_RULES if rule != "e-pluribus-hugo"])
def test_each_rule_elects_a_committee_that_abcvoting_lists(rule):
    """abcvoting lacks the Hugo Awards' tie rule. Its own variant is `eph`."""
    rule_id = next((alias for alias, name in ALIASES.items() if name == rule), rule)
    for document, size, winners in abcvoting_cases(rule_id):
        assert tuple(map(str, elected(rule, document, size))) in winners, (document, size)


def test_the_precision_of_enestroems_bounds_does_not_change_the_winners(monkeypatch):
    monkeypatch.setattr(phragmen_enestroem, "_BITS", 1)
    monkeypatch.setattr(phragmen_enestroem, "_BITS_PER_SEAT", 0)
    assert_as_defined("phragmen-enestroem", range(120))


def test_minimax_av_finds_the_ballots_that_matter_one_at_a_time(monkeypatch):
    monkeypatch.setattr(minimax_av, "_ROWS_AT_A_TIME", 1)
    assert_as_defined("minimax-av", range(30))


def test_the_bottleneck_is_the_set_with_the_least_support_for_each_member():
    for document, voters, size in small_elections(range(48)):
        contest, members = contest_of(document, size), list(range(size))
        found = bottleneck(contest, members)
        least = definitions.least_support(voters, members)
        assert contest.votes.as_votes(found.support) == least
        backing = sum(w for w, approved in voters if approved.intersection(found.members))
        assert backing == least * len(found.members)


def test_the_conditions_for_an_earlier_committee_are_dictionary_order():
    committees = list(combinations(range(6), 3))
    for first in committees:
        for second in committees:
            meets = all(
                sum(factor for c, factor in zip(variables, factors) if c in first) >= least
                for variables, factors, least in earlier_than(list(second))
            )
            assert meets == (first < second)
