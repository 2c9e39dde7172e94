"""A run's page, for its owner and for whoever has its shared link."""

from contextlib import suppress
from typing import Any

from fastapi import APIRouter, Request, Response

from thiele.api import records
from thiele.api.backend import Backend
from thiele.api.handling.downloads import download, inflated_json, inflated_length
from thiele.api.handling.links import Address, PublicAddress
from thiele.api.isolation.work import Caller, Work, visitor
from thiele.api.routes.explanations import is_explained
from thiele.api.service import Service, Shared
from thiele.api.voting import describing, secrecy
from thiele.base.errors import Conflict, NotFound
from thiele.formats.exports import Exported
from thiele.store import committees, elections, meetings, tasks
from thiele.store.tables import CommitteeRow, ExplanationRow
from thiele.web import offline, result_page
from thiele.web.rendering import PageRoute, is_signed_in, rendered

router = APIRouter(route_class=PageRoute)

_WAIT_FOR_EXPLANATION = 1
"""The outcome does not need it, and the page adds it when it is ready."""
_WAIT_FOR_A_DOWNLOAD = 30
"""A saved file cannot add its explanation later, as the page does."""
_MOST_BYTES_UNASKED = 4_000_000
"""A page fetches and checks a smaller record by itself. A larger one is too much for a phone's plan."""


@router.get("/rule_titles.js")
def rule_titles() -> Response:
    """For the check, which draws a result in the browser."""
    return Response(offline.rule_titles_script(), media_type="text/javascript")


@router.get("/runs/{id}")
async def run_page(work: Work, address: PublicAddress, id: str) -> Response:
    row = await work.service.read(lambda session: committees.get(session, work.owner, id))
    return await _show(work, row, address, is_shared=False)


@router.get("/shared/{token}")
async def shared_page(
    request: Request, service: Shared, address: PublicAddress, token: str
) -> Response:
    return await _show(*await _visitor(request, service, token), address, is_shared=True)


@router.get("/runs/{id}/{file}")
async def run_file(work: Work, address: PublicAddress, id: str, file: str) -> Response:
    row = await work.service.read(lambda session: committees.succeeded(session, work.owner, id))
    return await _file(work, row, address, file)


@router.get("/shared/{token}/{file}")
async def shared_file(
    request: Request, service: Shared, address: PublicAddress, token: str, file: str
) -> Response:
    return await _file(*await _visitor(request, service, token), address, file)


async def _visitor(request: Request, service: Service, token: str) -> tuple[Caller, CommitteeRow]:
    row = await service.read(lambda session: committees.shared(session, token))
    return visitor(request, service, row.owner), row


async def _file(work: Caller, row: CommitteeRow, address: Address, name: str) -> Response:
    if name == "result.html":
        return await _show(work, row, address, is_shared=True, is_download=True)
    if name == "certificate.json":
        gzipped = await work.service.read(
            lambda session: committees.gzipped_certificate(session, row.owner, row.id)
        )
        return inflated_json(gzipped, name)
    if name == "record.json":
        content = await work.run(records.of_run, row.owner, row.id)
        return download(Exported(content, "application/json", "json"), "record")
    if name not in result_page.FILES:
        raise NotFound("there is no such file")
    return await work.run(result_page.file, row.owner, row.id, name)


async def _show(
    work: Caller, row: CommitteeRow, address: Address, *, is_shared: bool, is_download: bool = False
) -> Response:
    compare, is_pending = False, False
    if row.result is not None:
        kind = await work.service.read(lambda session: elections.kind(session, row.election_id))
        compare = kind == "approval"
        wait = _WAIT_FOR_A_DOWNLOAD if is_download else _WAIT_FOR_EXPLANATION
        # A stranger's view must not set off work that has failed before.
        with suppress(Conflict):
            is_pending = not await is_explained(
                work.service, row, compare=compare, wait=wait, may_retry=not is_shared
            )
    context = {
        "signed_in": is_signed_in(work.request),
        "here": work.request.url.path,
        "is_shared": is_shared,
        "address": address,
        # A run that ends just now has its explanation still to come.
        "is_pending": is_pending or row.result is None,
    }
    return await work.run(
        _page, row.owner, row.id, context, compare=compare, is_download=is_download
    )


def _page(
    backend: Backend,
    owner: str,
    id_: str,
    context: dict[str, Any],
    *,
    compare: bool,
    is_download: bool,
) -> Response:
    with backend.database.reading() as session:
        row = committees.get(session, owner, id_)
        meeting = meetings.of_election(session, owner, row.election_id)
        question = meeting.question_on(row.election_id)
        election = question.election.to_json()
        if row.announced:
            announced = records.announcement_of_run(meeting, row)
            election["name"] = announced["questions"][question.row.number]["title"]
        explanation = tasks.document(session, ExplanationRow, committee_id=id_, compare=compare)
    context = context | {"committee": row.to_json(), "election": election}
    if row.result is None:
        return rendered("run.html", **context)
    context |= result_page.context(backend, row, election, explanation)
    context |= _of_the_record(backend, row, context["address"])
    if not is_download:
        return rendered("result.html", share_token=row.share_token, **context)
    record = offline.embedded(records.of_run(backend, owner, id_))
    context |= {"offline": offline.inlined(), "record": record, "tiles": None}
    content = bytes(rendered("result.html", **context).body)
    return download(Exported(content, "text/html; charset=utf-8", "html"), "result")


def _of_the_record(backend: Backend, row: CommitteeRow, address: Address) -> dict[str, Any]:
    """What the page says of the announcement, the vote and the check."""
    with backend.database.reading() as session:
        meeting = meetings.of_election(session, row.owner, row.election_id)
        announced = records.announcement_of_run(meeting, row)
        size = inflated_length(committees.gzipped_certificate(session, row.owner, row.id))
        poll = None
        if meeting.row in session:
            poll = describing.poll(session, meeting, row.election_id, address)
    return {
        "poll": poll,
        "secrecy_codes": secrecy.CODES,
        "is_quick_to_fetch": size <= _MOST_BYTES_UNASKED,
        **records.with_hash(announced),
    }
