"""Opening a file: its bytes as a sheet if it holds a table, and otherwise as text of a known format."""

from pathlib import PurePath
from typing import NamedTuple

from thiele.base.errors import InvalidInput
from thiele.base.notices import Notices
from thiele.formats import geojson
from thiele.formats.archives import is_workbook, unpacked
from thiele.formats.readers import format_of
from thiele.formats.reading import ReadOptions
from thiele.formats.tables.sheet import Sheet, text_sheet, workbook_sheet
from thiele.formats.text import decode
from thiele.formats.unread import refuse_unread


class Opened(NamedTuple):
    content: Sheet | str
    format: str
    suffix: str
    encoding: str | None
    notices: Notices


def opened(data: bytes, filename: str, options: ReadOptions, *, is_a_table: bool = False) -> Opened:
    """Unpack and decode a file, and find its format. The content decides, and the file's name is a hint."""
    data, filename = unpacked(data, filename)
    refuse_unread(data, filename, options)
    suffix, layout = PurePath(filename.lower()).suffix, None
    if options.layout is not None:
        from thiele.formats.tables.reader import given_layout

        layout = given_layout(options)
    if workbook := is_workbook(data):
        from thiele.formats.tables.workbook import open_worksheet

        worksheet = open_worksheet(data, options.sheet or (layout.sheet if layout else None))
        return Opened(workbook_sheet(worksheet), workbook, suffix, None, Notices(worksheet.notices))
    text, encoding, notices = decode(data, options.encoding)
    if not text or text.isspace():
        raise InvalidInput("the file is empty")
    name = options.format or ("table" if layout or is_a_table else format_of(text, suffix))
    content: Sheet | str = text
    if options.format in (None, "geojson") and geojson.recognises(text):
        content, name = geojson.as_sheet(text), "geojson"
    elif name == "geojson":
        raise InvalidInput("the file is not a GeoJSON FeatureCollection")
    elif name == "table":
        if options.sheet is not None:
            raise InvalidInput("the option sheet applies only to a workbook")
        content = text_sheet(text, layout.delimiter if layout else None)
        name = "tsv" if content.delimiter == "\t" else "csv"
    return Opened(content, name, suffix, encoding, Notices(notices))
