"""Requests, corner cases, and how an audit ends."""

import random
import signal
import subprocess
import sys
import threading

import pytest

import thiele
from tests.support.axiom_definitions import Example, recheck
from thiele.analysis.axioms import AXIOMS, AuditRequest, audit, core, schedule, solvers
from thiele.analysis.axioms.findings import Holds, Objection
from thiele.analysis.axioms.witnesses import Checker
from thiele.base import cp_sat


def example(ballots, members, seats=None, weights=None, candidates="abcdefg"):
    ballots = [set(ballot) - {"-"} for ballot in ballots.split()]
    weights = weights or [1] * len(ballots)
    return Example(candidates, ballots, weights, set(members), seats or len(members))


def answers(given, axioms=None, on_step=lambda: None, **options):
    request = AuditRequest.of(given.election, sorted(given.members), axioms, given.seats, **options)
    return audit(given.election, request, on_step)


RING = example("aef bef cfg dfg aeg beg", "abcd")
"""EJR+ fails, and it takes a search to see that no three voters share two candidates."""


@pytest.mark.parametrize(
    ("fields", "start"),
    [
        ({"members": "a"}, "members must be a list"),
        ({"members": ["z"]}, "members: 'z' is not"),
        ({"members": ["a", "a"]}, "members: 'a' is listed twice"),
        ({"members": []}, "members: name at least one"),
        ({"axioms": "jr"}, "axioms: give a list"),
        ({"axioms": []}, "axioms: give a list"),
        ({"axioms": ["jr", "EJR"]}, "axioms[1]: 'EJR' is not one of jr,"),
        ({"axioms": [["jr"]]}, "axioms[0]: "),
        ({"axioms": ["jr", "jr"]}, "axioms[1]: 'jr' is listed twice"),
        ({"size": 1}, "size: 1 is too few"),
        ({"size": 8}, "size: 8 seats"),
        ({"size": 2.5}, "size: 2.5"),
        ({"time_limit": 0}, "time_limit: it must be above 0 seconds"),
        ({"time_limit": float("nan")}, "time_limit: nan"),
        ({"time_limit": True}, "time_limit: True"),
    ],
)
def test_a_refusal_starts_with_its_field(fields, start):
    with pytest.raises(thiele.InvalidInput) as refusal:
        AuditRequest.of(RING.election, **{"members": ["a", "b"]} | fields)
    assert str(refusal.value).startswith(start)


def test_other_kinds_of_ballot_are_refused():
    document = {"kind": "ranking", "candidates": ["a", "b"], "ballots": [{"ranking": ["a"]}]}
    with pytest.raises(thiele.InvalidInput, match=r"^election: .*approval ballots.*ranking"):
        AuditRequest.of(thiele.parse_election(document), ["a"])


def test_a_request_survives_json():
    request = AuditRequest.of(RING.election, ["b", "a"])
    assert (request.axioms, request.size, request.time_limit) == (AXIOMS, 2, 60)
    assert AuditRequest.of(RING.election, **request.to_json()) == request


def test_importing_the_package_loads_no_solver():
    code = (
        "import sys, thiele.analysis.axioms; print({'ortools', 'scipy', 'numba'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_failure_of_jr_is_carried_to_the_others_with_no_time_at_all():
    given = example("a a b b", "ac")
    found = answers(given, time_limit=1e-9)
    for axiom in set(AXIOMS) - {"pareto"}:
        recheck(given, axiom, found[axiom]["witness"])
    assert found["jr"]["reason"] == (
        "JR fails: voters of weight 2 each approve 'b' but no member, and 2 is enough for a seat."
    )


def test_ejr_is_exact_where_the_agreements_can_be_listed():
    found = answers(RING, ["ejr", "ejr+"])
    assert (found["ejr"]["holds"], found["ejr"]["basis"]) == (True, "exact")
    assert found["ejr+"]["holds"] is False


def test_an_implied_answer_has_the_basis_of_its_source(monkeypatch):
    monkeypatch.setattr(schedule, "SHORTCUTS", ())
    pjr = answers(RING, ["ejr", "pjr"])["pjr"]
    assert pjr["basis"] == "solver"
    assert pjr["reason"] == "PJR holds, on the solver's word: it follows from EJR."


def test_an_election_with_many_ballots_is_read_to_its_end():
    ballots = [{"a", *(f"c{bit}" for bit in range(12) if row >> bit & 1)} for row in range(2500)]
    candidates = ["a", *(f"c{each}" for each in range(250))]
    given = Example(candidates, ballots, [1] * len(ballots), {"c200"}, 1)
    for answer in answers(given, ["jr", "core"]).values():
        assert answer["witness"]["size_exact"] == "2500"


def test_priceability_implies_pjr_only_if_every_seat_is_filled():
    found = answers(example("a b", "a", seats=2), ["priceability", "pjr"])
    assert [each["holds"] for each in found.values()] == [True, False]


def test_with_no_members_only_priceability_holds():
    found = answers(example("a b", "", seats=2))
    assert [axiom for axiom in found if found[axiom]["holds"] is not False] == ["priceability"]


def test_if_every_ballot_is_empty_everything_holds():
    found = answers(example("- -", "ab")).values()
    assert {(each["holds"], each["basis"]) for each in found} == {(True, "exact")}


def test_an_empty_ballot_raises_the_quota_and_a_weight_of_zero_does_not_count():
    assert answers(example("a b", "ac"))["core"]["holds"] is False
    assert answers(example("a b -", "ac"))["core"]["holds"] is True
    found = answers(example("a b", "ac", weights=[1, 0])).values()
    assert all(each["holds"] for each in found)


@pytest.mark.parametrize(("extra", "holds"), [(0, False), (1, True)])
def test_the_last_digit_of_a_weight_decides(extra, holds):
    given = example("aef bef c d", "abcd", weights=[10**40] * 3 + [10**40 + extra])
    for answer in answers(given, ["ejr", "fjr", "core"]).values():
        assert answer["holds"] is holds


@pytest.mark.parametrize("weight", [1, 1_234_577, 10**15 + 37])
def test_a_tie_in_priceability_is_settled_exactly(weight):
    given = example("ab c d", "ac", weights=[2 * weight, weight, 3], candidates="abcd")
    answer = answers(given, ["priceability"])["priceability"]
    assert (answer["holds"], answer["basis"]) == (weight > 1, "exact")


@pytest.mark.parametrize("axiom", AXIOMS)
def test_the_checker_refuses_every_objection_to_a_faultless_committee(axiom):
    checker = Checker(example("ab ab cd cd", "ac").election.profile, [0, 2], 2, lambda: None)
    rng = random.Random(0)
    for _ in range(300):
        count = 1 if axiom in ("jr", "ejr+") else rng.randint(0, 3)
        objection = Objection(
            tuple(rng.sample(range(4), count)),
            rng.randint(0, 2),
            tuple(rng.sample([0, 2], rng.randint(0, 2))),
            {each: rng.randint(-2, 2) for each in range(4)},
        )
        assert checker.check(axiom, objection) is None


@pytest.mark.parametrize("finding", [Objection((6,)), Holds("solver", "so it says")])
def test_a_search_that_is_wrong_stops_the_audit(finding, monkeypatch):
    wrong = schedule.Step("core", lambda instance, deadline: finding)
    monkeypatch.setattr(schedule, "SHORTCUTS", (wrong,))
    # Core stability would imply FJR, which this finds to fail.
    monkeypatch.setattr(schedule.Step, "is_needed", lambda step, verdicts: True)
    right = schedule.Step("fjr", lambda instance, deadline: Objection((4, 5), 2))
    monkeypatch.setattr(schedule, "SEARCHES", (right,))
    with pytest.raises(thiele.ProofFailed):
        answers(example("aef bef c d", "abcd"), ["core", "fjr"])


def test_a_problem_too_large_for_the_solver_is_unknown(monkeypatch):
    monkeypatch.setattr(solvers, "MAX_APPROVALS", 3)
    monkeypatch.setattr(schedule, "SHORTCUTS", ())
    answer = answers(RING, ["ejr"])["ejr"]
    assert (answer["holds"], answer["status"], answer["basis"]) == (None, "unknown", None)
    assert "at most 3" in answer["reason"]


def test_a_search_that_never_ends_leaves_time_for_the_next(monkeypatch):
    def endless(instance, deadline):
        while True:
            deadline.check()
            deadline.watch(lambda: threading.Event().wait(0.01))

    steps = (schedule.Step("pareto", endless), schedule.Step("core", core.shortcut))
    monkeypatch.setattr(schedule, "SHORTCUTS", steps)
    monkeypatch.setattr(schedule, "SEARCHES", ())
    found = answers(example("a b", "ab"), ["pareto", "core"], time_limit=1)
    assert found["pareto"] == {
        "holds": None,
        "status": "unknown",
        "witness": None,
        "basis": None,
        "reason": "Pareto optimality is unknown: the search ran out of time.",
    }
    assert found["core"]["holds"] is True


@pytest.fixture
def hard_search(monkeypatch):
    """An election whose core CP-SAT cannot settle for long, and an event set once it is trying."""
    rng = random.Random(0)
    ballots = [{str(each) for each in rng.sample(range(60), 15)} for _ in range(300)]
    candidates = [str(each) for each in range(60)]
    is_solving, solve = threading.Event(), cp_sat.cp_model.CpSolver.solve
    monkeypatch.setattr(
        cp_sat.cp_model.CpSolver, "solve", lambda *given: is_solving.set() or solve(*given)
    )
    monkeypatch.setattr(schedule, "SHORTCUTS", ())
    monkeypatch.setattr(schedule, "SEARCHES", (schedule.Step("core", core.search),))
    return Example(candidates, ballots, [1] * 300, set(candidates[:20]), 20), is_solving


def test_cp_sat_out_of_time_is_unknown(hard_search):
    assert answers(hard_search[0], ["core"], time_limit=0.3)["core"]["status"] == "unknown"


def cancel():
    raise InterruptedError


def press_ctrl_c():
    signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize(
    ("interrupt", "error"), [(cancel, InterruptedError), (press_ctrl_c, KeyboardInterrupt)]
)
def test_an_interruption_stops_cp_sat(interrupt, error, hard_search):
    given, is_solving = hard_search
    # A shell that starts the tests in the background has them ignore Ctrl-C.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(error):
            answers(given, ["core"], lambda: is_solving.is_set() and interrupt())
    finally:
        signal.signal(signal.SIGINT, previous)
    assert not any(thread.name.startswith("audit") for thread in threading.enumerate())
