"""Checking how a question is to be counted, before any ballot is cast."""

import time
from dataclasses import replace
from datetime import datetime
from typing import Any

from thiele.api.backend import Backend
from thiele.api.runs import checked_request
from thiele.api.schemas import voting as schemas
from thiele.api.schemas.requests import Terms
from thiele.base.errors import InvalidInput, Place, quoted
from thiele.base.faults import inside
from thiele.base.numbers import parse_whole
from thiele.election.model import Election, check_text, known_fields
from thiele.formats.json_election import with_ballots
from thiele.request.terms import DEFAULT_TIES

_LAST_YEAR = 9000
"""The latest year for a closing time. It is well inside what a date can hold in any time zone."""


def checked_terms(backend: Backend, election: Election, given: object) -> dict[str, Any]:
    """The terms as a question stores them. Terms that could never be counted are refused."""
    asked = known_fields(given, Terms.model_fields, "terms")
    has_format = "certificate_format" in asked
    with inside("terms"):
        terms = checked_request(backend, _with_stand_ins(election), asked).to_stored()
    if not has_format:
        terms["certificate_format"] = max(terms["certificate_format"], 2)
    standing = len(election.ids) - len(terms["exclude"])
    if standing < max(election.min_approvals or 0, 1):
        raise InvalidInput.at(
            Place("terms", "exclude"), f"that leaves {standing} on the ballot, which is too few"
        )
    return terms


def at_full_effort(backend: Backend, terms: dict[str, Any]) -> dict[str, Any]:
    """The terms of the announced count: the service's longest time limit, no gap, and a search for ties.

    A search that stops early can elect another committee, so the organiser may not set these limits.
    """
    return terms | {
        "time_limit": backend.settings.max_time_limit,
        "gap": 0,
        "max_ties": terms["max_ties"] or DEFAULT_TIES,
    }


def _with_stand_ins(election: Election) -> Election:
    """The election with made-up ballots that support everyone, since terms are checked on ballots."""
    ids = list(election.ids)
    ballots: dict[str, list[Any]] = {
        "approval": [ids],
        "ranking": [{"ranking": ids}, {"ranking": ids[::-1]}],
        "utility": [{"scores": dict.fromkeys(ids, 1)}],
    }
    unlimited = replace(election, min_approvals=None, max_approvals=None)
    return with_ballots(unlimited, ballots[election.kind])


def checked_closing_time(given: object) -> datetime:
    text = check_text(given, "closes_at")
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        moment = None
    if moment is None or moment.tzinfo is None or moment.year > _LAST_YEAR:
        raise InvalidInput.at(
            "closes_at",
            f"{quoted(given)} is not a time with a zone, such as 2030-05-01T18:00+02:00",
        )
    if moment.timestamp() <= time.time():
        raise InvalidInput.at("closes_at", f"{quoted(given)} has passed")
    return moment


def checked_max_score(given: object) -> int:
    if (score := parse_whole(given, "max_score", least=1)) > schemas.HIGHEST_MAX_SCORE:
        raise InvalidInput.at("max_score", f"at most {schemas.HIGHEST_MAX_SCORE}")
    return score


def checked_flag(given: dict[str, Any], name: str) -> bool:
    """The boolean field `name`, or False if the field is left out."""
    if type(flag := given.get(name, False)) is not bool:
        raise InvalidInput.at(name, f"{quoted(flag)} is not true or false")
    return flag
