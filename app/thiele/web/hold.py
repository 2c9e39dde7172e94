"""The form in which an organiser drafts a meeting, and the parts that it fetches during typing."""

from collections.abc import Callable
from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse, RedirectResponse

from thiele.api.backend import Backend
from thiele.api.handling.bodies import RawBody, parse_body
from thiele.api.handling.problems import problem
from thiele.api.isolation.work import Work
from thiele.api.voting import drafts, terms
from thiele.api.voting.voters import voter_json
from thiele.base.errors import Conflict, InvalidInput
from thiele.base.languages import LANGUAGES
from thiele.election.model import known_fields
from thiele.request.terms import TERMS
from thiele.store import elections, meetings
from thiele.store.tables import MeetingRow, new_id
from thiele.web import draft_form, typed_voters
from thiele.web.rendering import PageRoute, is_signed_in, rendered
from thiele.web.terms_form import form_terms, rules_for_a_vote

router = APIRouter(route_class=PageRoute)

_CANDIDATES_FOR_ONE_POST = 3
"""With at most this many candidates, the form proposes one seat.

They most likely stand for one post, and the usual three seats would elect them all.
"""
_IN_THE_FORM = ("size", "budget", "rule", "include", "exclude", "priority", "quotas", "tie_seed")
_SET_BY_THE_FORM = ("max_ties", "certificate_format")


@router.get("/hold")
async def hold_page(work: Work) -> Response:
    return await work.run(_form_page, work.owner, None, is_signed_in(work.request))


@router.get("/meetings/{id}/edit")
async def edit_page(work: Work, id: str) -> Response:
    return await work.run(_form_page, work.owner, id, is_signed_in(work.request))


@router.post("/hold")
async def save_new_draft(work: Work, body: RawBody) -> Response:
    return await work.run(_worded, _save, work.owner, None, body)


@router.post("/meetings/{id}/edit")
async def save_draft(work: Work, id: str, body: RawBody) -> Response:
    return await work.run(_worded, _save, work.owner, id, body)


@router.post("/hold/terms")
async def terms_part(work: Work, body: RawBody) -> Response:
    """The fields of one question that depend on its candidates."""
    return await work.run(_worded, _terms_part, body)


@router.post("/hold/voters")
async def voters_part(work: Work, body: RawBody) -> Response:
    """How a list of voters is read."""
    return await work.run(_worded, _voters_part, body)


def _worded(backend: Backend, answer: Callable[..., Response], *arguments: Any) -> Response:
    """Call `answer`, and turn invalid input into a problem document that names the form's field."""
    try:
        return answer(backend, *arguments)
    except InvalidInput as error:
        return problem(422, **draft_form.in_the_forms_words(error))


def _form_page(backend: Backend, owner: str, id_: str | None, signed_in: bool) -> Response:
    typed = None
    if id_ is not None:
        with backend.database.reading() as session:
            row = meetings.get(session, owner, id_).row
        if row.draft is None:
            return RedirectResponse(f"/meetings/{id_}", 303)
        typed = draft_form.as_typed(row)
    return rendered(
        "voting/hold.html",
        signed_in=signed_in,
        id=id_,
        typed=typed,
        languages=LANGUAGES,
        can_mail=backend.settings.smtp_url is not None,
    )


def _save(backend: Backend, owner: str, id_: str | None, body: bytes) -> Response:
    filled = meetings.new_row(new_id(), owner, "draft")
    if id_ is not None:
        with backend.database.reading() as session:
            filled = meetings.get(session, owner, id_).row
    form = known_fields(parse_body(body), draft_form.FIELDS, "the form")
    if id_ is not None:
        _require_unchanged(filled, form)
    drafts.fill(backend, filled, draft_form.as_body(form, filled))
    with backend.database.writing() as session:
        if id_ is None:
            session.add(filled)
        else:
            row = meetings.get(session, owner, id_, lock=True).row
            _require_unchanged(row, form)
            drafts.take_over(row, filled)
    return JSONResponse({"id": filled.id})


def _require_unchanged(row: MeetingRow, form: dict[str, Any]) -> None:
    if row.state != "draft":
        raise Conflict("This vote has opened meanwhile, so only an amendment can change it.")
    if form.get("revision") != draft_form.revision(row):
        raise Conflict(
            "This draft was changed elsewhere meanwhile. Reload the page to choose between that "
            "version and yours."
        )


def _terms_part(backend: Backend, body: bytes) -> Response:
    asked = draft_form.asked(parse_body(body))
    election, stored = draft_form.election_of(asked.document), asked.stored.get("terms")
    summary = elections.summary(election, None)
    if len(election.ids) <= _CANDIDATES_FOR_ONE_POST:
        summary["default_size"] = 1
    return rendered(
        "voting/hold_terms.html",
        election=summary,
        rules=rules_for_a_vote(summary),
        notices=asked.notices,
        stored=asked.stored,
        earlier=None if stored is None else _earlier(backend, asked.stored),
        unshown={
            name: value
            for name, value in (stored or {}).items()
            if name in TERMS
            and (
                name not in (*_IN_THE_FORM, *_SET_BY_THE_FORM)
                or (name == "size" and isinstance(value, dict) and value)
            )
        },
    )


def _earlier(backend: Backend, stored: dict[str, Any]) -> dict[str, Any]:
    """A stored question's terms, for filling the form.

    The quotas keep just the bounds that were given, without the defaults that checking adds.
    """
    checked = terms.checked_terms(backend, draft_form.election_of(stored), stored["terms"])
    quotas = [
        given | {"candidates": each["candidates"]}
        for given, each in zip(stored["terms"].get("quotas", []), checked["quotas"], strict=True)
    ]
    return form_terms(checked) | {"quotas": quotas}


def _voters_part(backend: Backend, body: bytes) -> Response:
    listed = typed_voters.read(known_fields(parse_body(body), typed_voters.FIELDS, "the form"))
    return rendered(
        "voting/hold_voters.html",
        voters=list(map(voter_json, listed.voters)),
        total_weight=float(sum(each.weight for each in listed.voters)),
        notices=listed.notices,
    )
