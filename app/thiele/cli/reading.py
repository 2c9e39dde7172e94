"""How a file was read, as lines of text."""

import json
from collections.abc import Iterator

from thiele.election.kinds import KINDS
from thiele.formats.listing import listed
from thiele.formats.reading import Reading, best_first
from thiele.wording.figures import figure

_MOST_SHOWN = 20


def reading_lines(reading: Reading, *, with_totals: bool = True) -> Iterator[str]:
    """A summary of the reading, short enough to stand above a result."""
    yield from _head(reading)
    if reading.totals and with_totals:
        totals = [f"{id_} {figure(total)}" for id_, total in best_first(reading)]
        yield f"{KINDS[reading.election.kind].totals}: {listed(totals, _MOST_SHOWN)}"
    if reading.left_out:
        parts = [f"{what}: {why}" for what, why in reading.left_out]
        yield f"Left out: {listed(parts, _MOST_SHOWN, separator='; ')}"


def dry_run_lines(reading: Reading) -> Iterator[str]:
    """The whole reading, with every total, all that was left out, and the layout."""
    yield from _head(reading)
    if reading.totals:
        yield f"{KINDS[reading.election.kind].totals}:"
    yield from (f"  {id_}: {figure(total)}" for id_, total in best_first(reading))
    if reading.left_out:
        yield "Left out:"
        yield from (f"  {what}: {why}" for what, why in reading.left_out)
    if reading.layout is not None:
        yield f"Layout, to change and give back as --layout: {json.dumps(reading.layout)}"
    for part, each in reading.files.items():
        yield f"For --{part}-options: {json.dumps({'layout': each.layout})}"


def _head(reading: Reading) -> Iterator[str]:
    election = reading.election
    if election.name:
        yield election.name
    how = ", ".join(filter(None, (reading.format, reading.encoding, reading.shape)))
    nouns = KINDS[election.kind].nouns
    voter, candidate = nouns.voter, nouns.candidate
    counts = f"{election.voter_count:,} {voter}s, {len(election.ids):,} {candidate}s"
    yield f"Read as {how}: {election.kind}, {counts}."
    files = {"": reading} | {f" in the {part}": each for part, each in reading.files.items()}
    for where, each in files.items():
        for title, columns in (("used", each.columns_used), ("ignored", each.columns_ignored)):
            if columns:
                yield f"Columns {title}{where}: {listed(columns, _MOST_SHOWN)}"
