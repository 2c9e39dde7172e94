"""The result of a run or of a meeting, for its owner and for whoever has its shared link."""

from contextlib import suppress
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse
from sqlalchemy.orm import Session

from thiele.api import records
from thiele.api.backend import Backend
from thiele.api.handling.downloads import download, inflated_json
from thiele.api.handling.links import Address, PublicAddress
from thiele.api.isolation.work import Caller, Work, visitor
from thiele.api.routes.explanations import is_explained
from thiele.api.service import Shared
from thiele.api.voting import describing, secrecy
from thiele.base.errors import Conflict, NotFound
from thiele.base.languages import speaking
from thiele.formats.exports import Exported
from thiele.store import announcements, committees, elections, meetings, tasks
from thiele.store.meetings import Meeting, Question
from thiele.store.tables import CommitteeRow, ExplanationRow
from thiele.web import meeting_result, offline, result_page
from thiele.web.rendering import PageRoute, is_signed_in, rendered

router = APIRouter(route_class=PageRoute)

_WAIT_FOR_EXPLANATION = 1
"""The seconds that a page waits for its explanation. If that is not ready, the page adds it later."""
_WAIT_FOR_A_DOWNLOAD = 30
"""The seconds that a download waits for its explanation, since a saved file cannot add it later."""


@router.get("/rule_titles.js")
def rule_titles() -> Response:
    """For the check, which draws a result in the browser."""
    return Response(offline.rule_titles_script(), media_type="text/javascript")


@router.get("/runs/{id}")
async def run_page(work: Work, address: PublicAddress, id: str) -> Response:
    row = await work.service.read(lambda session: committees.get(session, work.owner, id))
    return await _show(work, row, address, is_shared=False)


@router.get("/runs/{id}/{file}")
async def run_file(work: Work, address: PublicAddress, id: str, file: str) -> Response:
    row = await work.service.read(lambda session: committees.succeeded(session, work.owner, id))
    return await _file(work, row, address, file)


@router.get("/meetings/{id}/result")
async def meeting_page(work: Work, address: PublicAddress, id: str) -> Response:
    run = await work.service.read(lambda session: _only_run(session, work.owner, id))
    if run is not None:
        return RedirectResponse(f"/runs/{run.id}", 303)
    context = _of_the_request(work, address, is_shared=False)
    return await work.run(meeting_result.page, work.owner, id, context)


@router.get("/meetings/{id}/result/{file}")
async def meeting_file(work: Work, address: PublicAddress, id: str, file: str) -> Response:
    run = await work.service.read(lambda session: _only_run(session, work.owner, id))
    if run is not None:
        return await _file(work, run, address, file)
    return await work.run(meeting_result.file, work.owner, id, address, file)


@router.get("/shared/{token}")
async def shared_page(
    request: Request, service: Shared, address: PublicAddress, token: str
) -> Response:
    owner, shown = await service.read(lambda session: _shared(session, token))
    work = visitor(request, service, owner)
    if isinstance(shown, CommitteeRow):
        return await _show(work, shown, address, is_shared=True)
    context = _of_the_request(work, address, is_shared=True)
    return await work.run(meeting_result.page, owner, shown, context)


@router.get("/shared/{token}/{file}")
async def shared_file(
    request: Request, service: Shared, address: PublicAddress, token: str, file: str
) -> Response:
    owner, shown = await service.read(lambda session: _shared(session, token))
    work = visitor(request, service, owner)
    if isinstance(shown, CommitteeRow):
        return await _file(work, shown, address, file)
    return await work.run(meeting_result.file, owner, shown, address, file)


@router.get("/shared/{token}/questions/{number}")
async def shared_question(
    request: Request, service: Shared, address: PublicAddress, token: str, number: str
) -> Response:
    row = await service.read(lambda session: _shared_question(session, token, number))
    work = visitor(request, service, row.owner)
    return await _show(work, row, address, is_shared=True, meeting_url=f"/shared/{token}")


@router.get("/shared/{token}/questions/{number}/{file}")
async def shared_question_file(
    request: Request, service: Shared, address: PublicAddress, token: str, number: str, file: str
) -> Response:
    row = await service.read(lambda session: _shared_question(session, token, number))
    return await _file(visitor(request, service, row.owner), row, address, file)


def _shared(session: Session, token: str) -> tuple[str, CommitteeRow | str]:
    """The owner, and the run that the link shows or else the id of its meeting."""
    if (found := meetings.shared(session, token)) is None:
        row = committees.shared(session, token)
        return row.owner, row
    owner, id_ = found
    return owner, _only_run(session, owner, id_) or id_


def _only_run(session: Session, owner: str, id_: str) -> CommitteeRow | None:
    """The successful run whose page serves as the meeting's result, or None if there is no such run.

    The meeting must have one question, no quorum, and no title of its own.
    """
    meeting = meetings.get(session, owner, id_)
    if len(meeting.questions) != 1:
        return None
    announced = announcements.of_meeting(meeting)
    says_more = announced["quorum"] or announced["title"] != announced["questions"][0]["title"]
    return None if says_more else _succeeded(session, meeting.questions[0])


def _shared_question(session: Session, token: str, number: str) -> CommitteeRow:
    if (found := meetings.shared(session, token)) is None:
        raise NotFound("no meeting has this link")
    run = _succeeded(session, meeting_result.numbered(meetings.get(session, *found), number))
    if run is None:
        raise NotFound("the question has no count to show")
    return run


def _succeeded(session: Session, question: Question) -> CommitteeRow | None:
    run = meeting_result.run_of(session, question)
    return run if run is not None and run.status == "succeeded" else None


def _of_the_request(work: Caller, address: Address, *, is_shared: bool) -> dict[str, Any]:
    return {
        "signed_in": is_signed_in(work.request),
        "here": work.request.url.path,
        "is_shared": is_shared,
        "address": address,
    }


async def _file(work: Caller, row: CommitteeRow, address: Address, name: str) -> Response:
    is_of_the_meeting = row.announced and name in meeting_result.FILES
    if is_of_the_meeting and (wait := await work.run(_while_counting, row.owner, row.election_id)):
        return wait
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


def _while_counting(backend: Backend, owner: str, election_id: str) -> Response | None:
    """A page that says to wait, if a question of the election's meeting is still being counted."""
    with backend.database.reading() as session:
        meeting = meetings.of_election(session, owner, election_id)
        is_ready = meeting_result.have_ended(meeting_result.runs_of(session, meeting))
    return None if is_ready else meeting_result.no_record_yet(meeting)


async def _show(
    work: Caller,
    row: CommitteeRow,
    address: Address,
    *,
    is_shared: bool,
    is_download: bool = False,
    meeting_url: str | None = None,
) -> Response:
    compare, is_pending = False, False
    if row.result is not None:
        kind = await work.service.read(lambda session: elections.kind(session, row.election_id))
        compare = kind == "approval"
        wait = _WAIT_FOR_A_DOWNLOAD if is_download else _WAIT_FOR_EXPLANATION
        # A visitor to a shared link must not restart an explanation that has failed before.
        with suppress(Conflict):
            is_pending = not await is_explained(
                work.service, row, compare=compare, wait=wait, may_retry=not is_shared
            )
    context = _of_the_request(work, address, is_shared=is_shared) | {
        "meeting_url": meeting_url,
        # The run may end before `_page` reads it again, and its explanation is then still to come.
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
            asked = announcements.of_meeting(meeting)["questions"]
            election["name"] = asked[question.row.number]["title"]
        context = context | {"committee": row.to_json(), "election": election}
        if row.result is None:
            return rendered("run.html", **context)
        explanation = tasks.document(session, ExplanationRow, committee_id=id_, compare=compare)
        language = meeting.row.details.get("language") if context["is_shared"] else None
        with speaking(language):
            context |= _of_the_record(session, meeting, row, context["address"])
    with speaking(language):
        context |= result_page.context(backend, row, election, explanation)
        if not is_download:
            return rendered("result.html", share_token=row.share_token, **context)
        record = records.of_run(backend, owner, id_)
        return meeting_result.saved("result.html", record, context | {"tiles": None})


def _of_the_record(
    session: Session, meeting: Meeting, row: CommitteeRow, address: Address
) -> dict[str, Any]:
    """What the page says of the announcement, the vote and the check."""
    poll = None
    if meeting.row in session:
        poll = describing.poll(session, meeting, row.election_id, address)
    paper = describing.blank_paper(meeting, address) if row.announced else None
    runs = meeting_result.runs_of(session, meeting) if row.announced else [row]
    return {
        "poll": poll,
        "paper": paper,
        "secrecy_codes": secrecy.CODES,
        **meeting_result.of_runs(session, runs),
        **records.with_hash(records.announcement_of_run(meeting, row)),
    }
