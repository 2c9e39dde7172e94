"""The stages of a transferable count, cut into tables that fit a sheet of paper, and as a file."""

from typing import NamedTuple

from thiele.base.effort import PYTHON_STEP, expect
from thiele.formats.exports import Exported, as_csv
from thiele.formats.tables.cells import as_text
from thiele.wording.stages import Line, Stages

_STAGES_IN_A_TABLE = 4
"""A stage takes two columns with five decimals, and A4 has room for nine columns beside the names."""
_MOST_ENTRIES = 2500
"""The most entries on a page, where an entry is one candidate at one stage.

This is enough for a whole count of 70 candidates, in about 200 kB of HTML.
"""


class Sheet(NamedTuple):
    numbers: range
    lines: list[Line]


def sheets(stages: Stages) -> list[Sheet]:
    """The tables of all the stages, or for a very long count of the last stages, which decided it."""
    last = first = stages.numbers[-1]
    entries = len(stages.standing_before(last))
    while (
        first > 1 and (entries := entries + len(stages.standing_before(first - 1))) <= _MOST_ENTRIES
    ):
        first -= 1
    found = []
    while first <= last:
        # The first stage has no transfers, so its one column fits beside four more stages.
        numbers = range(first, min(first + _STAGES_IN_A_TABLE + (first == 1), last + 1))
        found.append(Sheet(numbers, list(stages.lines(numbers))))
        first = numbers.stop
    return found


def stages_csv(stages: Stages) -> Exported:
    """A CSV file of every stage, with all the decimals that the count has."""
    expect(2 * PYTHON_STEP * len(stages.numbers) * len(stages.standing_before(1)))
    header: list[object] = ["id", "name", stages.title(1)]
    for number in stages.numbers[1:]:
        header += [stages.title(number), f"Stage {number}: Total"]
    rows = [header]
    for line in stages.lines(stages.numbers):
        names = ["", line.title] if line.id is None else [as_text(line.id), as_text(line.title)]
        later = [amount for each in line.entries[1:] for amount in (each.transfer, each.total)]
        rows.append([*names, line.entries[0].total, *later])
    return as_csv(rows)
