"""Telling a file's format from its content, and reading it. The name is only a hint."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple

from thiele.election.errors import Ambiguous, InvalidInput
from thiele.formats import abcvoting, blt, pabulib, pmed, preflib, tsplib
from thiele.formats.archives import is_workbook, unpacked
from thiele.formats.json_election import parse_election
from thiele.formats.json_text import load_json
from thiele.formats.projects import with_projects
from thiele.formats.reading import Reading, ReadOptions
from thiele.formats.tables.reader import TableReader, given_layout
from thiele.formats.tables.sheet import Sheet, text_sheet, workbook_sheet
from thiele.formats.tables.workbook import open_worksheet
from thiele.formats.text import decode
from thiele.formats.unread import refuse_unread


class _Format(NamedTuple):
    recognises: Callable[[str], bool]
    read: Callable[[str, ReadOptions], Reading]
    suffixes: tuple[str, ...]
    options: tuple[str, ...] = ()


def _read_json(text: str, options: ReadOptions) -> Reading:
    return Reading(parse_election(load_json(text)))


def _is_json(text: str) -> bool:
    head = "".join(text[:1000].split())
    return head.startswith(('{"', "{}", "[[", "[{")) or head == "{"


_FORMATS = {
    "json": _Format(_is_json, _read_json, (".json",)),
    "pabulib": _Format(pabulib.recognises, pabulib.read, (".pb",)),
    "blt": _Format(blt.recognises, blt.read, (".blt",)),
    "preflib": _Format(preflib.recognises, preflib.read, preflib.SUFFIXES, ("approve",)),
    "abcvoting": _Format(abcvoting.recognises, abcvoting.read, (".yaml", ".yml")),
    "tsplib": _Format(tsplib.recognises, tsplib.read, (".tsp",), ("decimals", "rounding")),
    "pmed": _Format(pmed.recognises, pmed.read, (), ("missing_cost",)),
}


def read_bytes(
    data: bytes,
    filename: str = "",
    options: ReadOptions | None = None,
    stakes: bytes | None = None,
    on_table: Callable[[TableReader], None] = lambda reader: None,
    projects: bytes | None = None,
) -> Reading:
    """`stakes` is the `.dat` companion of a PrefLib file, and `projects` a table of candidates' costs.

    `on_table` gets a table's reader before it starts, and so has the sheet even if the reading fails.
    """
    options = options or ReadOptions()
    if projects is not None:
        # The option is for the costs, and for the ballots too only if those ask for it.
        try:
            ballots = read_bytes(
                data, filename, replace(options, decimal_mark=None), stakes, on_table
            )
        except Ambiguous as question:
            if question.option != "decimal_mark":
                raise
            ballots = read_bytes(data, filename, options, stakes, on_table)
        return with_projects(ballots, projects, options.decimal_mark)
    data, filename = unpacked(data, filename)
    refuse_unread(data, filename, options)
    if workbook := is_workbook(data):
        layout = given_layout(options)
        worksheet = open_worksheet(data, options.sheet or (layout.sheet if layout else None))
        reading = _read_sheet(workbook_sheet(worksheet), options, on_table)
        reading = replace(reading, format=workbook).warn_first(*worksheet.warnings)
    else:
        reading = _read_text(data, filename, options, stakes, on_table)
    if stakes is not None and reading.format != "preflib":
        raise InvalidInput("stakes go only with a PrefLib file")
    kind = reading.election.require_voters().kind
    if options.kind not in (None, kind):
        raise InvalidInput(
            f"kind: this {reading.format} file holds an election of the kind {kind}, not {options.kind}"
        )
    return reading


def _read_sheet(
    sheet: Sheet, options: ReadOptions, on_table: Callable[[TableReader], None]
) -> Reading:
    reader = TableReader(sheet, options)
    on_table(reader)
    return reader.read()


def _read_text(
    data: bytes,
    filename: str,
    options: ReadOptions,
    stakes: bytes | None,
    on_table: Callable[[TableReader], None],
) -> Reading:
    text, encoding, warnings = decode(data, options.encoding)
    if not text or text.isspace():
        raise InvalidInput("the file is empty")
    suffix, layout = PurePath(filename.lower()).suffix, given_layout(options)
    name = options.format or ("table" if layout else _format_of(text, suffix))
    if name == "table":
        if options.sheet is not None:
            raise InvalidInput("the option sheet applies only to a workbook")
        sheet = text_sheet(text, layout.delimiter if layout else None)
        # The sheet has it all now, and a large table should not be held twice.
        del text
        reading = _read_sheet(sheet, options, on_table)
        name = "tsv" if sheet.delimiter == "\t" else "csv"
    else:
        options.require_only(_FORMATS[name].options, f"a {name} file")
        if name == "preflib":
            companion = None if stakes is None else decode(unpacked(stakes, "")[0], None).text
            reading = preflib.read(text, options, companion, suffix)
        else:
            reading = _FORMATS[name].read(text, options)
    return replace(reading, format=name, encoding=encoding).warn_first(*warnings)


def _format_of(text: str, suffix: str) -> str:
    by_content = (name for name, each in _FORMATS.items() if each.recognises(text))
    by_suffix = (name for name, each in _FORMATS.items() if suffix in each.suffixes)
    return next(by_content, None) or next(by_suffix, "table")
