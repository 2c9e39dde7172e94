"""How a file was read, as lines of text."""

import json
from collections.abc import Iterator, Sequence

from thiele.election.kinds import KINDS
from thiele.formats.reading import Reading
from thiele.wording.figures import figure

_MOST_SHOWN = 20


def _some(items: Sequence[str], separator: str = ", ") -> str:
    more = len(items) - _MOST_SHOWN
    return separator.join(items[:_MOST_SHOWN]) + (f" and {more:,} more" if more > 0 else "")


def reading_lines(reading: Reading) -> Iterator[str]:
    """Short enough to stand above a result."""
    yield from _head(reading)
    if reading.totals:
        yield f"{KINDS[reading.election.kind].totals}: {_some([f'{i} {t}' for i, t in _totals(reading)])}"
    if reading.left_out:
        yield f"Left out: {_some([f'{what}: {why}' for what, why in reading.left_out], '; ')}"


def dry_run_lines(reading: Reading) -> Iterator[str]:
    """All of it."""
    yield from _head(reading)
    if reading.totals:
        yield f"{KINDS[reading.election.kind].totals}:"
    yield from (f"  {id_}: {total}" for id_, total in _totals(reading))
    if reading.left_out:
        yield "Left out:"
        yield from (f"  {what}: {why}" for what, why in reading.left_out)
    if reading.layout is not None:
        yield f"Layout, to change and give back as --layout: {json.dumps(reading.layout)}"


def _head(reading: Reading) -> Iterator[str]:
    election = reading.election
    if election.name:
        yield election.name
    how = ", ".join(filter(None, (reading.format, reading.encoding, reading.shape)))
    nouns = KINDS[election.kind].nouns
    voter, candidate = nouns.voter, nouns.candidate
    counts = f"{election.voter_count:,} {voter}s, {len(election.ids):,} {candidate}s"
    yield f"Read as {how}: {election.kind}, {counts}."
    for title, columns in (("used", reading.columns_used), ("ignored", reading.columns_ignored)):
        if columns:
            yield f"Columns {title}: {_some(columns)}"


def _totals(reading: Reading) -> list[tuple[str, str]]:
    """The best first."""
    best_first = sorted(
        reading.totals.items(),
        key=lambda pair: pair[1],
        reverse=KINDS[reading.election.kind].has_votes,
    )
    return [(id_, figure(total)) for id_, total in best_first]
