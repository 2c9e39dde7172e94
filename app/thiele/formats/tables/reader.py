"""Reading a table: with the layout that was given, or with one proposed from its content."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from thiele.base.errors import InvalidInput, quoted
from thiele.base.notices import Notices
from thiele.formats.json_text import load_json
from thiele.formats.reading import Reading, ReadOptions
from thiele.formats.tables import words
from thiele.formats.tables.apply import apply
from thiele.formats.tables.apply.table import Table
from thiele.formats.tables.apply.workbook_checks import check_cells
from thiele.formats.tables.cells import is_numeric, tidy, title_words
from thiele.formats.tables.column import Coded, Column
from thiele.formats.tables.labels import Subject
from thiele.formats.tables.layout import Layout, Span, joined, with_role
from thiele.formats.tables.numbers import bare
from thiele.formats.tables.propose import completing, facts, fill_in, orientation, outline
from thiele.formats.tables.propose.draft import Draft, find_column
from thiele.formats.tables.sheet import Sheet

_SETTINGS = (
    "kind",
    "repeats",
    "gaps",
    "missing_cost",
    "self_cost",
    "metric",
    "decimals",
    "rounding",
    "candidates",
    "crs",
)
"""The options that are copied into the layout's setting of the same name."""
_BESIDE_ANY_LAYOUT = (*_SETTINGS, "layout", "format", "encoding", "sheet", "decimal_mark")
_IGNORED = "an option says to ignore it"
_MOST_IGNORED = 1000
_PAIRS_WIDE = 5
"""The most columns in a list of pairs: a client, a site, and up to three facts about the pair."""
_TITLES_OF_QUANTITIES = (words.VALUES["cost"], words.OPENING_COST)


def given_layout(options: ReadOptions) -> Layout | None:
    if options.layout is None:
        return None
    try:
        document = load_json(options.layout)
    except InvalidInput as error:
        raise InvalidInput.at("layout", str(error)) from None
    return None if document is None else Layout.parse(document)


class TableReader:
    """Reads one table of votes, costs or points.

    If reading fails, `layout` still holds the layout as far as it got, so that a page can show it beside
    the question or the error.
    """

    def __init__(self, sheet: Sheet, options: ReadOptions) -> None:
        self.sheet, self._options = sheet, options
        self._draft: Draft | None = None
        self._layout: Layout | None = None
        self._roles: Layout | None = None
        self._outside: list[Span] = []
        """The rows of the file that the draft does not see."""
        self._ignored_columns: list[Span] = []

    def start_from(self, roles: Layout) -> None:
        """Take this layout's roles as given, and propose the rest."""
        self._roles = roles

    def read(self, sites: Callable[[], Table] | None = None) -> Reading:
        """Read the election. `sites` opens a second file, and is called only if this table holds points."""
        if sites is not None:
            self.sheet = replace(self.sheet, points_are="clients")
        layout, notices = self.laid_out()
        of_sites = sites() if sites is not None and layout.shape == "points" else None
        return apply(self._oriented(layout), layout, of_sites).telling(*notices)

    def laid_out(self) -> tuple[Layout, Notices]:
        """The layout that was given or proposed, and the doubts that came up in proposing it."""
        notices = Notices()
        if self._roles is not None:
            layout, notices = self._completed(self._roles)
        elif (given := given_layout(self._options)) is None:
            layout, notices = self._proposed()
        else:
            layout = self._corrected(given)
        worksheet = self.sheet.worksheet
        self._layout = layout = replace(
            layout,
            **self._settings(),
            sheet=worksheet and worksheet.name,
            delimiter=self.sheet.delimiter or None,
        )
        return layout, notices

    @property
    def layout(self) -> Layout | None:
        if self._layout is None and self._draft is not None:
            return self._whole(self._draft.layout())
        return self._layout

    def _settings(self) -> dict[str, Any]:
        given = {name: getattr(self._options, name) for name in (*_SETTINGS, "decimal_mark")}
        return {name: value for name, value in given.items() if value is not None}

    def _oriented(self, layout: Layout) -> Sheet:
        if not layout.transpose:
            return self.sheet
        return self._without([s for s in layout.fields if s.role in ("title", "note")]).transposed()

    def _without(self, spans: list[Span], sheet: Sheet | None = None) -> Sheet:
        sheet = sheet or self.sheet
        kept = np.ones(len(sheet), dtype=bool)
        for span in spans:
            kept[slice(*np.searchsorted(sheet.lines, [span.first, span.last + 1]))] = False
        if not kept.any():
            raise InvalidInput("every row of the table is left out")
        return sheet if kept.all() else sheet.take(np.flatnonzero(kept))

    def _proposed(self) -> tuple[Layout, Notices]:
        options = self._options
        self._outside, seen = _ignored_rows(options), _without_units(self.sheet, options)
        self._draft = draft = Draft(self._without(self._outside, seen), options)
        if options.transpose == "true":
            # The header is in the file's first column, so do not ask whether its first row is a header.
            draft.options = replace(options, header=options.header or "true", shape="grid")
        outline(draft)
        ignored = _ignore_columns(draft)
        if options.transpose is None:
            transpose = orientation.candidates_are_rows(draft)
        else:
            transpose = options.transpose == "true"
        if transpose:
            self._outside += [s for s in draft.layout().records if s.role in ("title", "note")]
            self._ignored_columns = [
                Span(c.number, c.number, "note", reason=_IGNORED) for c in ignored
            ]
            turned = self._without(self._outside, seen).transposed()
            turned = self._without(self._ignored_columns, turned)
            self._draft = draft = Draft(turned, options)
            outline(draft)
            if options.transpose is None:
                are_costs = options.kind == "cost"
                across, down = ("sites", "clients") if are_costs else ("candidates", "voters")
                draft.notices.for_all(
                    "rows-as-candidates",
                    f"The rows were read as the {across}, and the columns as the {down}. If that is "
                    "wrong, set `transpose` to false.",
                    options=["transpose"],
                )
        facts_named = _give_named_facts(draft)
        fill_in(draft)
        layout = self._whole(draft.layout())
        if facts_named and (layout.shape, layout.kind) not in (
            ("points", "cost"),
            ("long", "cost"),
        ):
            raise InvalidInput.at(facts_named[0], "it is for points, pairs, or a second file")
        if transpose is None and layout.shape == "grid":
            orientation.doubt(draft)
        # Free the draft, whose columns cache much that applying the layout does not need.
        self._draft = None
        return layout, draft.notices

    def _completed(self, roles: Layout) -> tuple[Layout, Notices]:
        self._layout = roles
        if roles.transpose:
            self._outside = [span for span in roles.fields if span.role in ("title", "note")]
        draft = completing.draft_of(self._oriented(roles), roles, self._options)
        completing.complete(draft, roles)
        return self._whole(draft.layout()), draft.notices

    def _whole(self, layout: Layout) -> Layout:
        """The layout, extended by the rows and columns that the draft did not see."""
        rows, columns = layout.axes
        for span in self._outside:
            rows = with_role(rows, span)
        for span in self._ignored_columns:
            columns = with_role(columns, span)
        records, across = (columns, rows) if layout.transpose else (rows, columns)
        return replace(layout, records=joined(records), fields=joined(across))

    def _with(self, options: ReadOptions) -> "TableReader":
        return TableReader(self.sheet, options)

    def _corrected(self, layout: Layout) -> Layout:
        """The layout that was given, with the options `ignore_rows` and `ignore_columns` applied.

        Other options that affect roles are refused, unless they lead to this same layout.
        """
        options = self._options
        if others := options.given_beyond((*_BESIDE_ANY_LAYOUT, "ignore_rows", "ignore_columns")):
            proposed, _ = self._with(replace(options, layout=None))._proposed()
            if _essence(proposed) != _essence(layout):
                raise InvalidInput(
                    f"the option {others[0]} disagrees with the layout; give only one of them"
                )
        self._outside = _ignored_rows(options)
        headers = [span for span in layout.records if span.role == "header"]
        rows = np.flatnonzero(
            np.isin(self.sheet.lines, [n for s in headers for n in (s.first, s.last)])
        )
        titled = self.sheet.body([0] if layout.transpose else rows.tolist(), np.arange(1))
        role = "note" if layout.transpose else "fact"
        for name in options.ignore_columns or ():
            number = find_column(titled, name, "ignore_columns").number
            self._ignored_columns.append(Span(number, number, role, reason=_IGNORED))
        return self._whole(layout)


class FactsReader(TableReader):
    """Reads a second table, whose rows give facts about the projects, the sites or the clients."""

    def __init__(self, sheet: Sheet, options: ReadOptions, subject: Subject) -> None:
        sheet = replace(sheet, points_are="sites") if subject.are_the_sites else sheet
        super().__init__(sheet, options)
        self.subject = subject

    def table(self) -> Table:
        layout, notices = self.laid_out()
        table = Table(self._oriented(layout), layout, may_be_ragged=True)
        check_cells(table)
        table.notices += notices
        return table

    def _with(self, options: ReadOptions) -> TableReader:
        return FactsReader(self.sheet, options, self.subject)

    def _proposed(self) -> tuple[Layout, Notices]:
        self._outside = _ignored_rows(self._options)
        self._draft = draft = Draft(self._without(self._outside), self._options)
        facts.outline(draft, self.subject)
        _ignore_columns(draft)
        facts.fill_in(draft, self.subject)
        return self._whole(draft.layout()), draft.notices

    def _completed(self, roles: Layout) -> tuple[Layout, Notices]:
        self._layout = roles
        draft = completing.draft_of(self._oriented(roles), roles, self._options)
        facts.complete(draft, self.subject)
        return self._whole(draft.layout()), draft.notices


def _ignore_columns(draft: Draft) -> list[Column]:
    ignored = [draft.find(name, "ignore_columns") for name in draft.options.ignore_columns or ()]
    for column in ignored:
        draft.leave_out(column, _IGNORED)
    return ignored


def _give_named_facts(draft: Draft) -> list[str]:
    """Give their roles to the columns that `cost_column` and `capacity_column` name.

    Returns the names of the options that were set.
    """
    given = []
    for role in ("cost", "capacity"):
        if (column := draft.named_by(f"{role}_column")) is not None:
            draft.give(column, role)
            given.append(f"{role}_column")
    return given


def _without_units(sheet: Sheet, options: ReadOptions) -> Sheet:
    """The sheet with 12 for "12 min" in its columns of costs, so that they are seen to be numbers.

    Among ballots, such a cell may be an option's name. So units are dropped only if the table is known to
    hold costs, or if it is as narrow as a list of pairs and the column's title speaks of costs.
    """
    if options.kind not in (None, "cost") or (
        not options.kind and len(sheet.columns) > _PAIRS_WIDE
    ):
        return sheet
    columns, plain, measured, titled = list(sheet.columns), 0, [], []
    for at in range(1, len(columns)):
        title, *cells = [row[at] for row in sheet.top if row[at]] or [""]
        plain += 2 * sum(map(is_numeric, cells)) > len(cells)
        if 2 * sum(bare(cell) != cell for cell in cells) > len(cells):
            measured.append(at)
            if any(each.fullmatch(title_words(title)) for each in _TITLES_OF_QUANTITIES):
                titled.append(at)
    # If at least as many columns hold plain numbers, a column with units is likely a fact about the clients.
    for at in measured if options.kind and len(measured) > plain else titled:
        columns[at] = Coded(*columns[at].mapped(lambda cell: bare(tidy(cell))))
    return replace(sheet, columns=columns)


def _essence(layout: Layout) -> tuple[object, ...]:
    """The parts of two layouts that must be equal for them to agree."""
    spans = [
        [span._replace(reason=None) for span in axis] for axis in (layout.records, layout.fields)
    ]
    return layout.transpose, *map(joined, spans), layout.marks, layout.separators


def _ignored_rows(options: ReadOptions) -> list[Span]:
    spans: list[Span] = []
    for given in options.ignore_rows or ():
        found = re.fullmatch(r"([1-9]\d{0,8})(?: ?- ?([1-9]\d{0,8}))?", given)
        if (
            found is None
            or int(found[2] or found[1]) < int(found[1])
            or len(spans) == _MOST_IGNORED
        ):
            raise InvalidInput.at(
                "ignore_rows",
                f"{quoted(given)} is not one of up to {_MOST_IGNORED:,} lines such as 7, "
                "or ranges such as 9-12",
            )
        spans.append(Span(int(found[1]), int(found[2] or found[1]), "note", reason=_IGNORED))
    return spans
