"""The pages that give an organiser the voters' links: as a list, as a CSV file and as slips.

The service stores no link. So the page that shows the links posts their tokens back to get the CSV file or
the slips.
"""

from collections.abc import Callable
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
from thiele.api.voting import clock, handing_out, inviting
from thiele.api.voting.handing_out import Json, Plan
from thiele.api.voting.voters import voter_json
from thiele.base.effort import expect
from thiele.base.errors import Conflict
from thiele.base.languages import speaking
from thiele.base.numbers import as_decimal, parse_whole
from thiele.election.model import known_fields
from thiele.formats.exports import as_csv
from thiele.formats.tables.cells import as_text
from thiele.store import announcements, invitations
from thiele.store.meetings import Meeting
from thiele.web import draft_form, typed_voters
from thiele.web.meeting_page import load
from thiele.web.rendering import PageRoute, rendered

router = APIRouter(route_class=PageRoute)

_EFFORT_OF_A_QR_CODE = 30_000
"""The effort for `expect` of drawing one QR code, which takes about three milliseconds."""
_SLIPS_AT_ONCE = 5000
"""The most slips on one page, about 600 sheets and 10 MB. A browser cannot lay out 100,000 to print."""


@router.post("/meetings/{id}/links")
async def new_links(work: Work, address: PublicAddress, id: str, body: RawBody) -> Response:
    """Open a draft with its own voters, or invite more. With `send`, those with an address get mail."""
    return await clock.minding(work, _new_links, work.owner, address, id, body)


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


def _handed_out(
    backend: Backend,
    owner: str,
    address: Address,
    id_: str,
    planner: Callable[[Session, Meeting], Plan],
) -> Response:
    """Carry out a plan for making links, and show the links that the organiser must hand out.

    If every link goes by mail, the response is 204, and the meeting's own page reports on the mails.
    """
    meeting, links = handing_out.carry_out(
        backend, lambda session, lock: load(session, owner, id_, lock=lock), address, planner
    )
    if not links["items"]:
        return Response(status_code=204)
    return rendered("voting/links.html", id=meeting.id, links=links, slips_at_once=_SLIPS_AT_ONCE)


def _new_links(backend: Backend, owner: str, address: Address, id_: str, body: bytes) -> Response:
    def plan(session: Session, meeting: Meeting) -> Plan:
        fields = (*typed_voters.FIELDS, "send", "revision")
        form = known_fields(parse_body(body), fields, "the request")
        given = {"send": form.get("send", False)}
        if "revision" not in form:
            given["voters"] = list(map(voter_json, typed_voters.read(form).voters))
        elif form["revision"] != draft_form.revision(meeting.row):
            raise Conflict("This draft was changed or opened meanwhile. Reload the page.")
        return inviting.invite(backend, address, given, session, meeting, may_show_links=True)

    return _handed_out(backend, owner, address, id_, plan)


def _further_links(
    backend: Backend, owner: str, address: Address, id_: str, body: bytes
) -> Response:
    def plan(session: Session, meeting: Meeting) -> Plan:
        given = known_fields(parse_body(body), schemas.NewReminders.model_fields, "the request")
        # An empty request leaves out the voters whose links go by mail, since the page has another button for
        # them.
        return inviting.remind(address, given, session, meeting, only_by_hand=not given)

    return _handed_out(backend, owner, address, id_, plan)


def _replaced_links(
    backend: Backend, owner: str, address: Address, id_: str, body: bytes
) -> Response:
    def plan(session: Session, meeting: Meeting) -> Plan:
        given = known_fields(parse_body(body), schemas.NewReplacements.model_fields, "the request")
        return inviting.replace(address, given, session, meeting)

    return _handed_out(backend, owner, address, id_, plan)


def _posted(body: bytes) -> tuple[list[str], int]:
    """The posted tokens, and the index among them of the first slip to print."""
    form = parse_qs(body.decode("ascii", "replace"))
    tokens = list(dict.fromkeys(" ".join(form.get("tokens", ())).split()))
    return tokens, parse_whole(form.get("first", ["0"])[0], "first")


def _links(session: Session, meeting: Meeting, address: Address, tokens: list[str]) -> list[Json]:
    """The links of the tokens that still belong to this meeting."""
    holders = invitations.holders(session, meeting.id, tokens)
    return [handing_out.link_json(voter, token, address) for voter, token in holders]


def _links_file(backend: Backend, owner: str, address: Address, id_: str, body: bytes) -> Response:
    expect(len(body))
    with backend.database.reading() as session:
        links = _links(session, load(session, owner, id_), address, _posted(body)[0])
    return download(inviting.mail_merge(links), "links")


def _slips_page(backend: Backend, owner: str, address: Address, id_: str, body: bytes) -> Response:
    expect(len(body))
    with backend.database.reading() as session:
        meeting, (tokens, first) = load(session, owner, id_), _posted(body)
        part = tokens[first : first + _SLIPS_AT_ONCE]
        expect(_EFFORT_OF_A_QR_CODE * len(part))
        links = _links(session, meeting, address, part)
    with speaking(meeting.row.details.get("language")):
        return rendered(
            "voting/slips.html",
            is_shared=True,
            name=announcements.of_meeting(meeting)["title"] if links else meeting.name,
            closes_at=meeting.row.closing_time,
            part=(first + 1, first + len(part), len(tokens)) if part != tokens else None,
            slips=[link | {"qr_code": _qr_code(link["url"])} for link in links],
        )


def _qr_code(url: str) -> Markup:
    """An SVG image that is black on white in any colour scheme, as scanners expect.

    The image does not contain the address as text, so it needs no escaping.
    """
    # Most of the time would go on trying all eight masks, and a random token suits any of them.
    code = segno.make_qr(url, error="M", mask=2)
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
