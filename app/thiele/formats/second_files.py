"""The files `projects`, `sites` and `clients`. Each has its own options, layout, notices and reading."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from thiele.base.errors import Ambiguous, InvalidInput
from thiele.base.notices import Notice
from thiele.election.kinds import KINDS
from thiele.formats.json_text import load_json
from thiele.formats.reading import Reading, ReadOptions
from thiele.formats.sheets import opened
from thiele.formats.tables.apply import reading_of
from thiele.formats.tables.apply.facts import with_facts
from thiele.formats.tables.apply.table import Table
from thiele.formats.tables.labels import Part, Subject
from thiele.formats.tables.reader import FactsReader, TableReader

OnTable = Callable[[Part | None, TableReader], None]
"""A callback that gets each table's part and reader before the reader starts, so that the caller has
the sheet even if the reading fails. The part is None for the first file."""


class AmbiguousPart(Ambiguous):
    """An `Ambiguous` about a second file, restated in terms of an option such as `sites_options`.

    Each choice is a whole JSON value for that option. So a caller settles the question as it would any
    other, by setting `option` to one of `choices`.
    """

    def __init__(self, part: Part, given: dict[str, Any], question: Ambiguous) -> None:
        def merged(answer: str) -> str:
            return json.dumps(given | {question.option: answer}, ensure_ascii=False)

        cause = f"{part}: {question.cause}"
        cause += "" if question.choices else f", which that file's `{question.option}` settles"
        likely = question.likely and merged(question.likely)
        super().__init__(cause, f"{part}_options", list(map(merged, question.choices)), likely)
        self.question, self.args = question, (part, given, question)


def given_options(part: Part, text: str | None) -> dict[str, Any]:
    try:
        given = {} if text is None else load_json(text)
    except InvalidInput as error:
        raise error.moved_to(f"{part}_options") from None
    if not isinstance(given, Mapping):
        raise InvalidInput.at(f"{part}_options", "give an object of reading options")
    return dict(given)


class SecondFile:
    def __init__(self, part: Part, data: bytes, options: ReadOptions, on_table: OnTable) -> None:
        """`options` are those of the whole upload, whose `decimal_mark` serves if this file has none."""
        self.part, self._data, self._on_table = part, data, on_table
        self._given = given_options(part, getattr(options, f"{part}_options"))
        try:
            own = ReadOptions.of(**self._given)
        except InvalidInput as error:
            raise InvalidInput.at(f"{part}_options", str(error)) from None
        self.has_own_mark = own.decimal_mark is not None or own.layout is not None
        self._options = (
            own if self.has_own_mark else replace(own, decimal_mark=options.decimal_mark)
        )
        self.shares_its_mark = False
        """Set once the first file turns out to need the upload's `decimal_mark` too."""
        self._table: Table | None = None

    def as_points(self) -> Table:
        """Open the file as the table that defines the sites, when the first file holds the clients'
        points."""
        with self._in_errors():
            return self._open(Subject(self.part, labels=None))

    def added_to(self, first: Reading) -> Reading:
        """The first file's reading, with what this file says and how it was read."""
        election, table = first.election, self._table
        if table is None:
            with self._in_errors():
                if self.part != "projects" and not KINDS[election.kind].is_about_sites:
                    raise InvalidInput(
                        f"they go with costs or points, not with the kind {election.kind}"
                    )
                subject = Subject.of(self.part, election, first.format)
                table = self._open(subject)
                election = with_facts(table, election, subject)
        own = replace(
            reading_of(table, election, "facts"), format=self._format, encoding=self._encoding
        )
        joined = replace(first, election=election, files={**first.files, self.part: own})
        return joined.telling(*map(self._in_notice, table.notices))

    def _open(self, subject: Subject) -> Table:
        sheet, self._format, _, self._encoding, notices = opened(
            self._data, "", self._options, is_a_table=True
        )
        if isinstance(sheet, str):
            raise InvalidInput.at("format", "a second file is a table, or GeoJSON")
        shares = self.shares_its_mark and not self.has_own_mark
        reader = FactsReader(sheet, self._options, subject._replace(shares_its_mark=shares))
        self._on_table(self.part, reader)
        self._table = reader.table()
        self._table.notices[:0] = notices
        self._table.in_errors = self._in_errors
        return self._table

    @contextmanager
    def _in_errors(self) -> Iterator[None]:
        """Put this file's part, such as "sites", at the start of any `InvalidInput` raised in the block."""
        try:
            yield
        except Ambiguous as question:
            raise AmbiguousPart(self.part, self._given, question) from None
        except InvalidInput as error:
            raise error.at(self.part, str(error)) from None

    def _in_notice(self, notice: Notice) -> Notice:
        """The notice as the election carries it, saying which file it is about."""
        start, facts = f"The {self.part}' file: ", {**notice.facts, "file": self.part}
        end = f" Its options go in `{self.part}_options`." if facts.pop("options", None) else ""
        public = notice.public and start + notice.public
        return replace(notice, text=start + notice.text + end, facts=facts, public=public)
