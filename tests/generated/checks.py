"""Holding `thiele.elect` against brute force, both verifiers and the variants of one case."""

import json
from contextlib import suppress
from fractions import Fraction
from unittest import mock

import thiele
from tests.generated.brute_force import Question
from tests.generated.cases import draw
from tests.generated.counts import Count, TooLong
from tests.generated.variants import variant
from tests.support.javascript import agreed_outcome
from tests.support.records import record_of
from thiele.base import kernels


def check(seed):
    """Returns the result, or None if the request was rightly refused."""
    case = draw(seed)
    try:
        return _check(case, seed)
    except Exception as error:
        error.add_note(f"seed {seed!r}: {json.dumps(case._asdict())}")
        raise


def _check(case, seed):
    result = checked_run(case, is_compiled=True)
    uncompiled = checked_run(case, is_compiled=False)
    if result is None:
        return None
    question = Question(*case)
    if "time_limit" not in case.terms:
        assert uncompiled.members == result.members
    name, changed, new_ids, keeps_winners = variant(case, seed)
    try:
        other = checked_run(changed, is_compiled=True)
        has_one_answer = question.is_counted or (question.max_ties and _is_thorough(case.terms))
        if keeps_winners and has_one_answer:
            assert set(other.members) == {new_ids[id_] for id_ in result.members}
    except Exception as error:
        error.add_note(f"after {name}: {json.dumps(changed._asdict())}")
        raise
    return result


def _is_thorough(terms):
    return not terms.keys() & {"gap", "time_limit", "method"}


def checked_run(case, is_compiled):
    question = Question(*case)
    # Kernels run as plain Python for as long as this allowance lasts.
    with mock.patch.object(kernels, "_uncompiled_seconds_left", 0 if is_compiled else 600):
        try:
            result = thiele.elect(case.election, **case.terms)
        except thiele.InvalidInput:
            if not (question.must_be_refused or _may_be_refused(case, question)):
                raise
            return None
    assert not question.must_be_refused, "the request should have been refused"

    outcome = agreed_outcome(record_of(result))
    assert outcome["valid"], outcome["reason"]
    [verdict] = outcome["verdict"]["questions"]
    assert (verdict["members"], verdict["optimal"]) == (list(result.members), result.optimal)
    assert verdict["question_sha256"] == result.question_sha256
    assert result.certificate["format"] <= (case.terms.get("certificate_format") or 3)
    if result.spent_exact is not None:
        assert result.spent_exact == sum(question.costs[id_] for id_ in result.members)
    explanation = thiele.explain(result)
    json.dumps([result.to_json(), explanation], allow_nan=False)
    if question.is_counted:
        _check_count(question, result, explanation["audits"])
    else:
        _check_search(question, result, explanation)
        _check_tie_break(question, result, verdict)
    return result


def _may_be_refused(case, question):
    """Format 2 cannot hold a corrected count, and with no time a cover within limits may be missed."""
    if question.is_counted and case.terms.get("certificate_format") == 2:
        newest = thiele.elect(case.election, **case.terms | {"certificate_format": 4})
        return newest.certificate["format"] == 3
    return question.wants_fewest and "time_limit" in case.terms and _has_limits(question)


def _has_limits(question):
    return question.budget is not None or "quotas" in question.terms


def _check_count(question, result, audits):
    with suppress(TooLong):
        assert set(result.members) == set(Count(question).members())
    if question.budget is not None:
        assert result.spent_exact <= question.budget
    if question.exclude:
        return
    if question.name == "equal-shares" and question.election.get("kind") == "approval":
        assert all(each["holds"] for each in audits.values()), audits
    if question.name in ("stv", "meek") and (witness := audits["psc"]["witness"]):
        # Cutting a ballot's value to five decimals can lose a coalition this much.
        assert witness["size"] < witness["needed"] * (1 + 1e-4), witness


def _check_search(question, result, explanation):
    members, least = result.members, question.ranked[0][0]
    assert question.allows(set(members))
    assert question.fewest <= len(members) <= question.most
    cost = question.cost(members)
    if not question.is_lexicographic:
        assert result.lower_bound_exact <= least <= cost == result.cost_exact
    if result.optimal:
        assert cost == least
    if "time_limit" not in question.terms and "method" not in question.terms:
        assert result.cost_exact <= result.lower_bound_exact * (
            1 + Fraction(question.terms.get("gap", 0))
        )
    if len(members) == question.most or not question.is_lexicographic:
        assert Fraction(explanation["cost_exact"]) == result.cost_exact

    best = [committee for each, committee in question.ranked if each == least]
    if question.max_ties and _is_thorough(question.terms):
        assert [members, *result.ties] == best[: 1 + question.max_ties]
    assert set(result.ties or ()) <= set(best)
    assert result.unique in (None, len(best) == 1)


def _check_tie_break(question, result, verdict):
    """`question.ranked` has equally good committees in the tie order."""
    if verdict["tie_order"] is None:
        return
    first = question.ranked[0][1]
    assert not verdict["first_among_equals"] or result.members == first
    if _is_thorough(question.terms):
        assert (verdict["first_among_equals"], verdict["doubts"]) == (True, [])
        assert "tie-break-not-proved" not in [each.code for each in result.notices]
