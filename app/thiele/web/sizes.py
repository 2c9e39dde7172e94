"""The page that compares numbers of sites, its table as a file, and the links that find it again."""

from typing import Annotated, Any, NamedTuple
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Response
from sqlalchemy.orm import Session

from thiele.analysis.sizes import (
    DISTANCES,
    MOST_SIZES,
    by_size,
    differing_only_in_size,
    question_at,
)
from thiele.api.backend import Backend
from thiele.api.handling.downloads import download
from thiele.api.isolation.work import Work
from thiele.api.runs import checked_request
from thiele.base.errors import Conflict, InvalidInput, NotFound
from thiele.election.model import Election
from thiele.formats.exports import as_csv
from thiele.formats.tables.cells import as_text
from thiele.request.request import Request
from thiele.store import committees, elections
from thiele.store.tables import UNFINISHED, CommitteeRow, ElectionRow
from thiele.web import charts, words
from thiele.web.rendering import PageRoute, is_signed_in, rendered
from thiele.wording.figures import service_figure

router = APIRouter(route_class=PageRoute)

_RUNS_SEARCHED = 4 * MOST_SIZES
"""How many of the latest runs are searched for comparisons: enough for four of the greatest length."""
_REFUSALS_SHOWN = 5
"""The most sizes that the page explains as too small. Each is checked anew whenever the page is drawn."""

RunIds = Annotated[list[str] | None, Query()]


class Comparison(NamedTuple):
    sizes: list[int]
    query: str
    """The query string that names the runs in the address of the comparison's page."""
    terms: dict[str, Any]


class _Compared(NamedTuple):
    summary: dict[str, Any]
    election: Election
    runs: list[CommitteeRow]
    rows: list[dict[str, Any]]


def size_comparisons(session: Session, election: ElectionRow) -> list[Comparison]:
    """The election's comparisons. None is stored: any runs that differ only in size form one."""
    if not words.kind(election.summary).is_about_sites:
        return []
    requests = committees.latest_requests(session, election.id, _RUNS_SEARCHED)
    return [
        Comparison(list(ids), _query(list(ids.values())), requests[ids[min(ids)]])
        for ids in differing_only_in_size(requests)
    ]


def _query(run_ids: list[str]) -> str:
    return urlencode({"run": run_ids}, doseq=True)


@router.get("/elections/{id}/sizes")
async def sizes_page(work: Work, id: str, run: RunIds = None, too_few: int = 0) -> Response:
    """`too_few` is the largest size that the form tried in vain."""
    return await work.run(_page, work.owner, id, run or [], too_few, is_signed_in(work.request))


@router.get("/elections/{id}/sizes.csv")
async def sizes_file(work: Work, id: str, run: RunIds = None) -> Response:
    return await work.run(_file, work.owner, id, run or [])


def _compared(backend: Backend, owner: str, id_: str, run_ids: list[str]) -> _Compared:
    with backend.database.reading() as session:
        summary = elections.get(session, owner, id_).to_json()
        runs = [committees.get(session, owner, each) for each in run_ids[:MOST_SIZES]]
        if not words.kind(summary).is_about_sites or {run.election_id for run in runs} != {id_}:
            raise NotFound("these are not runs that choose sites in this election")
        election = elections.load(session, owner, id_)
    results = [(Request.of(election, **run.request), run.result) for run in runs if run.result]
    return _Compared(summary, election, runs, by_size(election, results))


def _page(
    backend: Backend, owner: str, id_: str, run_ids: list[str], too_few: int, signed_in: bool
) -> Response:
    summary, election, runs, rows = _compared(backend, owner, id_, run_ids)
    context: dict[str, Any] = {
        "election": summary,
        "runs": [run.to_json() for run in runs],
        "waiting": sum(run.status in UNFINISHED for run in runs),
        "ids": {len(run.result["members"]): run.id for run in runs if run.result},
        "rows": [
            row | {"distances": [service_figure(row, name) for name in DISTANCES]} for row in rows
        ],
        "refusals": _refusals(backend, election, runs, too_few),
        "query": _query([run.id for run in runs]),
    }
    if rows:
        sizes, means, shares = (
            [row[name] for row in rows] for name in ("size", "mean", "coverage")
        )
        context |= {
            "cost": charts.line(sizes, means, max(means)),
            "coverage": charts.line(sizes, shares, 1),
        }
    return rendered("sizes.html", signed_in=signed_in, **context)


def _refusals(
    backend: Backend, election: Election, runs: list[CommitteeRow], too_few: int
) -> dict[int, str]:
    """Why the sizes just below those of the runs cannot meet the same terms, by rising size."""
    sized = [run.request for run in runs if isinstance(run.request["size"], int)]
    if not sized:
        return {}
    smallest = min(sized, key=lambda request: request["size"])
    largest_refused = too_few if 0 < too_few < smallest["size"] else smallest["size"] - 1
    refusals = {}
    for size in range(largest_refused, 0, -1)[:_REFUSALS_SHOWN]:
        try:
            checked_request(backend, election, question_at(smallest, size))
        except InvalidInput as error:
            refusals[size] = str(error)
        else:
            break
    return dict(sorted(refusals.items()))


def _file(backend: Backend, owner: str, id_: str, run_ids: list[str]) -> Response:
    summary, election, _, rows = _compared(backend, owner, id_, run_ids)
    if not rows:
        raise Conflict("none of these runs has a result")
    names, unit = words.distinct_names(summary), as_text(election.unit or "")
    figures = ("size", *DISTANCES, "within", "coverage", "cost")
    lines = [
        [
            *(row[name] for name in figures),
            unit,
            "yes" if row["optimal"] else "no",
            as_text("; ".join(words.named(row["members"], names))),
        ]
        for row in rows
    ]
    return download(as_csv([[*figures, "unit", "proved", "sites"], *lines]), "sizes")
