"""A run's page, for its owner and for whoever has its shared link."""

import json
from collections import Counter
from contextlib import suppress
from typing import Any

from fastapi import APIRouter, Request, Response
from sqlalchemy.orm import Session
from starlette.concurrency import run_in_threadpool

from thiele.analysis.wording import audit_sentences
from thiele.api.access import Owner
from thiele.api.downloads import download
from thiele.api.explanations import explanation_of
from thiele.api.service import Service, Shared
from thiele.election.errors import Conflict, NotFound
from thiele.formats.exports import Exported, result_csv
from thiele.store import blob, committees, elections
from thiele.store.tables import CommitteeRow
from thiele.web import charts
from thiele.web.rendering import PageRoute, page

router = APIRouter(route_class=PageRoute)

_WAIT_FOR_EXPLANATION = 4
_RUNNERS_UP = 5


@router.get("/runs/{id}")
async def run_page(request: Request, service: Shared, owner: Owner, id: str) -> Response:
    return await _show(
        request,
        service,
        await service.read(lambda session: committees.get(session, owner, id)),
        False,
    )


@router.get("/shared/{token}")
async def shared_page(request: Request, service: Shared, token: str) -> Response:
    return await _show(
        request,
        service,
        await service.read(lambda session: committees.shared(session, token)),
        True,
    )


@router.get("/runs/{id}/{file}")
def run_file(service: Shared, owner: Owner, id: str, file: str) -> Response:
    with service.database.reading() as session:
        return _file(session, committees.succeeded(session, owner, id), file)


@router.get("/shared/{token}/{file}")
def shared_file(service: Shared, token: str, file: str) -> Response:
    with service.database.reading() as session:
        return _file(session, committees.shared(session, token), file)


def _file(session: Session, row: CommitteeRow, name: str) -> Response:
    assert row.result is not None
    if name == "certificate.json":
        return download(
            Exported(
                committees.certificate(session, row.owner, row.id), "application/json", "json"
            ),
            "certificate",
        )
    if name == "result.json":
        return download(
            Exported(json.dumps(row.result, indent=1).encode(), "application/json", "json"),
            "result",
        )
    if name == "result.csv":
        return download(
            result_csv(
                elections.get(session, row.owner, row.election_id).summary["candidates"], row.result
            ),
            "result",
        )
    raise NotFound("there is no such file")


async def _show(request: Request, service: Service, row: CommitteeRow, is_shared: bool) -> Response:
    election = (
        await service.read(lambda session: elections.get(session, row.owner, row.election_id))
    ).to_json()
    context = {"committee": row.to_json(), "election": election, "is_shared": is_shared}
    if row.result is None:
        return page(request, "run.html", **context)
    explanation, is_pending = None, False
    with suppress(Conflict):
        explanation = await explanation_of(
            service, row, election["kind"] == "approval", _WAIT_FOR_EXPLANATION
        )
        is_pending = explanation is None
    context |= {"here": request.url.path, "share_token": row.share_token, "is_pending": is_pending}
    return await run_in_threadpool(
        lambda: page(
            request, "result.html", **context, **_pictures(service, row, election, explanation)
        )
    )


def _pictures(
    service: Service,
    row: CommitteeRow,
    election: dict[str, Any],
    explanation: dict[str, Any] | None,
) -> dict[str, Any]:
    assert row.result is not None
    names = {each["id"]: each["name"] for each in election["candidates"]}
    # Two projects may share a name, and the reader must still be able to tell them apart.
    uses = Counter(names.values())
    names = {id_: name if uses[name] == 1 else f"{name} ({id_})" for id_, name in names.items()}
    pictures: dict[str, Any] = {"names": names, "explanation": explanation, "plot": None}
    if election["kind"] == "cost":
        with service.database.reading() as session:
            stored = blob.unpack(committees.content(session, row))
        pictures["plot"] = stored.points and charts.plot(
            stored.points, stored.positions(row.result["members"])
        )
    if explanation is None:
        return pictures
    for each in (*explanation["members"], *explanation["others"]):
        each["name"] = names[each["id"]]
    others = explanation["comparisons"] or []
    swappable = [each for each in explanation["others"] if each["best_swap"] is not None]
    return pictures | {
        "bars": charts.candidate_bars(
            explanation, "load" if election["kind"] == "cost" else "support"
        ),
        "levels": others
        and charts.level_bars([explanation["representation"], others[0]["representation"]]),
        "runners_up": sorted(swappable, key=lambda each: each["shortfall"])[:_RUNNERS_UP],
        "audit": list(
            zip(
                (explanation["audit"] or {}).values(),
                audit_sentences(explanation["audit"], names),
                strict=True,
            )
        ),
    }
