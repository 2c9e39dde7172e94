"""The table that Thiele itself exports. Its first cell says what it is, so nothing is guessed."""

from dataclasses import replace

from thiele.election.errors import InvalidInput
from thiele.election.model import make_candidates
from thiele.election.numbers import parse_whole
from thiele.election.profile import KINDS
from thiele.formats.reading import Reading, ReadOptions
from thiele.formats.tables.cells import from_text, says_total, tidy
from thiele.formats.tables.grid import Column, Rows, Table
from thiele.formats.tables.roles import weights_in
from thiele.formats.tables.values import build, by_row, read_values

HEADER = "voter (thiele {kind})"
NAMES_ROW = "(names)"


def read_own(given: Rows, options: ReadOptions) -> Reading | None:
    kinds = {HEADER.format(kind=kind): kind for kind in KINDS}
    start = next(
        (at for at, row in enumerate(given.rows[:20]) if tidy(row.cells[0]).lower() in kinds), None
    )
    if start is None:
        return None
    (_, header), *body = given.rows[start:]
    kind = kinds[tidy(header[0]).lower()]
    totals = [row.line for row in body if says_total(row.cells[0])]
    body = [row for row in body if not says_total(row.cells[0])]
    options.require_only(("sheet", "decimal_mark"), "a table that Thiele exported")
    width = max(at for at, cell in enumerate(header, 1) if cell)
    for line, cells in body:
        if len(cells) < max(width, 4) or any(cells[width:]):
            raise InvalidInput(
                f"line {line}: {len(cells)} cells, but the header has {width}; the file may be cut off"
            )
    ids = names = [from_text(cell) for cell in header[3:width]]
    if body and body[0].cells[:2] == [NAMES_ROW, ""]:
        names = [from_text(cell) for cell in body.pop(0).cells[3:width]]
    candidates, lines = make_candidates(zip(ids, names, strict=True)), [row.line for row in body]
    columns = [
        Column(header[at], at + 1, [tidy(row.cells[at]) for row in body], lines)
        for at in range(width)
    ]
    table = Table(
        columns, given.delimiter, [f"Line {line} was skipped as totals." for line in totals]
    )
    counts = columns[1].converted(lambda cell, place: parse_whole(cell, place, least=1))
    weights = weights_in(table, columns[2], replace(options, weight_column="weight"))
    if not body:
        raise InvalidInput("the table has a header but no voters")
    election = build(
        kind,
        candidates,
        by_row(lines, read_values(table, columns[3:], kind, options)),
        weights,
        options,
        counts,
    )
    voters = tuple(from_text(row.cells[0]) or None for row in body)
    if election.ballots is not None and any(voters):
        election = replace(election, voters=voters)
    return Reading(election, shape="grid", columns_used=tuple(header[:width])).warn(*table.warnings)
