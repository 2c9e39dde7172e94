"""An organiser's view of the voters' links: new ones on the page, as a CSV and as slips.

The service keeps no link. So the page that shows them posts them back to get the CSV or the slips.
"""

from fractions import Fraction
from typing import Any
from urllib.parse import parse_qs

import segno
from fastapi import APIRouter, Response
from markupsafe import Markup

from thiele.api.backend import Backend
from thiele.api.handling.bodies import RawBody, parse_body
from thiele.api.handling.downloads import download
from thiele.api.handling.links import Address, PublicAddress
from thiele.api.isolation.work import Work
from thiele.api.voting.invitations import invite, link_json, mail_merge, replace_links
from thiele.base.effort import expect
from thiele.base.numbers import as_decimal
from thiele.election.model import known_fields
from thiele.formats.exports import as_csv
from thiele.formats.tables.cells import as_text
from thiele.store import elections, invitations, keys, polls
from thiele.store.idempotency import Attempt
from thiele.web import typed_lists
from thiele.web.rendering import PageRoute, rendered

router = APIRouter(prefix="/elections/{id}", route_class=PageRoute)

_EFFORT_OF_A_QR_CODE = 100_000
"""Drawing a QR code takes about ten milliseconds."""


@router.post("/links")
async def new_links(work: Work, address: PublicAddress, id: str, body: RawBody) -> Response:
    return await work.run(_new_links, work.owner, address, id, body)


@router.post("/replacements")
async def replaced_links(work: Work, address: PublicAddress, id: str, body: RawBody) -> Response:
    return await work.run(_replaced_links, work.owner, address, id, body)


@router.post("/links.csv")
async def links_file(work: Work, address: PublicAddress, id: str, body: RawBody) -> Response:
    return await work.run(_links_file, work.owner, address, id, body)


@router.post("/slips")
async def slips_page(work: Work, address: PublicAddress, id: str, body: RawBody) -> Response:
    return await work.run(_slips_page, work.owner, address, id, body)


@router.get("/turnout.csv")
async def turnout_file(work: Work, id: str) -> Response:
    return await work.run(_turnout_file, work.owner, id)


def _new_links(backend: Backend, owner: str, address: Address, id_: str, body: bytes) -> Response:
    form = known_fields(parse_body(body), ("voters", "have_weights", "count"), "the request")
    links = invite(backend, Attempt(owner), address, id_, typed_lists.invited(form))
    return rendered("voting/links.html", election_id=id_, links=links)


def _replaced_links(
    backend: Backend, owner: str, address: Address, id_: str, body: bytes
) -> Response:
    links = replace_links(backend, owner, address, id_, body)
    return rendered("voting/links.html", election_id=id_, links=links)


def _posted_links(
    backend: Backend, owner: str, address: Address, id_: str, body: bytes
) -> list[dict[str, Any]]:
    """The links of the posted tokens that still belong to this election."""
    tokens = " ".join(parse_qs(body.decode("ascii", "replace")).get("tokens", ())).split()
    by_digest = {keys.digest(token): token for token in tokens}
    with backend.database.reading() as session:
        elections.require(session, owner, id_)
        rows = invitations.everyone(session, id_)
    return [
        link_json(invitations.Link(row.label, Fraction(row.weight), by_digest[row.digest]), address)
        for row in rows
        if row.digest in by_digest
    ]


def _links_file(backend: Backend, owner: str, address: Address, id_: str, body: bytes) -> Response:
    return download(mail_merge(_posted_links(backend, owner, address, id_, body)), "links")


def _slips_page(backend: Backend, owner: str, address: Address, id_: str, body: bytes) -> Response:
    links = _posted_links(backend, owner, address, id_, body)
    expect(_EFFORT_OF_A_QR_CODE * len(links))
    with backend.database.reading() as session:
        name = elections.get(session, owner, id_).summary["name"]
        closes_at = polls.of(session, id_).closing_time
    slips = [link | {"qr_code": _qr_code(link["url"])} for link in links]
    return rendered(
        "voting/slips.html", is_shared=True, name=name, closes_at=closes_at, slips=slips
    )


def _qr_code(url: str) -> Markup:
    """Black on white in any colour scheme, as scanners expect. It holds no text of the address."""
    code = segno.make_qr(url, error="M")
    return Markup(code.svg_inline(omitsize=True, light="#fff", svgclass=None, lineclass=None))


def _turnout_file(backend: Backend, owner: str, id_: str) -> Response:
    with backend.database.reading() as session:
        elections.require(session, owner, id_)
        invited = [row.to_json() for row in invitations.everyone(session, id_)]
    rows: list[list[object]] = [["label", "weight", "voted", "link replaced"]]
    for each in invited:
        voted, replaced = "yes" if each["voted"] else "no", " ".join(each["replaced_at"])
        rows.append([as_text(each["label"]), as_decimal(each["weight"]), voted, replaced])
    return download(as_csv(rows), "turnout")
