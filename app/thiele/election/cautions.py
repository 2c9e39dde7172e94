"""The warnings from reading an election, in a form that can be published with its result.

A reader quotes the file to help its owner. Any cell, heading or sheet's name can be a voter's id or
a voter's own words, so nothing quoted is passed on. The texts are matched because elections are
stored with their warnings as text.
"""

import re
from collections.abc import Iterable

from thiele.base.notices import Notice
from thiele.election.model import Election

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


def public_warnings(warnings: Iterable[str]) -> tuple[str, ...]:
    """Each once, and with nothing that a voter wrote or is known by."""
    return tuple(dict.fromkeys(map(_public, warnings)))


def published(election: Election) -> tuple[Notice, ...]:
    """The notices from reading the election, as a result may carry them."""
    return tuple(Notice.for_all("reading", each) for each in public_warnings(election.warnings))


def _public(warning: str) -> str:
    for pattern, public in _REWORDED:
        if found := pattern.fullmatch(warning):
            return found.expand(public)
    # A long quotation is cut short and never closed, so all that follows its start must go.
    if quote := _OPENING_QUOTE.search(warning):
        return warning[: quote.start()] + "…"
    return warning
