"""Faulty cells, hidden rows and hidden columns in XLSX."""

import posixpath
import re
import zipfile
from xml.etree import ElementTree
from xml.parsers import expat

from thiele.formats.tables.worksheet import NO_VALUE, Details, error_named

# Parsing takes longer than all the rest, so it is done only where one of these is found. Each
# starts with a literal, which makes the search fast.
_SIGNS = [
    re.compile(pattern)
    for pattern in (
        rb'"e"',
        rb"'e'",
        rb"""hidden\s*=\s*["'][1t]""",
        rb"""ht\s*=\s*["']0(?:\.0*)?["']""",
        rb"""width\s*=\s*["']0(?:\.0*)?["']""",
        rb"</f\s*>(?!<v>[^<\s])",
        rb"<f\b[^>]*/>(?!<v>[^<\s])",
        rb":f[\s/>]",
    )
]


def xlsx_details(archive: zipfile.ZipFile) -> dict[str, Details]:
    # Part names ignore case, and some programs write them with backslashes.
    parts = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
    links = ElementTree.fromstring(archive.read(parts["xl/_rels/workbook.xml.rels"]))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    workbook = ElementTree.fromstring(archive.read(parts["xl/workbook.xml"]))
    found = {}
    for sheet in workbook.iterfind("{*}sheets/{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        path = posixpath.normpath(posixpath.join("/xl", targets.get(link, "")))[1:].lower()
        if path in parts:
            found[sheet.get("name", "")] = _scanned(archive.read(parts[path]))
    return found


def _scanned(xml: bytes) -> Details:
    scan = _Scan()
    if any(sign.search(xml) for sign in _SIGNS):
        scan.parser.Parse(xml, True)
    return scan.details


def _is_hidden(attributes: dict[str, str], size: str) -> bool:
    return attributes.get("hidden") in ("1", "true") or float(attributes.get(size) or 1) == 0


def _column(address: str) -> int:
    number = 0
    for letter in address.rstrip("0123456789").upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


class _Scan:
    def __init__(self) -> None:
        self.details = Details()
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self.row = 0
        # A cell may omit its address, and then follows the one before.
        self.address, self.cells_after = "", 0
        self.cell_type = ""
        self.has_formula = False
        self.value: list[str] | None = None

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if ":" in tag:
            tag = tag.partition(":")[2]
        if tag == "c":
            if "r" in attributes:
                self.address, self.cells_after = attributes["r"], 0
            else:
                self.cells_after += 1
            self.cell_type, self.has_formula, self.value = attributes.get("t", "n"), False, None
            if self.cell_type == "e":
                self.parser.EndElementHandler = self._end
        elif tag in ("v", "is"):
            self.value = []
            if self.has_formula or self.cell_type == "e":
                self.parser.CharacterDataHandler = self.value.append
        elif tag == "f" and self.cell_type:
            self.has_formula = True
            self.parser.EndElementHandler = self._end
        elif tag == "row":
            self.row = int(attributes.get("r", self.row + 1))
            self.address, self.cells_after = "", 0
            if _is_hidden(attributes, "ht"):
                self.details.hidden_rows.append((self.row, self.row))
        elif tag == "col" and _is_hidden(attributes, "width"):
            span = int(attributes["min"]) - 1, int(attributes["max"]) - 1
            self.details.hidden_columns.append(span)
        elif tag == "extLst":
            self.cell_type = ""  # Extensions have formulas too, which belong to no cell.

    def _end(self, tag: str) -> None:
        """Handle an end tag. The parser calls this only in cells with a formula or an error, for speed."""
        self.parser.CharacterDataHandler = None
        if tag.rpartition(":")[2] != "c":
            return
        self.parser.EndElementHandler = None
        if fault := self._fault():
            row = int(re.sub(r"\D", "", self.address) or self.row)
            self.details.faults.append((row, _column(self.address) + self.cells_after, fault))

    def _fault(self) -> str | None:
        text = "".join(self.value or ()).strip()
        if self.cell_type == "e":
            return error_named(text)
        stores_text = self.value is not None and self.cell_type in ("str", "inlineStr")
        return None if text or stores_text or not self.has_formula else NO_VALUE
