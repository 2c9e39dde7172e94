import random
from concurrent.futures import ThreadPoolExecutor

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


def check_exact(election, size, rule):
    result = thiele.elect(election, size, rule=rule)
    least, winners = oracle.optimum(election, size, rule)
    assert result.lower_bound_exact == result.cost_exact == least
    assert result.members in winners
    assert result.stopped_by == "proof"
    thiele.verify(result.certificate)
    return result


@pytest.mark.sampled(4)
@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("kind", KINDS)
def test_exact_finds_and_proves_the_optimum(kind, weights):
    rng = random.Random(f"{kind} {weights}")
    for rule in RULES * 4:
        election = random_election(rng, kind, weights=weights)
        check_exact(election, rng.randint(1, len(election["candidates"])), rule)


@pytest.mark.sampled(4)
@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("kind", ["costs", "utilities"])
def test_wide_matrices_which_are_stored_as_rows(kind, weights):
    rng, forms = random.Random(f"{kind} {weights}"), set()
    for rule in RULES:
        election = random_election(rng, kind, candidates=17, voters=7, weights=weights)
        forms.add(check_exact(election, rng.choice([2, 3, 15]), rule).certificate["proof"]["form"])
    assert "rows" in forms


def test_fractional_lps_need_the_tree():
    rng = random.Random(1)
    results = [check_exact(graph_election(rng, 10, 40, 3), 4, rule) for rule in ["cc", "pav"] * 8]
    assert any(result.nodes > 1 for result in results)


@pytest.mark.parametrize("kind", KINDS)
def test_rounding_solves_the_papers_lp_and_brackets_the_optimum(kind):
    rng = random.Random(kind)
    for number, rule in enumerate(RULES * 3):
        election = random_election(
            rng, kind, candidates=17 if number % 3 == 0 else None, weights="mixed"
        )
        size = rng.randint(1, min(len(election["candidates"]), 2 if number % 3 == 0 else 5))
        result = thiele.elect(election, size, rule=rule, method="rounding", seed=number)
        assert (
            result.lower_bound_exact <= oracle.optimum(election, size, rule)[0] <= result.cost_exact
        )
        assert result.cost_exact == oracle.cost(election, rule, result.members)
        assert result.lp_value == pytest.approx(
            oracle.paper_lp(election, size, rule), rel=1e-7, abs=1e-7
        )
        assert result.lower_bound >= result.lp_value * (1 - 1e-9)
        thiele.verify(result.certificate)


def test_fractional_lps_equal_the_papers_lp():
    rng, fractional = random.Random(2), 0
    for rule in ["pav", "cc", "slav"] * 6:
        election = graph_election(rng, 9, 30, 3)
        result = thiele.elect(election, 3, rule=rule, method="rounding")
        assert result.lp_value == pytest.approx(oracle.paper_lp(election, 3, rule), rel=1e-9)
        fractional += any(0 < share < 1 for share in result.marginals.values())
    assert fractional >= 5


@pytest.mark.parametrize("method", ["exact", "rounding"])
def test_the_same_request_gives_the_same_certificate(method):
    election = graph_election(random.Random(3), 20, 200, 3)
    shuffled = election | {"ballots": election["ballots"][::-1]}
    first, second = (thiele.elect(e, 6, method=method, seed="x") for e in (election, shuffled))
    assert first.certificate_json == second.certificate_json


def test_regions_that_gave_up_their_warm_start_are_still_covered(monkeypatch):
    monkeypatch.setattr("thiele.solver.search.node_queue._MOST_HELD", -1)
    rng = random.Random(4)
    results = [check_exact(graph_election(rng, 11, 50, 3), 4, "cc") for _ in range(6)]
    assert any(result.nodes > 3 for result in results)


def test_a_full_proof_stops_the_search_with_a_warning(monkeypatch):
    monkeypatch.setattr("thiele.solver.search.state.MAX_PRICES", 5000)
    result = thiele.elect(hard_election(), 30, rule="cc")
    assert (result.stopped_by, "size limit" in result.warnings[0]) == ("proof_size", True)
    thiele.verify(result.certificate)


def test_threads_do_not_change_the_result(monkeypatch):
    monkeypatch.setattr("thiele.base.kernels._WORK_WORTH_THREADS", 0)
    election, certificates = graph_election(random.Random(3), 14, 100, 3), set()
    for cores in (1, 4):
        with ThreadPoolExecutor(cores) as pool:
            monkeypatch.setattr("thiele.base.kernels._threads", lambda _, pool=pool: pool)
            certificates.add(thiele.elect(election, 5).certificate_json)
    assert len(certificates) == 1


@pytest.mark.parametrize("unreachable", [10**6, 10**18, 10**40])
def test_a_huge_cost_for_unreachable_sites(unreachable):
    rng = random.Random(6)
    for rule in ("cc", "pav", "cc"):
        costs = [
            [rng.choice([unreachable, *rng.sample(range(99), 3)]) for _ in range(18)]
            for _ in range(9)
        ]
        check_exact({"costs": costs}, 2, rule)
