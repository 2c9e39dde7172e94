"""Blocks, against brute force."""

import random

import numpy as np
import pytest
from scipy.optimize import linprog

import thiele
from tests.support import oracle
from tests.support.blocks import blocks_of, use_blocks
from tests.support.data import public
from tests.support.elections import (
    RULES,
    graph_election,
    hard_election,
    islands,
    random_election,
    with_costs,
)
from thiele.objective.costs import Objective
from thiele.request.rules import Rule
from thiele.solver.lp.simplex import Simplex
from thiele.solver.posing import root_problem
from thiele.solver.search.blocks.block import Block

FORMS = ("sets", "rows")


def proved(election, size, rule, **terms):
    result = thiele.elect(election, size, rule=rule, **terms)
    assert thiele.verdict(result.certificate)["optimal"]
    return result


@pytest.mark.sampled(2)
@pytest.mark.parametrize("form", FORMS)
def test_blocks_prove_the_optimum_of_far_apart_places(form, monkeypatch):
    use_blocks(monkeypatch, form)
    rng, counts = random.Random(form), []
    for _ in range(12):
        election = islands(rng, as_ballots=form == "sets")
        size = len(election["candidates"]) // 2
        result = proved(election, size, "cc")
        least, winners = oracle.optimum(election, size, "cc")
        assert (result.cost_exact, result.members in winners) == (least, True)
        counts.append(len(blocks_of(result.certificate)))
        assert result.certificate["format"] == (2 if counts[-1] else 1)
    assert max(counts) > 1


@pytest.mark.sampled(2)
@pytest.mark.parametrize("form", FORMS)
def test_blocks_under_every_rule_and_with_every_term(form, monkeypatch):
    use_blocks(monkeypatch, form)
    rng, with_blocks = random.Random(form), set()
    group = {"c0", "c1", "c2", "c3"}
    for number, rule in enumerate(RULES * 5):
        election = graph_election(rng, 9, 40, 3)
        if form == "rows":
            election = random_election(rng, "costs", 9, 30, "mixed")
        election, terms = with_costs(rng, election), {"opening_costs": number % 2 == 1}
        fewest, least = rng.choice([1, 4]), 2 * (number % 3 == 0)
        if least:
            terms["quotas"] = [{"candidates": sorted(group), "min": least}]
        result = proved(election, {"min": fewest, "max": 4}, rule, **terms)
        cost, winners = oracle.free_optimum(
            election,
            fewest,
            4,
            rule,
            terms["opening_costs"],
            lambda ids, n=least: len(group & set(ids)) >= n,
        )
        assert (result.cost_exact, result.members in winners) == (cost, True)
        if blocks_of(result.certificate):
            with_blocks.add(str(rule))
    assert len(with_blocks) > 1


def test_format_1_does_without_blocks_and_says_when_that_leaves_a_gap(monkeypatch):
    use_blocks(monkeypatch, "rows")
    election = islands(random.Random(0), 12)
    size = len(election["candidates"]) // 2
    assert blocks_of(proved(election, size, "cc").certificate)
    monkeypatch.setattr("thiele.solver.search.state.MAX_PRICES", 200)
    result = thiele.elect(election, size, rule="cc", certificate_format=1)
    assert (result.optimal, result.certificate["format"]) == (False, 1)
    assert "`certificate_format` 2" in result.warnings[-1]


@pytest.mark.parametrize("rule", ["cc", "pav"])
def test_the_simplex_method_reaches_the_optimum_of_a_block(rule):
    rng = random.Random(rule)
    for _ in range(5):
        election = thiele.parse_election(graph_election(rng, 12, 50, 3))
        chains = root_problem(Objective.of(election, Rule(rule), 6)).chains(np.full(12, 0.5))
        lp = Block.of(chains, np.arange(len(chains.parts)), 12, 1000.0).lp
        costs = np.array([rng.uniform(1, 6) for _ in range(12)]) * lp.gains.max()
        owners = np.repeat(np.arange(len(lp.begins)), np.diff(lp.gain_starts))
        rows = [
            [*-1.0 * np.isin(np.arange(12), lp.entries[begin:end]), *(owners == number)]
            for number, (begin, end) in enumerate(zip(lp.begins, lp.ends))
        ]
        expected = linprog([*costs, *-lp.gains], rows, np.zeros(len(rows)), bounds=(0, 1)).fun
        simplex = Simplex(lp, costs, np.zeros(len(rows)))
        assert simplex.solve(np.inf, 10_000)[0] == pytest.approx(expected, abs=1e-6)


def test_a_published_optimum_that_one_tree_does_not_reach():
    result = proved(public("tsplib/fl1400.tsp"), 200, "k-median")
    assert result.cost_exact == 8806
    assert len(blocks_of(result.certificate)) > 1


def test_blocks_are_not_tried_where_the_lp_is_fractional_everywhere(monkeypatch):
    monkeypatch.delattr("thiele.solver.search.blocks.search.Decomposition")
    assert thiele.elect(hard_election(), 30, rule="cc", gap="1/2").stopped_by == "gap"
