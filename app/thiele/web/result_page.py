"""What a result's page shows of the count, and the tables that it offers as files."""

import json
from typing import Any

from fastapi import Response

from thiele.analysis.overlap import overlaps
from thiele.api.backend import Backend
from thiele.api.handling.downloads import download
from thiele.api.standings import counted_run, standings_csv
from thiele.base.errors import NotFound
from thiele.base.languages import DEFAULT_LANGUAGE, speaking
from thiele.base.numbers import as_float
from thiele.election.model import Election
from thiele.formats.exports import Exported
from thiele.store import committees
from thiele.store.tables import CommitteeRow
from thiele.web import charts, counts, words
from thiele.web.catchments import catchments
from thiele.wording import overview
from thiele.wording.figures import audit_sentences
from thiele.wording.reasons import by_the_terms
from thiele.wording.run import Run
from thiele.wording.stages import Stages
from thiele.wording.standings import Standings

FILES = ("result.json", "result.csv", "stages.csv")
_RUNNERS_UP = 5
_MOST_ROWS = 500
"""The most winners, and the most losers, in the table. 1,000 rows are about 300 kB and sort at once."""
_MOST_PICTURED = 8
"""The most winners, and the most losers, in the chart of who is represented, so that it fits a screen."""


def file(backend: Backend, owner: str, id_: str, name: str) -> Response:
    """One of `FILES`. Programs read these files, so they are in English whatever the page's language."""
    with speaking(DEFAULT_LANGUAGE):
        return _file(backend, owner, id_, name)


def _file(backend: Backend, owner: str, id_: str, name: str) -> Response:
    with backend.database.reading() as session:
        row = committees.succeeded(session, owner, id_)
    if name == "result.csv":
        return download(standings_csv(backend, row), "result")
    if name == "stages.csv":
        _, run = counted_run(backend, row)
        if not run.rule.family.follows_ranks:
            raise NotFound("this count has no stages")
        return download(counts.stages_csv(Stages(run)), "stages")
    content = json.dumps(row.result, indent=1).encode()
    return download(Exported(content, "application/json", "json"), "result")


def context(
    backend: Backend,
    row: CommitteeRow,
    election: dict[str, Any],
    explanation: dict[str, Any] | None,
) -> dict[str, Any]:
    """The values from which the templates show a finished run's outcome, method and explanation."""
    assert row.result is not None
    if words.kind(election).is_about_sites:
        shown, ballots = catchments(backend, row), None
        run = Run(row.to_json(), row.result, election, service=shown["service"])
    else:
        shown, (ballots, run) = {}, counted_run(backend, row)
    standings = Standings(run)
    stages = Stages(run) if run.rule.family.follows_ranks else None
    shown |= {
        "run": run,
        "names": run.names,
        "headline": overview.headline(run),
        "method": list(overview.method(run)),
        "standings": standings,
        "most_rows": _MOST_ROWS,
        "spending": _spending(run, standings.winners[:_MOST_ROWS]),
        "picture": ballots and _picture(ballots, standings),
        "stages": stages,
        "sheets": stages and counts.sheets(stages),
        "explanation": explanation,
    }
    return shown if explanation is None else shown | _explained(explanation, run.names)


def _spending(run: Run, winners: list[str]) -> list[tuple[str, charts.Slice]]:
    """Each winner's slice of the budget. Empty without a budget, or if `winners` leaves some out."""
    if not run.budget or len(winners) < len(run.winners):
        return []
    costs = [as_float(run.cost(id_)) for id_ in winners]
    return list(zip(winners, charts.slices(costs, as_float(run.budget)), strict=True))


def _picture(election: Election, standings: Standings) -> dict[str, Any] | None:
    """The chart of who is represented, for the winners with fewest votes and the losers with most.

    Only a weight rule on approval ballots has this chart, and only if a loser with votes took part.
    """
    run = standings.run
    if run.rule.is_counted or not run.has_approvals:
        return None
    losers = [id_ for id_ in standings.losers if run.votes[id_] and not by_the_terms(run, id_)]
    if not losers or not run.winners:
        return None
    ids = [*standings.winners[-_MOST_PICTURED:], *losers[:_MOST_PICTURED]]
    found = overlaps(election, run, sorted(ids, key=run.votes.__getitem__, reverse=True))
    longest = max(sum(each.voters) for each in found.candidates)
    return found._asdict() | {
        "bars": [charts.slices(each.voters, longest) for each in found.candidates],
        "tied": {id_ for tie in run.result.get("ties") or () for id_ in run.winners ^ set(tie)},
        "is_partial": len(ids) < len(run.winners) + len(losers),
    }


def _explained(explanation: dict[str, Any], names: dict[str, str]) -> dict[str, Any]:
    others = explanation["comparisons"] or []
    # An explanation that was stored by an earlier release has only `audit`.
    for each in (explanation, *others):
        each.setdefault("audits", each["audit"])
    official = explanation.get("official")
    swappable = [each for each in explanation["others"] if each["best_swap"] is not None]
    return {
        "levels": others
        and charts.level_bars([explanation["representation"], others[0]["representation"]]),
        "runners_up": sorted(swappable, key=lambda each: each["shortfall"])[:_RUNNERS_UP],
        "audit": _checks(explanation["audits"], names),
        "official": official,
        "official_audit": official and _checks(official["audits"], names),
    }


def _checks(audits: dict[str, Any] | None, names: dict[str, str]) -> list[tuple[Any, str]]:
    return list(zip((audits or {}).values(), audit_sentences(audits, names), strict=True))
