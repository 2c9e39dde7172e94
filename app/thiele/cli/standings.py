"""The table of candidates as lines of text."""

from collections.abc import Iterator

from thiele.cli.text import table_lines
from thiele.wording.figures import count
from thiele.wording.standings import Standings


def standings_lines(standings: Standings, *, in_full: bool) -> Iterator[str]:
    """The table's lines. `in_full` lists every loser, and what each loser's supporters paid for."""
    run, columns = standings.run, standings.columns
    losers = standings.losers if in_full else standings.losers[: standings.losers_in_view]
    rows = list(standings.rows([*standings.winners, *losers]))
    header = [run.noun.capitalize(), *(column.title for column in columns), "Outcome", "Reason"]
    cells = [
        [row.name, *(cell.text for cell in row.cells), row.outcome, f"{row.reason}."]
        for row in rows
    ]
    heading, *lines = table_lines([header, *cells], numbers=range(1, len(columns) + 1))
    yield from heading
    for row, own in zip(rows, lines, strict=True):
        yield from own
        if in_full:
            yield from (
                f"      Its supporters paid {paid} for {name}" for name, paid in row.paid_for
            )
    if unlisted := len(standings.losers) - len(losers):
        yield f"  And {count(unlisted, f'more {run.noun}')}, which --explain lists."
