"""The options that a reader takes, and the `Reading` that it returns."""

import csv
import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from thiele.base.errors import InvalidInput, quoted
from thiele.base.iterables import as_items, is_collection
from thiele.base.limits import MAX_CELLS
from thiele.base.notices import Notice, as_fields, for_texts
from thiele.base.numbers import as_float, multiply, sum_by
from thiele.election.kinds import KINDS
from thiele.election.matrices.dense import DenseCosts
from thiele.election.matrices.distances import Distances
from thiele.election.matrices.matrix import CostMatrix
from thiele.election.model import Election
from thiele.election.points import METRICS, ROUNDINGS
from thiele.formats.gaps import GAPS

FORMATS = (
    "json",
    "pabulib",
    "preflib",
    "abcvoting",
    "blt",
    "pmed",
    "cap",
    "geojson",
    "tsplib",
    "router",
    "cvotes",
    "table",
)
SHAPES = ("checkbox", "grid", "long", "points", "lists")
REPEATS = ("all", "first", "last")
TABLE_OPTIONS = (
    "sheet",
    "shape",
    "header",
    "decimal_mark",
    "transpose",
    "ignore_columns",
    "ignore_rows",
    "cost_column",
    "capacity_column",
)
_BALLOTS_AT_ONCE = 10_000
"""Totals are added up in blocks, so that they need little memory beside the election."""


def split_list(text: str) -> list[str]:
    """Items between commas. One that holds a comma goes in double quotes, as in CSV."""
    rows = csv.reader(text.replace("\0", "").splitlines(), skipinitialspace=True)
    return [item.strip() for row in rows for item in row if item.strip()]


def option(description: str, choices: Sequence[str] = (), *, many: bool = False) -> Any:
    return field(
        default=None, metadata={"description": description, "choices": choices, "many": many}
    )


@dataclass(frozen=True)
class ReadOptions:
    """Options that settle what a file does not say. The API's query and the command's flags are made
    from them."""

    format: str | None = option("The file's format, if its content does not show it.", FORMATS)
    encoding: str | None = option("The text encoding, such as cp1250, if it is not Unicode.")
    kind: str | None = option("What the values mean.", tuple(KINDS))
    sheet: str | None = option("A workbook's sheet, by name or by number from 1.")
    shape: str | None = option("How a table holds its votes.", SHAPES)
    header: str | None = option("Whether a table's first row names its columns.", ("true", "false"))
    column: str | None = option(
        "The question to count: a column of ticked options, or a grid's title."
    )
    voter_column: str | None = option("The column that names the voter.")
    candidate_column: str | None = option("In long form, the column that names the candidate.")
    value_column: str | None = option(
        "In long form, the column with the mark, rank, score or cost."
    )
    weight_column: str | None = option("The column with each voter's weight, or `none`.")
    candidates: Sequence[str] | None = option(
        "The candidates, in order: options or columns.", many=True
    )
    approve: Sequence[str] | None = option(
        "The marks, or PrefLib categories, that are approvals.", many=True
    )
    missing_cost: str | None = option("The cost of a pair that the file leaves out.")
    self_cost: str | None = option("The cost from a place to itself, if a table leaves it out.")
    sums: str | None = option(
        "What to do with a named row or column that equals the sum of others.", ("count", "skip")
    )
    decimal_mark: str | None = option("What separates decimals in a table.", ("point", "comma"))
    metric: str | None = option("The distance between points.", METRICS)
    decimals: str | None = option("The decimals that computed distances keep.")
    rounding: str | None = option("How computed distances are rounded.", ROUNDINGS)
    unit: str | None = option("What the costs are measured in, such as km or minutes.")

    transpose: str | None = option(
        "Whether a table's rows are the candidates, and its columns the voters.", ("true", "false")
    )
    separator: str | None = option(
        "What separates the names in one cell: any text, or newline, space or none."
    )
    ignore_columns: Sequence[str] | None = option("Columns to leave out.", many=True)
    ignore_rows: Sequence[str] | None = option("Lines to leave out, such as 7 or 9-12.", many=True)
    repeats: str | None = option("Which rows count, of a voter who has several.", REPEATS)
    layout: str | None = option("The role of every row and column: a reading's `layout`, as JSON.")
    gaps: str | None = option(
        "After a skipped rank: close the gap, or stop the ranking there as Scottish STV does.", GAPS
    )
    crs: str | None = option(
        "The reference system of the coordinates: degrees, plane, or a code such as EPSG:27700."
    )
    x_column: str | None = option("The column with each point's longitude, easting or x.")
    y_column: str | None = option("The column with each point's latitude, northing or y.")
    pair_order: str | None = option(
        "Which comes first, where one cell holds both coordinates.", ("latitude", "longitude")
    )
    site_rows: str | None = option(
        "Which points are sites: all, or those with a value in a column, as in type=depot|plant."
    )
    client_rows: str | None = option(
        "Which points are clients, beside `site_rows`.", ("others", "all")
    )
    cost_column: str | None = option(
        "The column with each project's or site's own cost, or `none`."
    )
    capacity_column: str | None = option("The column with each site's capacity, or `none`.")
    projects_options: str | None = option("The reading options of the file `projects`, as JSON.")
    sites_options: str | None = option("The reading options of the file `sites`, as JSON.")
    clients_options: str | None = option("The reading options of the file `clients`, as JSON.")

    @classmethod
    def of(cls, **given: Any) -> "ReadOptions":
        """Check and normalise options as a user gave them.

        A list may be given as text, which is split at semicolons if it has any, and otherwise at
        commas.
        """
        known, values = {each.name: each.metadata for each in fields(cls)}, dict[str, Any]()
        for name, value in given.items():
            if name not in known:
                raise InvalidInput(
                    f"there is no option {quoted(name)}; known are {', '.join(known)}"
                )
            if is_collection(value):
                value = list(as_items(value, name))
            if value is None or value in ("", [], [""]) or (name, value) == ("layout", "null"):
                continue
            if isinstance(value, Mapping):
                values[name] = json.dumps(value, default=str)
            elif known[name]["many"]:
                items = [str(item) for item in value] if isinstance(value, list) else [str(value)]
                if len(items) == 1:
                    items = items[0].split(";") if ";" in items[0] else split_list(items[0])
                values[name] = tuple(filter(None, map(str.strip, items))) or None
            else:
                values[name] = str(value).lower() if known[name]["choices"] else str(value)
                if (choices := known[name]["choices"]) and values[name] not in choices:
                    raise InvalidInput.at(
                        name, f"{quoted(value)} is not one of {', '.join(choices)}"
                    )
        return cls(**values)

    def given_beyond(self, names: Collection[str]) -> list[str]:
        """The options that are set, other than these."""
        return [
            name for name, value in vars(self).items() if value is not None and name not in names
        ]

    def require_only(self, usable: Collection[str], what: str) -> None:
        """Refuse any option that is neither in `usable` nor common to all formats.

        If an option were silently ignored, the user would believe that it had corrected a misreading.
        """
        if others := self.given_beyond(("format", "encoding", "kind", "unit", "gaps", *usable)):
            raise InvalidInput(f"the option {others[0]} does not apply to {what}")


class LeftOut(NamedTuple):
    """Rows, a column or cells of a table that were not counted, as `Reading.left_out` lists them.

    Attributes:
        what: The part of the table, in words.
        reason: Why that part was not counted.
    """

    what: str
    reason: str


@dataclass(frozen=True, eq=False)
class Reading:
    """An election and how it was read, as `read` returns it. Any call that takes an election takes a reading.

    To check a reading, compare `totals` with a count of your own, and read `election.warnings` and
    `left_out`.

    Attributes:
        election: The election that was read.
        format: The format that was recognised, such as "csv", "pabulib" or "python".
        encoding: The file's text encoding. None for a workbook or a Python object.
        shape: For a table, how it holds its votes, such as "grid" or "long".
        columns_used: The names of the columns that were read.
        columns_ignored: The names of the columns that were not read.
        layout: For a table, the role of every row and column. Pass it to `read` as the option `layout`,
            to repeat the reading or, after editing, to correct it.
        left_out: The parts of a table that were not counted, each with the reason.
        files: How each second file was read, under the key "projects", "sites" or "clients".
    """

    election: Election
    format: str = ""
    encoding: str | None = None
    shape: str | None = None
    columns_used: tuple[str, ...] = ()
    columns_ignored: tuple[str, ...] = ()
    layout: dict[str, Any] | None = None
    left_out: tuple[LeftOut, ...] = ()
    files: Mapping[str, "Reading"] = field(default_factory=dict)

    def __repr__(self) -> str:
        return (
            f"<Reading of {self.format}: {self.election!r}, {len(self.election.warnings)} warnings>"
        )

    @cached_property
    def totals(self) -> dict[str, int | float]:
        """Each candidate's approvals, Borda points, scores or costs, added up by the voters' weights.

        The keys are the candidates' ids. The dictionary is empty for a large map, whose totals would
        need every distance.
        """
        return _totals(self.election)

    def warn(self, *warnings: str) -> "Reading":
        """A copy of the reading with the caller's warnings added at the end. Those are never published."""
        return self.telling(*for_texts(warnings))

    def warn_first(self, *warnings: str) -> "Reading":
        """As `warn`, but the caller's warnings come before the reading's own."""
        return self.telling_first(*for_texts(warnings))

    def telling(self, *notices: Notice) -> "Reading":
        """A copy of the reading with these notices after its own."""
        return replace(self, election=self.election.with_notices(*self.election.notices, *notices))

    def telling_first(self, *notices: Notice) -> "Reading":
        """A copy of the reading with these notices, which concern the whole file, before its own."""
        return replace(self, election=self.election.with_notices(*notices, *self.election.notices))

    def to_json(self) -> dict[str, Any]:
        """How the election was read, as JSON in the API's form. The ballots are not included."""
        files = {part: each._to_json(totals=None) for part, each in self.files.items()}
        return self._to_json(totals=self.totals) | {"files": files}

    def _to_json(self, totals: Mapping[str, float] | None) -> dict[str, Any]:
        election = self.election
        return {
            "format": self.format,
            "encoding": self.encoding,
            "shape": self.shape,
            "kind": election.kind,
            "voter_count": election.voter_count,
            "candidate_count": len(election.candidates),
            "columns_used": list(self.columns_used),
            "columns_ignored": list(self.columns_ignored),
            "layout": self.layout,
            "totals": totals,
            "left_out": [each._asdict() for each in self.left_out],
            **as_fields(election.notices),
        }


def best_first(reading: Reading) -> list[tuple[str, float]]:
    """Each candidate's id and total, with the most votes or the least cost first."""
    has_votes = KINDS[reading.election.kind].has_votes
    return sorted(reading.totals.items(), key=lambda pair: pair[1], reverse=has_votes)


def _totals(election: Election) -> dict[str, int | float]:
    """The value of `Reading.totals`. A large map gets no totals, because they would need every distance."""
    if isinstance(election.matrix, Distances) and election.matrix.cells > MAX_CELLS:
        return {}
    weights = multiply(election.counts, election.weights.numerators)
    sums = np.zeros(len(election.ids), dtype=object)
    if (matrix := election.matrix) is not None:
        table = matrix if isinstance(matrix, CostMatrix) else DenseCosts(matrix)
        sums += table.column_sums(weights).astype(object)
        unit = matrix.denominator
    else:
        ballots = election.ballots
        assert ballots is not None
        for first in range(0, len(weights), _BALLOTS_AT_ONCE):
            rows = np.arange(first, min(first + _BALLOTS_AT_ONCE, len(weights)))
            block = ballots.select(rows)
            worth = multiply(np.repeat(weights[rows], block.sizes), block.utilities())
            sums += sum_by(block.entries, worth, len(sums)).astype(object)
        unit = ballots.values.denominator if ballots.values else 1
    exact = (Fraction(each, unit * election.weights.denominator) for each in sums.tolist())
    return {
        id_: int(each) if each.denominator == 1 else as_float(each)
        for id_, each in zip(election.ids, exact, strict=True)
    }
