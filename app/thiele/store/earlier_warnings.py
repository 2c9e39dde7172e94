"""Notices for the elections and results that earlier releases stored with text alone.

Any cell, heading or sheet's name can be a voter's id or a voter's own words, so nothing that such a
warning quotes is published. The patterns match what those releases wrote, and must not follow the
readers' wording.
"""

import re
from collections.abc import Iterable
from typing import Any

from thiele.base.notices import Level, Notice

CODE = "other"
_REWORDED = tuple(
    (re.compile(pattern, re.DOTALL), public)
    for pattern, public in (
        (
            r"1 voters? in .* ha(?:s|ve) more than one row((?:, [\w ,]+)?)\. Every row was counted\.",
            r"1 voter has more than one row\1. Every row was counted.",
        ),
        (
            r"([\d,]+) voters in .* have more than one row((?:, [\w ,]+)?)\. Every row was counted\.",
            r"\1 voters have more than one row\2. Every row was counted.",
        ),
        (r"([\w ,]+ more than one row, [\d,]+ in all): .*", r"\1. Every row was counted."),
        (r"Not counted as approval: .*", "Some answers were not counted as approval."),
        (r"([\d,]+) other spellings were merged, .*", r"\1 other spellings of names were merged."),
        (
            r"([\d,]+) names are not among `candidates`, .*",
            r"\1 names on ballots are not among the candidates, and were left out.",
        ),
        (r"['\"].* was read as one option\. .*", "Some text with a comma was read as one option."),
        (
            r"['\"].* was read as two options\. .*",
            "Some text with a comma was read as two options.",
        ),
        (r"Each row pairs a voter in .*", "Each row pairs a voter with a candidate."),
        (r"The column .* gives the voters' weights\. .*", "A column gives the voters' weights."),
        (
            r"The column .* says which points are candidates\. (Distances are [\w ,]+\.)",
            r"A column says which points are candidates. \1",
        ),
        (r"The clients' column .* gives their demand\.", "A column gives the clients' demand."),
        (r"(The table of costs has weights of its own), so .*", r"\1, and those count."),
        (r"The sheet .* was skipped as notes\.", "A sheet was skipped as notes."),
        (r"Everything from .*", "Everything after the coordinates is ignored."),
        # These are candidates, whose names may hold quotation marks.
        (r"Withdrawn, and left out: .*", r"\g<0>"),
    )
)
_OPENING_QUOTE = re.compile(r"(?<!\w)['\"]")
_NOTES = ("A column gives the ", "A column says ", "Each row pairs ", "Every point is both ")
"""The openings, as published, of the common warnings that only say what was done and so are notes."""


def with_notices(stored: dict[str, Any]) -> dict[str, Any]:
    """A summary, its reading or a result, with `notices` made from its `warnings` if it has none."""
    if "notices" in stored:
        return stored
    notices = [Notice(CODE, text, _level(_public(text))) for text in stored.get("warnings", ())]
    reading = {"reading": with_notices(stored["reading"])} if stored.get("reading") else {}
    return stored | reading | {"notices": [each.to_json() for each in notices]}


def published(warnings: Iterable[str]) -> list[dict[str, Any]]:
    """An election's warnings as a result's notices: each once, and with nothing that names a voter."""
    texts = dict.fromkeys(map(_public, warnings))
    return [Notice.for_all(CODE, text, _level(text)).to_json() for text in texts]


def _level(public: str) -> Level:
    return "note" if public.startswith(_NOTES) else "caution"


def _public(warning: str) -> str:
    for pattern, public in _REWORDED:
        if found := pattern.fullmatch(warning):
            return found.expand(public)
    # A long quotation is cut short and never closed, so all that follows its start must go.
    if quote := _OPENING_QUOTE.search(warning):
        return warning[: quote.start()] + "…"
    return warning
