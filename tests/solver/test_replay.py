"""The check before a result is returned must not rest on the search's own code."""

import ast
import random
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import thiele
from tests.support import oracle
from tests.support.elections import KINDS, RULES, WEIGHTS, graph_election, random_election
from thiele.base.numbers import Exact, as_ints
from thiele.certificate.verify.election import Election
from thiele.certificate.verify.model import Model
from thiele.certificate.verify.question import parse_question
from thiele.certificate.verify.row_form import row_pricer
from thiele.certificate.verify.set_form import chains, set_pricer
from thiele.election.matrices.matrix import CostMatrix
from thiele.election.space import Space
from thiele.objective.costs import Objective
from thiele.request.rules import Rule
from thiele.solver import proof
from thiele.solver.model.quotas import WithQuotas
from thiele.solver.model.rows.problem import Rows
from thiele.solver.model.sets import problem as sets
from thiele.solver.model.sets.problem import Sets
from thiele.solver.proof.costing import Costing
from thiele.solver.proof.row_form import RowForm
from thiele.solver.proof.set_form import SetForm
from thiele.solver.proof.stated import StatedElection
from thiele.solver.rounding import dependent as rounding

GRAPH = graph_election(random.Random(5), 10, 40, 3)
_RNG = random.Random(2)
MATRIX = {"costs": [[_RNG.randrange(100) for _ in range(18)] for _ in range(30)]}


@pytest.fixture
def replay_alone(monkeypatch):
    """As for a large certificate, which does not go through verify.py."""
    thiele.elect(GRAPH, 1)
    monkeypatch.setattr("thiele.solver.run._SMALL_CERTIFICATE", -1)


def inflate_bound(monkeypatch, storage):
    honest = storage.bound

    def bound(self, prices):
        found = honest(self, prices)
        return found._replace(base=found.base + 1000 * found.scale)

    monkeypatch.setattr(storage, "bound", bound)


def inflate_restriction(monkeypatch):
    honest = Sets.restrict

    def restrict(self, elect, reject):
        child, carry = honest(self, elect, reject)
        child.constant += 1000
        return child, carry

    monkeypatch.setattr(Sets, "restrict", restrict)


def merge_wrongly(monkeypatch):
    honest = sets.merge

    def merge(ranges, where, saturated):
        classes = honest(ranges, where, saturated)
        return classes._replace(entries=classes.entries // 2)

    monkeypatch.setattr(sets, "merge", merge)


FAULTS = {
    "Sets.bound": (lambda patch: inflate_bound(patch, Sets), GRAPH, {}),
    "Rows.bound": (lambda patch: inflate_bound(patch, Rows), MATRIX, {}),
    "WithQuotas.bound": (
        lambda patch: inflate_bound(patch, WithQuotas),
        GRAPH,
        {"quotas": [{"candidates": ["c0", "c1"], "max": 2}]},
    ),
    "restrict": (inflate_restriction, GRAPH, {}),
    "merge": (merge_wrongly, GRAPH, {}),
    "unit": (
        lambda patch: patch.setattr("thiele.solver.posing.cost_unit", lambda _: 50),
        GRAPH,
        {},
    ),
}


@pytest.mark.usefixtures("replay_alone")
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_the_search_never_comes_back_as_a_proof(monkeypatch, fault):
    inject, election, terms = FAULTS[fault]
    least, _ = oracle.optimum(election, 4, "cc")
    inject(monkeypatch)
    if fault == "merge":
        with pytest.raises(thiele.ProofFailed, match="what the members cost"):
            thiele.elect(election, 4, rule="cc", max_ties=0, **terms)
        return
    result = thiele.elect(election, 4, rule="cc", max_ties=0, **terms)
    assert (result.optimal, result.lower_bound_exact <= least) == (False, True)
    assert "not proved optimal" in thiele.verify(result.certificate)


@pytest.mark.usefixtures("replay_alone")
@pytest.mark.parametrize(("storage", "election"), [(Sets, GRAPH), (Rows, MATRIX)])
def test_a_wrong_lp_value_is_never_returned(monkeypatch, storage, election):
    honest = storage.fractional_cost
    monkeypatch.setattr(storage, "fractional_cost", lambda *given: honest(*given) - 1)
    with pytest.raises(thiele.ProofFailed, match="lp_value"):
        thiele.elect(election, 4, method="rounding")


@pytest.mark.usefixtures("replay_alone")
def test_a_wrong_draw_is_never_returned(monkeypatch):
    honest = rounding.draw
    monkeypatch.setattr(rounding, "draw", lambda *given: np.roll(honest(*given), 1))
    with pytest.raises(thiele.ProofFailed, match="another committee"):
        thiele.elect(GRAPH, 4, method="rounding")


def test_the_replay_imports_nothing_of_the_search():
    imported = {
        f"{node.module}.{name.name}"
        for path in Path(proof.__file__).parent.glob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ImportFrom)
        for name in node.names
    }
    ours = {name for name in imported if name.startswith("thiele.solver.proof.")}
    barred = ("thiele.solver", "thiele.objective", "thiele.request")
    assert {name for name in imported - ours if name.startswith(barred)} == set()


def ignore_the_terms(monkeypatch, **instead):
    """The search then answers another question than the certificate states."""
    honest = Objective.asked
    monkeypatch.setattr(
        Objective, "asked", lambda election, request: honest(election, replace(request, **instead))
    )


SITES = MATRIX | {"candidates": [{"id": at, "cost": 9, "capacity": 30} for at in range(18)]}


@pytest.mark.usefixtures("replay_alone")
@pytest.mark.parametrize(
    ("terms", "instead"),
    [
        ({"rule": "pav"}, {"rule": Rule("slav")}),
        ({"rule": "cc", "radius": 5}, {"radius": 6}),
        ({"rule": "cc", "opening_costs": True}, {"opening_costs": False}),
        ({"rule": "monroe"}, {"rule": Rule("cc"), "capacities": True}),
        ({"rule": "monroe"}, {"rule": Rule("cc")}),
    ],
)
def test_a_search_for_another_cost_is_never_returned(monkeypatch, terms, instead):
    ignore_the_terms(monkeypatch, **instead)
    with pytest.raises(thiele.ProofFailed):
        thiele.elect(SITES, 4, **terms)


@pytest.mark.usefixtures("replay_alone")
def test_a_cover_of_the_wrong_radius_is_never_returned(monkeypatch):
    honest = CostMatrix.limit_beyond
    monkeypatch.setattr(CostMatrix, "limit_beyond", lambda costs, radius: honest(costs, 2 * radius))
    with pytest.raises(thiele.ProofFailed, match="uncovered"):
        thiele.elect(MATRIX, "fewest", radius=30)


@pytest.mark.usefixtures("replay_alone")
def test_wrong_distances_are_never_returned(monkeypatch):
    honest = Space.distances
    monkeypatch.setattr(Space, "distances", lambda *given: honest(*given) + 1)
    with pytest.raises(thiele.ProofFailed, match="distance"):
        thiele.elect({"points": {"voters": [[7, 1], [0, 0], [3, 4]]}}, 1, rule="cc")


@pytest.mark.sampled(4)
@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("kind", KINDS)
def test_any_prices_in_any_region_give_the_verifiers_bound(kind, weights):
    rng = random.Random(kind + weights)
    for given in (*RULES, *RULES, *RULES, None):
        election = thiele.parse_election(random_election(rng, kind, 8, weights=weights))
        if given is None and election.matrix is None:
            continue
        each_own = {"name": "fault-tolerant", "r": [rng.randint(1, 5) for _ in election.counts]}
        rule = Rule.parse(given or each_own)
        stated = thiele.elect(election, 4, rule=rule, time_limit=1e-9).certificate
        parsed = Election(stated["election"], stated["format"])
        model = Model(parsed, parse_question(stated, parsed.position))
        profile = election.rows() if rule.per_voter else election.profile
        costing = Costing(Model(StatedElection(profile), parse_question(stated, parsed.position)))
        forms = [(RowForm.of(costing), row_pricer(model))]
        if given is not None:
            forms.append((SetForm.of(costing), set_pricer(model, *chains(model))))
        for form, pricer in forms:
            shares = rng.sample([7, 7, 5, 4, 3, 2, 0, 0], 8)
            exact = Fraction(model.fractional_cost(dict(enumerate(shares)), 7), 7)
            assert form.fractional_cost(Exact(as_ints(shares), 7)) == exact
            members = rng.sample(range(8), 4)
            assert form.cost(np.array(sorted(members))) == model.cost(frozenset(members))
            compare_on_the_way_down(rng, costing, form, pricer)


def compare_on_the_way_down(rng, costing, form, pricer):
    elected, free = frozenset(), list(range(8))
    for _ in range(4):
        if rng.random() < 0.7:
            decided = free.pop(rng.randrange(len(free)))
            elected |= {decided} if rng.random() < 0.5 and len(elected) < 3 else set()
        form, scale = form.within(elected, free), rng.choice([1, 12, 2**40, 2**61, 10**40])
        is_sets = isinstance(form, SetForm)
        rows = (len(costing.profile), len(costing.drops))
        shape, top = (form.weights.shape, scale) if is_sets else (rows, 9 * scale)
        ticks = [rng.randint(-top // 4, top) for _ in range(np.prod(shape))]
        prices = as_ints(ticks).reshape(shape)
        expected, pricer = pricer(elected, free, {"scale": scale, "prices": prices.tolist()})
        assert form.bound(elected, free, prices, scale) == expected
