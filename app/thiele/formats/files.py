"""Telling a file's format from its content, and reading it. The name is only a hint."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import PurePath
from typing import NamedTuple

from thiele.base.errors import Ambiguous, InvalidInput
from thiele.election.model import check_text
from thiele.formats import geojson, preflib
from thiele.formats.archives import is_workbook, unpacked
from thiele.formats.gaps import check_applies
from thiele.formats.places import joined_points, with_places
from thiele.formats.projects import with_projects
from thiele.formats.readers import READERS, format_of
from thiele.formats.reading import Reading, ReadOptions
from thiele.formats.tables.reader import TableReader, given_layout
from thiele.formats.tables.sheet import Sheet, text_sheet, workbook_sheet
from thiele.formats.tables.workbook import open_worksheet
from thiele.formats.text import decode
from thiele.formats.unread import refuse_unread

OnTable = Callable[[TableReader], None]
"""Gets a table's reader before it starts, and so has the sheet even if the reading fails."""


class Companions(NamedTuple):
    """Further files that go with the ballots or the costs."""

    stakes: bytes | None = None
    """The `.dat` file of a PrefLib file."""
    projects: bytes | None = None
    sites: bytes | None = None
    clients: bytes | None = None


def read_bytes(
    data: bytes,
    filename: str,
    options: ReadOptions,
    companions: Companions | None = None,
    on_table: OnTable = lambda reader: None,
) -> Reading:
    stakes, projects, sites, clients = companions or Companions()
    if (
        sites is not None
        and (joined := joined_points(data, sites, options.decimal_mark)) is not None
    ):
        data, filename, sites, options = joined, "", None, replace(options, decimal_mark=None)
    # Beside a second table, `decimal_mark` is for the first file only if that asks for it.
    mark, is_alone = options.decimal_mark, (projects, sites, clients) == (None, None, None)
    read = partial(_read_one, data, filename, stakes=stakes, on_table=on_table)
    try:
        reading = read(options if is_alone else replace(options, decimal_mark=None))
    except Ambiguous as question:
        if is_alone or question.option != "decimal_mark":
            raise
        reading = read(options)
    if projects is not None:
        reading = with_projects(reading, projects, mark)
    for part, content in (("sites", sites), ("clients", clients)):
        if content is not None:
            reading = with_places(reading, content, part, mark)
    if options.unit is None:
        return reading
    return replace(
        reading, election=replace(reading.election, unit=check_text(options.unit, "unit"))
    )


def _read_one(
    data: bytes, filename: str, options: ReadOptions, stakes: bytes | None, on_table: OnTable
) -> Reading:
    data, filename = unpacked(data, filename)
    refuse_unread(data, filename, options)
    if workbook := is_workbook(data):
        layout = given_layout(options)
        worksheet = open_worksheet(data, options.sheet or (layout.sheet if layout else None))
        reading = _read_sheet(workbook_sheet(worksheet), options, on_table)
        reading = replace(reading, format=workbook).telling_first(*worksheet.notices)
    else:
        reading = _read_text(data, filename, options, stakes, on_table)
    if stakes is not None and reading.format != "preflib":
        raise InvalidInput("stakes go only with a PrefLib file")
    kind = reading.election.require_voters().kind
    if options.kind not in (None, kind):
        raise InvalidInput.at(
            "kind",
            f"this {reading.format} file holds an election of the kind {kind}, not {options.kind}",
        )
    check_applies(options.gaps, kind)
    return reading


def _read_sheet(sheet: Sheet, options: ReadOptions, on_table: OnTable) -> Reading:
    reader = TableReader(sheet, options)
    on_table(reader)
    return reader.read()


def _read_text(
    data: bytes, filename: str, options: ReadOptions, stakes: bytes | None, on_table: OnTable
) -> Reading:
    text, encoding, notices = decode(data, options.encoding)
    if not text or text.isspace():
        raise InvalidInput("the file is empty")
    suffix, layout = PurePath(filename.lower()).suffix, given_layout(options)
    name = options.format or ("table" if layout else format_of(text, suffix))
    if options.format in (None, "geojson") and geojson.recognises(text):
        reading = _read_sheet(geojson.as_sheet(text), options, on_table)
        name = "geojson"
    elif name == "geojson":
        raise InvalidInput("the file is not a GeoJSON FeatureCollection")
    elif name == "table":
        if options.sheet is not None:
            raise InvalidInput("the option sheet applies only to a workbook")
        sheet = text_sheet(text, layout.delimiter if layout else None)
        # The sheet has it all now, and a large table should not be held twice.
        del text
        reading = _read_sheet(sheet, options, on_table)
        name = "tsv" if sheet.delimiter == "\t" else "csv"
    else:
        options.require_only(READERS[name].options, f"a {name} file")
        if name == "preflib":
            companion = None if stakes is None else decode(unpacked(stakes, "")[0], None).text
            reading = preflib.read(text, options, companion, suffix)
        else:
            reading = READERS[name].read(text, options)
    return replace(reading, format=name, encoding=encoding).telling_first(*notices)
