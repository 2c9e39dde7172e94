"""Routes for the voters' links."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response
from fastapi.responses import JSONResponse
from sqlalchemy.orm import Session

from thiele.api.backend import Backend
from thiele.api.handling.access import Owner
from thiele.api.handling.attempts import BodyAttempt
from thiele.api.handling.bodies import RawBody, documented_json, parse_body
from thiele.api.handling.downloads import download, file_schema
from thiele.api.handling.links import Address, PublicAddress
from thiele.api.handling.problems import documented
from thiele.api.isolation.work import Work
from thiele.api.schemas import voting as schemas
from thiele.api.service import Cursor, Limit, Shared
from thiele.api.voting import secrecy
from thiele.base.effort import PYTHON_STEP, expect
from thiele.base.errors import Conflict, InvalidInput, Place, Where, quoted
from thiele.base.iterables import as_list
from thiele.base.limits import MAX_INVITATIONS, check_limit
from thiele.base.notices import Notice, as_fields
from thiele.base.numbers import as_decimal, json_number, parse_non_negative, parse_whole
from thiele.election.model import check_id, known_fields
from thiele.formats.exports import Exported, as_csv
from thiele.formats.tables.cells import as_text
from thiele.store import elections, invitations, polls
from thiele.store.idempotency import Attempt
from thiele.store.invitations import Link, Voter

router = APIRouter(prefix="/v1/elections", tags=["voting"])

Format = Annotated[Literal["json", "csv"], Query(description="`csv` suits a mail merge.")]
_LINKS: dict[int | str, dict[str, Any]] = {201: {"content": {"text/csv": file_schema("text/csv")}}}


@router.post(
    "/{id}/invitations",
    status_code=201,
    response_model=schemas.VotingLinks,
    responses=_LINKS | documented(404, 409, 413),
    openapi_extra=documented_json(
        "NewInvitations",
        {"By name": {"voters": [{"label": "member 17"}]}, "Without names": {"count": 30}},
    ),
)
async def invite_voters(
    work: Work,
    attempt: BodyAttempt,
    address: PublicAddress,
    id: str,
    body: RawBody,
    format: Format = "json",
) -> Response:
    """Make a link for each voter. They are shown only this once, and the service sends no email.

    The election must be open, with no other ballots. It is secret from then on: until it closes,
    it gives no export, run or evaluation.
    """
    return await work.run(_invite, attempt, address, id, body, format)


@router.post(
    "/{id}/invitations/replacements",
    status_code=201,
    response_model=schemas.VotingLinks,
    responses=_LINKS | documented(404, 409, 413),
    openapi_extra=documented_json("NewReplacements", {"One link": {"labels": ["member 17"]}}),
)
async def replace_invitations(
    work: Work, address: PublicAddress, id: str, body: RawBody, format: Format = "json"
) -> Response:
    """Give new links to voters who have not voted. The old ones stop working, and this is recorded."""
    return await work.run(_replace, work.owner, address, id, body, format)


@router.get("/{id}/invitations", response_model=schemas.InvitationPage, responses=documented(404))
def list_invitations(
    service: Shared,
    owner: Owner,
    id: str,
    voted: bool | None = None,
    cursor: Cursor = None,
    limit: Limit = 200,
) -> Response:
    """Who has voted and who has not, in the order of inviting."""
    with service.database.reading() as session:
        elections.require(session, owner, id)
        rows, next_cursor = invitations.listed(session, id, voted, cursor, limit)
    return JSONResponse({"items": [row.to_json() for row in rows], "next_cursor": next_cursor})


def _invite(
    backend: Backend, attempt: Attempt, address: Address, id_: str, body: bytes, format: str
) -> Response:
    _require(backend, attempt.owner, id_)
    return _answer(invite(backend, attempt, address, id_, parse_voters(parse_body(body))), format)


def _replace(
    backend: Backend, owner: str, address: Address, id_: str, body: bytes, format: str
) -> Response:
    _require(backend, owner, id_)
    return _answer(replace_links(backend, owner, address, id_, body), format)


def _require(backend: Backend, owner: str, id_: str) -> None:
    """An unknown election is 404, whatever the body."""
    with backend.database.reading() as session:
        elections.require(session, owner, id_)


def invite(
    backend: Backend, attempt: Attempt, address: Address, id_: str, voters: Sequence[Voter]
) -> dict[str, Any]:
    with backend.database.writing() as session:
        if attempt.earlier(session) is not None:
            raise Conflict("these links were made already, and are shown only once; replace them")
        links = invitations.issue(
            session, elections.get(session, attempt.owner, id_, lock=True), voters
        )
        attempt.record(session, id_, {})
        return issued(session, address, id_, links)


def replace_links(
    backend: Backend, owner: str, address: Address, id_: str, body: bytes
) -> dict[str, Any]:
    given = known_fields(parse_body(body), schemas.NewReplacements.model_fields, "the request")
    if ("labels" in given) == (given.get("all_unused") is True):
        raise InvalidInput("give either labels or all_unused")
    labels = None
    if "labels" in given:
        labels = [check_id(each, "labels") for each in as_list(given["labels"], "labels")]
    with backend.database.writing() as session:
        links = invitations.replace(session, elections.get(session, owner, id_, lock=True), labels)
        return issued(session, address, id_, links)


def parse_voters(body: object) -> list[Voter]:
    given = known_fields(body, schemas.NewInvitations.model_fields, "the request")
    if len(given) != 1:
        raise InvalidInput("give either voters or count")
    if "count" in given:
        count = parse_whole(given["count"], "count", least=1)
        check_limit(count, MAX_INVITATIONS, "invitations")
        return [Voter(None)] * count
    listed = as_list(given["voters"], "voters")
    if not listed:
        raise InvalidInput.at("voters", "give at least one")
    check_limit(len(listed), MAX_INVITATIONS, "invitations")
    expect(10 * PYTHON_STEP * len(listed))
    voters = [_voter(each, Place("voters", at)) for at, each in enumerate(listed)]
    seen = set()
    for at, (label, _) in enumerate(voters):
        if label is not None and label in seen:
            raise InvalidInput.at(
                Place("voters", at), f"{quoted(label)} is listed twice, and would vote twice"
            )
        seen.add(label)
    return voters


def _voter(given: object, place: Where) -> Voter:
    fields = known_fields(given, schemas.NewVoter.model_fields, place)
    weight = parse_non_negative(fields.get("weight", 1), Place(place, "weight"))
    if not weight:
        raise InvalidInput.at(Place(place, "weight"), "it must be above 0")
    return Voter(
        check_id(fields["label"], Place(place, "label")) if "label" in fields else None, weight
    )


def issued(session: Session, address: Address, id_: str, links: Sequence[Link]) -> dict[str, Any]:
    invited = invitations.turnout(session, id_).invited
    notices = [*address.notices, *secrecy.notices(invited, have_voted=False)]
    if polls.of(session, id_).terms is None:
        text = "No `terms` were announced, so voters are told no rule, and closing counts nothing."
        notices.append(Notice.for_all("no-terms", text))
    return {"items": [link_json(link, address) for link in links], **as_fields(notices)}


def link_json(link: Link, address: Address) -> dict[str, Any]:
    url = address.of(f"/vote/{link.token}")
    return link._asdict() | {"weight": json_number(link.weight), "url": url}


def mail_merge(items: Sequence[Mapping[str, Any]]) -> Exported:
    rows = ([as_text(each["label"]), each["url"], as_decimal(each["weight"])] for each in items)
    return as_csv([["label", "url", "weight"], *rows])


def _answer(links: dict[str, Any], format: str) -> Response:
    answer = (
        JSONResponse(links) if format == "json" else download(mail_merge(links["items"]), "links")
    )
    answer.status_code, answer.headers["Cache-Control"] = 201, "no-store"
    return answer
