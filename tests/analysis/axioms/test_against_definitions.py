"""Every audit, and every step of one by itself, against the definitions on small elections."""

import json
import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

from tests.support.axiom_definitions import DEFINITIONS, Example, recheck
from thiele.analysis.axioms import AXIOMS, AuditRequest, audit, groups, priceability
from thiele.analysis.axioms.findings import Holds, Undecided
from thiele.analysis.axioms.instance import Instance
from thiele.analysis.axioms.schedule import SEARCHES, SHORTCUTS
from thiele.analysis.axioms.witnesses import Checker
from thiele.base import cp_sat
from thiele.base.deadline import Deadline

WEIGHTS = {
    "unit": lambda rng: 1,
    "fractions": lambda rng: Fraction(rng.randint(0, 6), rng.randint(1, 3)),
    "near ties": lambda rng: 10**30 + rng.randint(-1, 1),
    "far apart": lambda rng: Fraction(10) ** rng.choice([-40, 0, 0, 0, 40]),
}
BEYOND_FLOATS = ("near ties", "far apart")


def draw(seed, weights):
    rng = random.Random(seed)
    candidates, ballots, members, seats = slate_votes(rng) if seed % 3 else one_member_each(rng)
    drawn = [WEIGHTS[weights](rng) for _ in ballots]
    return Example(candidates, ballots, [drawn[0] or 1, *drawn[1:]], members, seats)


def one_member_each(rng):
    """EJR+ mostly fails, and the rest turns on how the other approvals overlap."""
    ballots = [
        {member, *rng.sample("efg", 2)} for member in "abcd" + "".join(rng.sample("abcd", 2))
    ]
    return "abcdefg", ballots, set("abcd"), 4


def slate_votes(rng):
    """Ballots are noisy copies of a few slates, so that groups agree on something."""
    candidates = "abcdefg"[: rng.randint(4, 7)]
    slates = [{c for c in candidates if rng.random() < 0.5} for _ in range(rng.randint(1, 3))]
    ballots = [
        rng.choice(slates) ^ {c for c in candidates if rng.random() < 0.25}
        for _ in range(rng.randint(3, 6))
    ]
    seats = rng.randint(2, len(candidates) - 1)
    popularity = rng.choice([-1, 0, 0, 1])
    ranked = sorted(
        candidates, key=lambda c: rng.gauss(-popularity * sum(c in each for each in ballots), 1)
    )
    return candidates, ballots, set(ranked[: seats - (rng.random() < 0.2)]), seats


def check_audit(example, truth, axioms, may_be_unknown):
    request = AuditRequest.of(example.election, sorted(example.members), axioms, example.seats)
    answers = json.loads(json.dumps(audit(example.election, request)))
    assert list(answers) == axioms
    for axiom, answer in answers.items():
        if answer["holds"] is None and axiom == "priceability" and may_be_unknown:
            continue
        assert answer["holds"] is truth[axiom], (axiom, example)
        if truth[axiom]:
            assert (answer["status"], answer["witness"]) == ("holds", None)
        else:
            assert (answer["status"], answer["basis"]) == ("fails", "exact")
            recheck(example, axiom, answer["witness"])


def check_step(example, truth, step, may_be_unknown):
    """Whether it settled the axiom."""
    profile, members = example.election.profile, example.election.positions(example.members)
    instance = Instance.of(profile, np.array(members, dtype=int), example.seats)
    try:
        finding = step.run(instance, Deadline())
    except Undecided:
        assert may_be_unknown
        assert step in SEARCHES[:2], "only the linear programs depend on floats"
        return False
    if finding is None:
        return False
    assert isinstance(finding, Holds) is truth[step.axiom], (step, example)
    if not truth[step.axiom]:
        witness = Checker(profile, members, example.seats, lambda: None).check(step.axiom, finding)
        recheck(example, step.axiom, witness)
    return True


@pytest.fixture
def solves(monkeypatch):
    """Grows by one with each call of CP-SAT."""
    calls, is_feasible = [], cp_sat.Program.is_feasible
    monkeypatch.setattr(cp_sat.Program, "is_feasible", lambda p: calls.append(1) or is_feasible(p))
    return calls


def compare(seeds, weights, solves):
    """Counts the answers that searches gave, leaving out any that needed no solver."""
    seen, may_be_unknown = Counter(), weights in BEYOND_FLOATS
    for seed in seeds:
        example = draw(seed, weights)
        truth = {axiom: holds(example) for axiom, holds in DEFINITIONS.items()}
        check_audit(example, truth, list(AXIOMS), may_be_unknown)
        check_audit(example, truth, random.Random(seed).sample(AXIOMS, 2), may_be_unknown)
        for step in (*SHORTCUTS, *SEARCHES):
            solves.clear()
            is_settled = check_step(example, truth, step, may_be_unknown)
            if is_settled and (solves or step is SEARCHES[0]):
                seen[step.axiom, truth[step.axiom]] += 1
    return seen


@pytest.mark.parametrize("weights", WEIGHTS)
def test_audits_equal_the_definitions(weights, solves):
    seen = compare(range(9), weights, solves)
    assert {holds for _, holds in seen} == {True, False}


@pytest.mark.thorough
@pytest.mark.parametrize("weights", WEIGHTS)
def test_every_search_is_seen_to_hold_and_to_fail(weights, solves):
    seen = compare(range(9, 409), weights, solves)
    assert set(seen) == {(step.axiom, holds) for step in SEARCHES for holds in (True, False)}


@pytest.mark.parametrize("count", [6, pytest.param(150, marks=pytest.mark.thorough)])
@pytest.mark.parametrize("weights", ["fractions", "far apart"])
def test_guessed_payments_change_no_answer(count, weights, monkeypatch):
    monkeypatch.setattr(priceability, "_FEW_APPROVALS", 0)
    for seed in range(2000, 2000 + count):
        example = draw(seed, weights)
        truth = {"priceability": DEFINITIONS["priceability"](example)}
        check_audit(example, truth, ["priceability"], weights in BEYOND_FLOATS)


@pytest.mark.parametrize("count", [8, pytest.param(200, marks=pytest.mark.thorough)])
def test_the_coarsest_rounding_of_weights_changes_no_answer(count, solves, monkeypatch):
    monkeypatch.setattr(groups, "_FINEST", 1)
    assert compare(range(1000, 1000 + count), "fractions", solves)
