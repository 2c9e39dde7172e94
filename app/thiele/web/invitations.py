"""An organiser's view of the voters' links: new ones on the page, as a CSV and as slips.

The service keeps no link. So the page that shows them posts them back to get the CSV or the slips.
"""

from fractions import Fraction
from typing import Any
from urllib.parse import parse_qs

import segno
from fastapi import APIRouter, Response
from markupsafe import Markup
from sqlalchemy.orm import Session

from thiele.api.backend import Backend
from thiele.api.handling.bodies import RawBody, parse_body
from thiele.api.handling.downloads import download
from thiele.api.handling.links import Address, PublicAddress
from thiele.api.isolation.work import Work
from thiele.api.schemas import voting as schemas
from thiele.api.voting import inviting
from thiele.api.voting.voters import voter_json
from thiele.base.effort import expect
from thiele.base.errors import Conflict
from thiele.base.languages import speaking
from thiele.base.numbers import as_decimal
from thiele.election.model import known_fields
from thiele.formats.exports import as_csv
from thiele.formats.tables.cells import as_text
from thiele.store import announcements, invitations, keys
from thiele.store.meetings import Meeting
from thiele.web import draft_form, typed_voters
from thiele.web.meeting_page import load
from thiele.web.rendering import PageRoute, rendered

router = APIRouter(route_class=PageRoute)

_EFFORT_OF_A_QR_CODE = 100_000
"""Drawing a QR code takes about ten milliseconds."""


@router.post("/meetings/{id}/links")
async def new_links(work: Work, address: PublicAddress, id: str, body: RawBody) -> Response:
    """Open a draft with its own voters, or invite more. With `send`, those with an address get mail."""
    return await work.run(_new_links, work.owner, address, id, body)


@router.post("/meetings/{id}/reminders")
async def further_links(work: Work, address: PublicAddress, id: str, body: RawBody) -> Response:
    return await work.run(_further_links, work.owner, address, id, body)


@router.post("/meetings/{id}/replacements")
async def replaced_links(work: Work, address: PublicAddress, id: str, body: RawBody) -> Response:
    return await work.run(_replaced_links, work.owner, address, id, body)


@router.post("/meetings/{id}/links.csv")
async def links_file(work: Work, address: PublicAddress, id: str, body: RawBody) -> Response:
    return await work.run(_links_file, work.owner, address, id, body)


@router.post("/meetings/{id}/slips")
async def slips_page(work: Work, address: PublicAddress, id: str, body: RawBody) -> Response:
    return await work.run(_slips_page, work.owner, address, id, body)


@router.get("/meetings/{id}/turnout.csv")
@router.get("/elections/{id}/turnout.csv")
async def turnout_file(work: Work, id: str) -> Response:
    return await work.run(_turnout_file, work.owner, id)


def _shown(meeting: Meeting, links: dict[str, Any]) -> Response:
    """If every link goes by mail, the meeting's own page says what became of them."""
    if not links["items"]:
        return Response(status_code=204)
    return rendered("voting/links.html", id=meeting.id, links=links)


def _new_links(backend: Backend, owner: str, address: Address, id_: str, body: bytes) -> Response:
    with backend.database.writing() as session:
        meeting = load(session, owner, id_, lock=True)
        fields = (*typed_voters.FIELDS, "send", "revision")
        form = known_fields(parse_body(body), fields, "the request")
        given = {"send": form.get("send", False)}
        if "revision" not in form:
            given["voters"] = list(map(voter_json, typed_voters.read(form).voters))
        elif form["revision"] != draft_form.revision(meeting.row):
            raise Conflict("This draft was changed or opened meanwhile. Reload the page.")
        meeting, links = inviting.invite(
            backend, session, meeting, address, given, may_show_links=True
        )
    return _shown(meeting, links)


def _further_links(
    backend: Backend, owner: str, address: Address, id_: str, body: bytes
) -> Response:
    with backend.database.writing() as session:
        meeting = load(session, owner, id_, lock=True)
        given = known_fields(parse_body(body), schemas.NewReminders.model_fields, "the request")
        if not given:
            # The page has another button for those whose links go by mail.
            waiting = invitations.yet_to_vote(session, meeting.id, None, refusal="")
            given["labels"] = [each.label for each in waiting if not each.by_mail]
        links = inviting.remind(backend, session, meeting, address, given)
    return _shown(meeting, links)


def _replaced_links(
    backend: Backend, owner: str, address: Address, id_: str, body: bytes
) -> Response:
    with backend.database.writing() as session:
        meeting = load(session, owner, id_, lock=True)
        given = known_fields(parse_body(body), schemas.NewReplacements.model_fields, "the request")
        links = inviting.replace(backend, session, meeting, address, given)
    return _shown(meeting, links)


def _posted_links(
    session: Session, meeting: Meeting, address: Address, body: bytes
) -> list[dict[str, Any]]:
    """The links of the posted tokens that still belong to this meeting."""
    tokens = " ".join(parse_qs(body.decode("ascii", "replace")).get("tokens", ())).split()
    holders = invitations.holders(session, meeting.id)
    return [
        inviting.link_json(
            invitations.Link(row.label, row.email, Fraction(row.weight), token), address
        )
        for token in dict.fromkeys(tokens)
        if (row := holders.get(keys.digest(token)))
    ]


def _links_file(backend: Backend, owner: str, address: Address, id_: str, body: bytes) -> Response:
    with backend.database.reading() as session:
        links = _posted_links(session, load(session, owner, id_), address, body)
    return download(inviting.mail_merge(links), "links")


def _slips_page(backend: Backend, owner: str, address: Address, id_: str, body: bytes) -> Response:
    with backend.database.reading() as session:
        meeting = load(session, owner, id_)
        links = _posted_links(session, meeting, address, body)
    expect(_EFFORT_OF_A_QR_CODE * len(links))
    with speaking(meeting.row.details.get("language")):
        return rendered(
            "voting/slips.html",
            is_shared=True,
            name=announcements.of_meeting(meeting)["title"] if links else meeting.name,
            closes_at=meeting.row.closing_time,
            slips=[link | {"qr_code": _qr_code(link["url"])} for link in links],
        )


def _qr_code(url: str) -> Markup:
    """Black on white in any colour scheme, as scanners expect. It holds no text of the address."""
    code = segno.make_qr(url, error="M")
    return Markup(code.svg_inline(omitsize=True, light="#fff", svgclass=None, lineclass=None))


def _turnout_file(backend: Backend, owner: str, id_: str) -> Response:
    with backend.database.reading() as session:
        everyone = invitations.everyone(session, load(session, owner, id_).id)
    rows: list[list[object]] = [["label", "weight", "voted", "link replaced", "email"]]
    for each in (row.to_json() for row in everyone):
        voted, replaced = "yes" if each["voted"] else "no", " ".join(each["replaced_at"])
        label, email = as_text(each["label"]), as_text(each["email"] or "")
        rows.append([label, as_decimal(each["weight"]), voted, replaced, email])
    return download(as_csv(rows), "turnout")
