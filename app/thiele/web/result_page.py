"""What a result's page shows of the count, and the tables that it offers as files."""

import json
from typing import Any

from fastapi import Response

from thiele.api.backend import Backend
from thiele.api.handling.downloads import download
from thiele.formats.exports import Exported, result_csv
from thiele.store import committees, elections
from thiele.store.tables import CommitteeRow
from thiele.web import charts, counts, words
from thiele.web.catchments import catchments
from thiele.wording import scores
from thiele.wording.figures import audit_sentences

FILES = ("result.json", "result.csv")
_RUNNERS_UP = 5


def file(backend: Backend, owner: str, id_: str, name: str) -> Response:
    with backend.database.reading() as session:
        row = committees.succeeded(session, owner, id_)
        candidates = elections.get(session, owner, row.election_id).summary["candidates"]
    assert row.result is not None
    if name == "result.csv":
        return download(result_csv(candidates, row.result), "result")
    content = json.dumps(row.result, indent=1).encode()
    return download(Exported(content, "application/json", "json"), "result")


def context(
    backend: Backend,
    row: CommitteeRow,
    election: dict[str, Any],
    explanation: dict[str, Any] | None,
) -> dict[str, Any]:
    assert row.result is not None
    names = words.distinct_names(election)
    pictures: dict[str, Any] = {"names": names, "explanation": explanation}
    pictures["score_sentence"] = scores.sentence(row.to_json(), election)
    pictures["stages"] = counts.stv_stages(row.result.get("rounds") or [])
    pictures["spending"] = counts.spending(row.to_json(), election)
    if words.kind(election).is_about_sites:
        pictures |= catchments(backend, row)
    if explanation is None:
        return pictures
    for each in (*explanation["members"], *explanation["others"]):
        each["name"] = names[each["id"]]
    others = explanation["comparisons"] or []
    # An explanation that was stored by an earlier release has only `audit`.
    for each in (explanation, *others):
        each.setdefault("audits", each["audit"])
    official = explanation.get("official")
    swappable = [each for each in explanation["others"] if each["best_swap"] is not None]
    return pictures | {
        "bars": charts.candidate_bars(
            explanation, "load" if words.kind(election).is_about_sites else "support"
        ),
        "levels": others
        and charts.level_bars([explanation["representation"], others[0]["representation"]]),
        "runners_up": sorted(swappable, key=lambda each: each["shortfall"])[:_RUNNERS_UP],
        "audit": _checks(explanation["audits"], names),
        "official": official,
        "official_audit": official and _checks(official["audits"], names),
    }


def _checks(audits: dict[str, Any] | None, names: dict[str, str]) -> list[tuple[Any, str]]:
    return list(zip((audits or {}).values(), audit_sentences(audits, names), strict=True))
