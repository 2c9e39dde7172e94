"""Converts between a stored draft and the form in which an organiser edits it.

The API accepts more than the form has fields for. So each question in the form carries its stored version
as `stored`, and saving replaces only what the organiser has changed.
"""

import hashlib
import json
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from thiele.api.voting import drafts
from thiele.api.voting.voters import voter_json
from thiele.base.errors import InvalidInput, Place
from thiele.base.iterables import as_list
from thiele.base.notices import Notice
from thiele.election.model import Election, check_text, choice, known_fields
from thiele.formats.json_election import parse_election
from thiele.formats.typed_numbers import plain_terms
from thiele.store.tables import MeetingRow
from thiele.web import typed_lists, typed_voters, words

Json = dict[str, Any]

_DETAILS = ("name", "description", "organiser", "contact", "language", "quorum")
FIELDS = (*_DETAILS, "receipts", "closes_at", *typed_voters.FIELDS, "questions", "revision")
_LIMITS = ("min_approvals", "max_approvals", "max_score")
_OF_A_QUESTION = (
    *("name", "description", "kind", "threshold", "candidates"),
    *(*_LIMITS, "terms", "stored"),
)
_KINDS = ("approval", "ranking", "utility", "budget", "motion")
_LABELS = {
    "name": "title",
    "description": "note",
    "closes_at": "closing time",
    "count": "number of links",
    "size": "seats",
    "min_approvals": "ticks at least",
    "max_approvals": "ticks at most",
    "max_score": "highest score",
    "include": "sitting members",
    "exclude": "withdrawn",
    "priority": "tie order",
    "tie_seed": "text for the lot",
}
"""What the form calls a field, where the API has another word."""


class Asked(NamedTuple):
    """What was read from a question's kind and its typed list of candidates."""

    document: Json
    notices: tuple[Notice, ...]
    stored: Json
    """The question as it is stored. Empty if the question is new, or if its kind was changed."""


def election_of(question: Mapping[str, Any]) -> Election:
    listed = {name: question.get(name) for name in ("kind", "candidates", "unit")}
    return parse_election(listed | {"state": "open"})


def revision(row: MeetingRow) -> str:
    """A hash of the draft, which is checked so that one window does not overwrite another's work."""
    said = [row.details, row.draft, row.closes_at, row.receipts_token is not None]
    return hashlib.sha256(json.dumps(said, sort_keys=True).encode()).hexdigest()


def as_typed(row: MeetingRow) -> Json:
    """The values that fill the form for a stored draft."""
    assert row.draft is not None
    questions = list(map(_question_as_typed, row.draft["questions"]))
    if [each["name"] for each in questions] == [row.details["name"]]:
        questions[0]["name"] = ""
    return (
        {name: str(row.details.get(name, "")) for name in _DETAILS}
        | typed_voters.as_typed(row.draft["voters"])
        | {"receipts": row.receipts_token is not None, "closes_at": row.closing_time}
        | {"questions": questions, "revision": revision(row)}
    )


def _question_as_typed(stored: Json) -> Json:
    typed = {"name": stored["name"], "description": stored["description"] or "", "stored": stored}
    if "motion" in stored:
        return typed | {"kind": "motion", "threshold": str(stored["motion"]["threshold"] or "")}
    return typed | {"kind": _kind(stored), "candidates": _candidates_as_typed(stored)}


def _kind(stored: Json) -> str:
    is_budget = stored["kind"] == "approval" and words.has_costs(stored)
    return "budget" if is_budget else str(stored["kind"])


def _candidates_as_typed(stored: Json) -> str:
    return typed_lists.as_typed(
        stored["candidates"], stored["unit"], have_costs=_kind(stored) == "budget"
    )


def as_body(form: Json, earlier: MeetingRow | None) -> Json:
    """The body of `PUT /v1/meetings/{id}` for what was typed."""
    body: Json = {name: form.get(name) or None for name in (*_DETAILS, "closes_at", "receipts")}
    body["quorum"] = _share(body["quorum"])
    typed = as_list(form.get("questions", []), "questions")
    body["questions"] = []
    for number, question in enumerate(typed):
        with drafts.at("questions", number):
            body["questions"].append(_question(question, body["name"] if len(typed) == 1 else None))
    kept = earlier.draft["voters"] if earlier is not None and earlier.draft else []
    listed = {name: form[name] for name in typed_voters.FIELDS if form.get(name)}
    if listed == {name: text for name, text in typed_voters.as_typed(kept).items() if text}:
        return body | {"voters": kept}
    voters = typed_voters.read(listed).voters if listed.keys() & {"voters", "count"} else []
    return body | {"voters": list(map(voter_json, voters))}


def _share(typed: Any) -> Any:
    """A typed share as the API takes it. People write 60% or 66,7 % as readily as 3/5."""
    if not isinstance(typed, str):
        return typed
    text = "".join(typed.split()).replace(",", ".")
    if percent := re.fullmatch(r"([0-9]{1,3}(\.[0-9]{1,20})?)%", text):
        return str(Decimal(percent[1]) / 100)
    return text or None


def _question(body: object, title_of_the_vote: str | None) -> Json:
    typed = known_fields(body, _OF_A_QUESTION, "the question")
    question = {
        "name": check_text(typed.get("name", ""), "name").strip() or title_of_the_vote,
        "description": typed.get("description") or None,
    }
    if typed.get("kind") == "motion":
        return question | {"motion": {"threshold": _share(typed.get("threshold"))}}
    document, _, stored = asked(typed)
    limits = {name: typed.get(name, stored.get(name)) for name in _LIMITS}
    terms = _terms(typed.get("terms", {}), stored.get("terms", {}))
    given = {name: value for name, value in limits.items() if value != ""}
    return question | document | given | {"terms": terms}


def asked(body: object) -> Asked:
    """Read a question's candidates. If the list was not edited, the stored candidates are kept."""
    typed = known_fields(body, _OF_A_QUESTION, "the question")
    kind, stored = choice(typed.get("kind"), _KINDS[:-1], "kind"), _stored(typed.get("stored"))
    if stored and _kind(stored) != kind:
        stored = {}
    document: Json = {"kind": "approval" if kind == "budget" else kind, "unit": stored.get("unit")}
    if stored and typed.get("candidates") == _candidates_as_typed(stored):
        return Asked(document | {"candidates": stored["candidates"]}, (), stored)
    listed = typed_lists.candidates(typed.get("candidates"), have_costs=kind == "budget")
    document["candidates"] = _with_stored_facts(listed.documents, stored.get("candidates", []))
    document["unit"] = listed.currency or document["unit"]
    return Asked(document, listed.notices, stored)


def _stored(given: object) -> Json:
    """A question's stored version. The page sends it back, so it is checked like any other input."""
    if not isinstance(given, Mapping) or "motion" in given:
        return {}
    election, terms = election_of(given), given.get("terms")
    return {
        **given,
        "unit": given.get("unit"),
        "kind": election.kind,
        "candidates": [each.to_json() for each in election.candidates],
        "terms": dict(terms) if isinstance(terms, Mapping) else {},
    }


def _with_stored_facts(typed: list[Json], stored: list[Json]) -> list[Json]:
    """Give each typed candidate the id and the facts of the stored candidate with that name.

    A candidate whose name was corrected is matched by position instead. That needs a list of unchanged
    length, and a stored id that differs from the stored name.
    """
    by_name, names = {each["name"]: each for each in stored}, {each["id"] for each in typed}
    if len(typed) == len(stored):
        for new, old in zip(typed, stored, strict=True):
            if old["name"] not in names and old["id"] != old["name"]:
                by_name.setdefault(new["id"], old)
    return [
        earlier | each | {"id": earlier["id"], "name": each["id"]}
        if (earlier := by_name.get(each["id"]))
        else each
        for each in typed
    ]


def _terms(typed: object, stored: Json) -> Json:
    """The stored terms with the typed changes. A term that was emptied is dropped."""
    if not isinstance(typed, Mapping):
        raise InvalidInput.at("terms", "must be an object", joint=" ")
    changed = {name: value for name, value in typed.items() if value != stored.get(name)}
    kept = {name: value for name, value in stored.items() if name not in changed}
    # The size `{}` is kept, because it means that the budget decides how many candidates win.
    return kept | plain_terms(
        {name: value for name, value in changed.items() if value or value == {}}
    )


def in_the_forms_words(error: InvalidInput) -> Json:
    """The `detail` of a fault, with the `question` and the `field` in which the page should show it."""
    steps = list(Place(error.place)) if error.place is not None else []
    question = None
    if steps[:1] == ["questions"] and steps[1:]:
        question, steps = int(steps[1]), steps[2:]
    steps = [step for step in steps if step not in ("terms", "motion")]
    parts = [] if question is None else [f"Question {question + 1}"]
    for step in steps:
        parts.append(f"number {step + 1}" if isinstance(step, int) else _LABELS.get(step, step))
    detail = ", ".join(parts) + error.problem if parts else str(error)
    return {
        "detail": words.sentence(detail),
        "question": question,
        "field": next(iter(steps), None),
    }
