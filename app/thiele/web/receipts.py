"""The public list of receipts: each code with its ballot, once the vote has closed."""

from collections.abc import Iterator
from typing import NamedTuple

from fastapi import APIRouter, Request, Response

from thiele.api.backend import Backend
from thiele.api.handling.downloads import election_file
from thiele.api.isolation.work import Caller, visitor
from thiele.api.service import Service, Shared
from thiele.base.effort import PYTHON_STEP, expect
from thiele.base.errors import NotFound
from thiele.election.model import Election
from thiele.formats.exports import ExportFormat
from thiele.formats.json_export import ballot_documents
from thiele.store import elections, polls
from thiele.web import words
from thiele.web.rendering import PageRoute, rendered

router = APIRouter(route_class=PageRoute)

_FILES: dict[str, ExportFormat] = {"ballots.csv": "csv", "ballots.json": "json"}


class Receipt(NamedTuple):
    code: str
    ranks: list[list[str]]
    """Ids, best first. Approvals and scores are all in one rank."""
    scores: dict[str, int]
    weight: int | str


def receipts_of(election: Election) -> list[Receipt]:
    """In the order of their codes, which are random."""
    expect(10 * PYTHON_STEP * len(election.counts) * len(election.ids))
    return sorted(_receipts(election), key=lambda receipt: receipt.code)


def _receipts(election: Election) -> Iterator[Receipt]:
    for ballot in ballot_documents(election):
        ranks = [rank if isinstance(rank, list) else [rank] for rank in ballot.get("ranking", ())]
        if named := list(ballot.get("approves") or ballot.get("scores") or ()):
            ranks = [named]
        yield Receipt(ballot["voter"], ranks, ballot.get("scores", {}), ballot.get("weight", 1))


@router.get("/receipts/{token}")
async def receipts_page(request: Request, service: Shared, token: str) -> Response:
    work, owner, id_ = await _visitor(request, service, token)
    return await work.run(_page, owner, id_, token)


@router.get("/receipts/{token}/{file}")
async def receipts_file(request: Request, service: Shared, token: str, file: str) -> Response:
    work, owner, id_ = await _visitor(request, service, token)
    if file not in _FILES:
        raise NotFound("there is no such file")
    return await work.run(_file, owner, id_, _FILES[file])


async def _visitor(request: Request, service: Service, token: str) -> tuple[Caller, str, str]:
    owner, id_ = await service.read(lambda session: polls.with_receipts(session, token))
    return visitor(request, service, owner), owner, id_


def _page(backend: Backend, owner: str, id_: str, token: str) -> Response:
    with backend.database.reading() as session:
        row = elections.get(session, owner, id_)
        summary = row.to_json()
        is_ready = row.state == "closed"
        receipts = receipts_of(elections.load(session, owner, id_)) if is_ready else None
    return rendered(
        "voting/receipts.html",
        is_shared=True,
        election=summary,
        names=words.distinct_names(summary),
        receipts=receipts,
        here=f"/receipts/{token}",
    )


def _file(backend: Backend, owner: str, id_: str, format: ExportFormat) -> Response:
    with backend.database.reading() as session:
        if elections.require(session, owner, id_).state == "open":
            raise NotFound("the list opens when the vote has closed")
        election = elections.load(session, owner, id_)
    return election_file(election, format, "ballots")
