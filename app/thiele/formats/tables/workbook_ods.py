"""Faulty cells, hidden rows and columns, and merged cells in ODS."""

import re
import zipfile
from collections import defaultdict
from xml.parsers import expat

from thiele.formats.tables.worksheet import NO_VALUE, Details, error_named

# Parsing takes longer than all the rest, so it is done only where one of these is found.
_SIGNS = (b":formula", b":visibility", b"-spanned", b'"error"', b"'error'")
_CELLS = ("table:table-cell", "table:covered-table-cell")
_VALUES = ("office:value", "office:boolean-value", "office:date-value", "office:time-value")
_ERROR = re.compile(r"#[A-Z][A-Z/0_]*[!?]|#N/A|Err:\d{3}")


def ods_details(archive: zipfile.ZipFile, most_cells: int) -> dict[str, Details]:
    """The details of each sheet, by its name. Looking up any other name gives empty details."""
    xml, scan = archive.read("content.xml"), _Scan(most_cells)
    if any(sign in xml for sign in _SIGNS):
        # Like calamine, this goes by the customary prefixes and not by namespaces.
        parser = expat.ParserCreate()
        parser.StartElementHandler = scan.start
        parser.EndElementHandler = scan.end
        parser.CharacterDataHandler = scan.text
        parser.Parse(xml, True)
    return scan.sheets


def _fault(cell: dict[str, str], shown: str | None) -> str | None:
    """What is wrong with a cell, or None.

    `cell` has the cell's XML attributes, and `shown` is the text of its paragraphs, if it has any.
    """
    if cell.get("calcext:value-type") == "error":
        return error_named(shown or "")
    if "table:formula" not in cell:
        return None
    # OpenOffice stores an error as the number 0, and only what is shown gives it away.
    if shown and _ERROR.fullmatch(shown) and not cell.get("office:string-value"):
        return error_named(shown)
    if any(name in cell for name in _VALUES) or "office:string-value" in cell:
        return None
    # LibreOffice stores the empty string as an empty paragraph, with no type.
    if cell.get("office:value-type") == "string" or shown == "":
        return None
    return NO_VALUE


class _Scan:
    def __init__(self, most_cells: int) -> None:
        self.sheets: dict[str, Details] = defaultdict(Details)
        self.details = Details()
        self.cells_left = most_cells
        self.rows = range(1, 1)
        self.column = self.columns_declared = 0
        self.cell: dict[str, str] = {}
        self.depth = 0  # 1 in a cell, 2 in its children, and so on.
        self.in_paragraph = False
        self.shown: str | None = None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if self.depth:
            self.depth += 1
            # Deeper paragraphs belong to a comment or a drawing.
            if self.depth == 2 and tag == "text:p":
                self.in_paragraph, self.shown = True, self.shown or ""
        elif tag in _CELLS:
            self.cell, self.depth, self.shown = attributes, 1, None
        elif tag == "table:table-row":
            repeats = int(attributes.get("table:number-rows-repeated", 1))
            self.rows, self.column = range(self.rows.stop, self.rows.stop + repeats), 0
            if attributes.get("table:visibility", "visible") != "visible":
                self.details.hidden_rows.append((self.rows.start, self.rows.stop - 1))
        elif tag == "table:table-column":
            first = self.columns_declared
            self.columns_declared += int(attributes.get("table:number-columns-repeated", 1))
            if attributes.get("table:visibility", "visible") != "visible":
                self.details.hidden_columns.append((first, self.columns_declared - 1))
        elif tag == "table:table":
            self.details = self.sheets[attributes.get("table:name", "")]
            self.rows, self.columns_declared = range(1, 1), 0

    def text(self, text: str) -> None:
        if self.in_paragraph and not self.shown:
            self.shown = text

    def end(self, tag: str) -> None:
        if not self.depth:
            return
        self.depth -= 1
        if self.depth == 1:
            self.in_paragraph = False
        elif self.depth == 0:
            self._end_cell()

    def _end_cell(self) -> None:
        first = self.column
        self.column += int(self.cell.get("table:number-columns-repeated", 1))
        fault = _fault(self.cell, self.shown)
        down = int(self.cell.get("table:number-rows-spanned", 1)) - 1
        across = int(self.cell.get("table:number-columns-spanned", 1)) - 1
        if not (fault or down or across):
            return
        self.cells_left -= len(self.rows) * (self.column - first)
        if self.cells_left < 0:
            raise MemoryError
        for row in self.rows:
            for column in range(first, self.column):
                if fault:
                    self.details.faults.append((row, column, fault))
                if down or across:
                    self.details.merged.append((row, column, row + down, column + across))
