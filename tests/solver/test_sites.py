"""Coverage, k-center, capacities and Monroe's rule, against brute force and published values."""

import random
from collections import Counter
from fractions import Fraction
from itertools import combinations

import pytest

import thiele
from tests.support import oracle
from tests.support.data import abcvoting_cases, cases, public
from tests.support.elections import KINDS, RULES, random_election
from tests.support.places import towns_with_depots


def random_sites(rng):
    values = rng.choice(
        [range(4), range(100), [0, 0.5, "1/3", 2, 7.25], [0, 1, 10**18, 10**18 + 1]]
    )
    sites = [
        {"id": f"s{at}", "cost": rng.choice([0, 1, 2, "7/2", 30]), "capacity": rng.randint(0, 9)}
        for at in range(rng.randint(2, 7))
    ]
    weights = [1, *(rng.choice([0, 1, 1, 2, 3]) for _ in range(rng.randint(1, 7)))]
    costs = [[rng.choice(values) for _ in sites] for _ in weights]
    return {"candidates": sites, "costs": costs, "voter_weights": weights}, rng.choice(values)


def random_terms(rng, election, budget=True):
    ids, terms = oracle.candidate_ids(election), {}
    for name, id_ in zip(("include", "exclude"), rng.sample(ids, 2)):
        if rng.random() < 0.25:
            terms[name] = [id_]
    if rng.random() < 0.3:
        terms["quotas"] = [{"candidates": rng.sample(ids, 2), rng.choice(["min", "max"]): 1}]
    if budget and rng.random() < 0.3:
        terms["budget"] = rng.choice([3, 6, 35])
    return terms


def is_allowed(election, members, terms):
    for quota in terms.get("quotas", ()):
        if (
            not quota.get("min", 0)
            <= len({*members} & {*quota["candidates"]})
            <= quota.get("max", 9)
        ):
            return False
    if "budget" in terms and spent(election, members) > terms["budget"]:
        return False
    return {*terms.get("include", ())} <= {*members} and {*terms.get("exclude", ())}.isdisjoint(
        members
    )


def spent(election, members):
    return sum(map(oracle.candidate_costs(election).get, members))


def check(election, size, sizes, cost_of, **terms):
    """`cost_of` gives None for members who cannot do the job."""
    ids = oracle.candidate_ids(election)
    committees = (members for count in sizes for members in combinations(ids, count))
    costs = {each: cost_of(each) for each in committees if is_allowed(election, each, terms)}
    least = min((cost for cost in costs.values() if cost is not None), default=None)
    if least is None:
        with pytest.raises(thiele.InvalidInput):
            thiele.elect(election, size, **terms)
        return None
    result = thiele.elect(election, size, **terms)
    assert result.cost_exact == result.lower_bound_exact == costs[result.members] == least
    verdict = thiele.verdict(result.certificate)
    assert (verdict["optimal"], verdict["question_sha256"]) == (True, result.question_sha256)
    return result


def worst(election, members):
    return max(min(map(row.get, members)) for weight, row in oracle.voters(election) if weight)


def as_approvals(election, radius):
    ballots = [
        {
            "approves": [id_ for id_ in row if row[id_] <= oracle.exact(radius)],
            "weight": str(weight),
        }
        for weight, row in oracle.voters(election)
    ]
    return {"candidates": election["candidates"], "ballots": ballots}


@pytest.mark.parametrize("seed", range(4))
def test_a_radius_makes_approvals_under_any_rule(seed):
    rng = random.Random(seed)
    for _ in range(25):
        (election, radius), rule = random_sites(rng), rng.choice(RULES)
        size, terms = (
            rng.randint(1, len(election["candidates"])),
            random_terms(rng, election, False),
        )
        costs = oracle.coster(as_approvals(election, radius), rule, size)
        check(
            election,
            size,
            [size],
            lambda each, of=costs: sum(of(each)),
            rule=rule,
            radius=radius,
            **terms,
        )


@pytest.fixture(params=["whole", "as on a large map"])
def _any_table(request, monkeypatch):
    if request.param != "whole":
        monkeypatch.setattr("thiele.solver.covering.state._FEW_CELLS", 0)
        monkeypatch.setattr("thiele.solver.covering.state._WORTH_CHOOSING_ROWS", 1)
        monkeypatch.setattr("thiele.solver.covering.state._FEW_ROWS_FOR_A_SITE", 0)


@pytest.mark.usefixtures("_any_table")
@pytest.mark.parametrize("seed", range(4))
def test_k_center_has_the_least_worst_cost(seed):
    rng = random.Random(seed)
    for _ in range(40):
        election, _ = random_sites(rng)
        size, terms = rng.randint(1, len(election["candidates"])), random_terms(rng, election)
        check(
            election,
            size,
            [size],
            lambda each, of=election: worst(of, each),
            rule="k-center",
            **terms,
        )


@pytest.mark.usefixtures("_any_table")
@pytest.mark.parametrize("seed", range(4))
def test_the_fewest_sites_cover_everyone(seed):
    rng = random.Random(seed)
    for _ in range(40):
        election, radius = random_sites(rng)

        def count(members, election=election, radius=radius):
            return len(members) if worst(election, members) <= oracle.exact(radius) else None

        check(election, "fewest", range(1, 8), count, radius=radius, **random_terms(rng, election))


@pytest.mark.sampled(4)
@pytest.mark.parametrize("seed", range(8))
def test_capacities_alone_and_with_other_terms(seed):
    rng = random.Random(seed)
    for _ in range(30):
        election, radius = random_sites(rng)
        terms, count = random_terms(rng, election), len(election["candidates"])
        terms |= {"rule": "k-median", "capacities": True, "opening_costs": rng.random() < 0.4}
        if rng.random() < 0.2 and "budget" not in terms:
            terms["radius"] = radius
        most = rng.randint(1, min(count, 4))
        fewest = rng.choice([1, most])
        rows = oracle.voters(as_approvals(election, radius) if "radius" in terms else election)
        held = {each["id"]: (0, each["capacity"]) for each in election["candidates"]}

        def cost(members, election=election, rows=rows, held=held, terms=terms):
            sent = oracle.transport_cost(rows, {id_: held[id_] for id_ in members})
            return (
                None if sent is None else sent + terms["opening_costs"] * spent(election, members)
            )

        size = most if fewest == most else {"min": fewest, "max": most}
        result = check(election, size, range(fewest, most + 1), cost, **terms)
        if result is not None and "radius" not in terms:
            check_assignments(election, result, held, terms)


def check_assignments(election, result, held, terms):
    served, loads, cost = Counter(), Counter(), 0
    for each in thiele.assignments(election, result.members, **terms):
        weight = Fraction(each["weight"])
        served[each["voter"]] += weight
        loads[each["candidate"]] += weight
        cost += weight * Fraction(each["cost"])
    assert list(served.values()) == election["voter_weights"]
    assert all(loads[id_] <= held[id_][1] for id_ in loads)
    assert cost + terms["opening_costs"] * spent(election, result.members) == result.cost_exact


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.thorough) for seed in range(1, 8))]
)
def test_splitting_on_areas_finds_what_branching_does(monkeypatch, seed):
    def winners():
        result = thiele.elect(
            towns_with_depots(seed), 5, rule="k-median", capacities=True, max_ties=10
        )
        assert thiele.verdict(result.certificate)["optimal"]
        return result.members, result.ties

    by_splits = winners()
    monkeypatch.setattr("thiele.solver.search.node_queue._MOST_HELD", 0)
    assert winners() == by_splits
    monkeypatch.setattr("thiele.solver.search.branching.fractional_area", lambda *_: None)
    assert winners() == by_splits


@pytest.mark.parametrize("kind", KINDS)
def test_monroe_makes_equal_districts(kind):
    rng = random.Random(kind)
    for _ in range(20):
        election = random_election(rng, kind, rng.randint(2, 6), rng.randint(1, 7))
        size, rows = rng.randint(1, min(len(election["candidates"]), 3)), oracle.voters(election)
        everyone = int(sum(weight for weight, _ in rows))
        limits = everyone // size, -(-everyone // size)

        def cost(members, rows=rows, limits=limits):
            return oracle.transport_cost(rows, dict.fromkeys(members, limits))

        check(election, size, [size], cost, rule="monroe", **random_terms(rng, election, False))


@pytest.mark.thorough
def test_monroe_elects_a_committee_that_abcvoting_lists():
    for election, size, winners in abcvoting_cases("monroe"):
        result = thiele.elect(election, size, rule="monroe")
        assert (result.optimal, result.members in winners) == (True, True)


def _is_large(case):
    return "pmed" in case["file"] and int(case["file"][10:-4]) > 15


@pytest.mark.sampled(4)
@pytest.mark.parametrize("case", cases("expected_sites.json", lambda case: case["file"], _is_large))
def test_published_values(case):
    terms = {name: value for name, value in case.items() if name not in ("file", "cost")}
    result = thiele.elect(public(case["file"]), **terms)
    assert abs(result.cost_exact - Fraction(case["cost"])) <= Fraction(1, 2000)
    assert thiele.verdict(result.certificate)["optimal"]


def test_existing_sites_stay_unless_excluded():
    election = {"candidates": ["a", {"id": "b", "existing": True}], "costs": [[1, 5], [1, 5]]}
    assert thiele.elect(election, 1).members == ("b",)
    assert thiele.elect(election, 1, exclude=["b"]).members == ("a",)


def test_a_refusal_says_who_is_out_of_reach_and_what_is_short():
    election = {
        "candidates": [{"id": "a", "capacity": 3}, {"id": "b", "capacity": 4}],
        "costs": [[1, 5], [9, 7]],
        "voter_weights": [5, 5],
        "voter_names": ["Harbour", "Hill"],
    }
    with pytest.raises(thiele.InvalidInput, match=r"within reach of .Hill.*covers everyone is 7"):
        thiele.elect(election, "fewest", radius=6)
    with pytest.raises(
        thiele.InvalidInput, match="at most 7 of the demand of 10, which is 3 short"
    ):
        thiele.elect(election, 2, rule="k-median", capacities=True)
    assert "capacit" in " ".join(thiele.elect(election, 2).warnings)
