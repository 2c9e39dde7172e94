"""Formats that are not read. Each is refused by its name, with what to do instead."""

import codecs
import re
from collections.abc import Collection
from pathlib import PurePath
from typing import NamedTuple

from thiele.base.errors import InvalidInput
from thiele.formats.reading import ReadOptions
from thiele.formats.text import decode

# Enough for every signature, and for the comments and the first ballots of an ABIF file.
_HEAD_BYTES = 20_000


class _Unread(NamedTuple):
    name: str
    advice: str
    suffixes: str
    signature: bytes | None = None
    """A pattern for the first bytes. None of them matches the start of a table."""

    def refusal(self) -> InvalidInput:
        return InvalidInput(f"this is {self.name}, which Thiele does not read; {self.advice}")


_EXPORT = "export the table as CSV"
_PANDAS = "save the table as CSV, as with pandas' to_csv"
_NUMPY = "save the matrix as CSV, as with numpy.savetxt(path, matrix, delimiter=',')"
_COPY = "copy the ballots into a spreadsheet, and save it as CSV or XLSX"
_UNPACK = "unpack it first, or use gzip or zip"

_ABIF = _Unread("an ABIF file", "convert it to BLT, PrefLib or CSV", ".abif")
_NPZ = _Unread("a NumPy .npz file", _NUMPY, ".npz")
_WORD = _Unread("a Word document", _COPY, ".doc .docx .rtf", rb"\{\\rtf")
_SLIDES = _Unread("a PowerPoint presentation", _COPY, ".ppt .pptx")
_NUMBERS = _Unread("an Apple Numbers, Pages or Keynote file", _EXPORT, ".numbers .pages")
_HTML = _Unread(
    "an HTML page", f"download the data and not the page about it, or {_COPY}", ".html .htm"
)
_XML = _Unread("an XML file", "export the ballots as CSV or XLSX", ".xml .fods")
_FORMATS = (
    _ABIF,
    _NPZ,
    _WORD,
    _SLIDES,
    _NUMBERS,
    _HTML,
    _XML,
    _Unread("a NumPy .npy file", _NUMPY, ".npy", rb"\x93NUMPY"),
    _Unread("a Parquet file", _PANDAS, ".parquet .pq", rb"PAR1[\0-\x08\x15]"),
    _Unread(
        "an Arrow or Feather file", _PANDAS, ".arrow .arrows .feather", rb"ARROW1\0|FEA1.{0,99}\0"
    ),
    _Unread("a Python pickle", _PANDAS, ".pkl .pickle", rb"\x80[\x02-\x05]|\([dl]p[01]\n"),
    _Unread("a MATLAB file", "save the matrix as CSV", ".mat", rb"MATLAB \d\.\d MAT-file"),
    _Unread("an HDF5 file", _EXPORT, ".h5 .hdf5 .hdf", rb"\x89HDF\r\n"),
    _Unread("an SQLite database", _EXPORT, ".sqlite .sqlite3", rb"SQLite format 3\0"),
    _Unread("an Access database", _EXPORT, ".mdb .accdb", rb"\0\x01\0\0Standard (Jet|ACE)"),
    _Unread(
        "an R data file (RDS or RData)",
        "save the table with write.csv",
        ".rds .rda .rdata",
        rb"(RDX[23]\n)?X\n\0\0\0",
    ),
    _Unread("an SPSS file", _EXPORT, ".sav .zsav", rb"\$FL[23]@\(#\)"),
    _Unread("a Stata file", _EXPORT, ".dta", rb"<stata_dta>|[\x6e-\x73][\x01\x02]\x01\0"),
    _Unread("a SAS file", _EXPORT, ".sas7bdat .xpt", rb"HEADER RECORD\*{7}LIB"),
    _Unread("a PDF document", _COPY, ".pdf", rb"%PDF-\d"),
    _Unread(
        "an OpenDocument text or presentation",
        _COPY,
        ".odt .odp",
        rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis\.opendocument\.(text|presentation)",
    ),
    _Unread("a PNG image", _COPY, ".png", rb"\x89PNG\r\n"),
    _Unread("a JPEG image", _COPY, ".jpg .jpeg", rb"\xff\xd8\xff"),
    _Unread("a GIF image", _COPY, ".gif", rb"GIF8[79]a"),
    _Unread("a TIFF image", _COPY, ".tif .tiff", rb"II\*\0|MM\0\*"),
    _Unread("a BMP image", _COPY, ".bmp", rb"BM.{4}\0{4}"),
    _Unread("a WebP image", _COPY, ".webp", rb"RIFF.{4}WEBP"),
    _Unread("a HEIC or AVIF image", _COPY, ".heic .avif", rb"\0.{3}ftyp(hei[cx]|mif1|avif)"),
    _Unread("a bzip2 file", _UNPACK, ".bz2", rb"BZh\d1AY&SY"),
    _Unread("an xz file", _UNPACK, ".xz", rb"\xfd7zXZ\0"),
    _Unread("a Zstandard file", _UNPACK, ".zst", rb"\x28\xb5\x2f\xfd"),
    _Unread("a 7-Zip archive", _UNPACK, ".7z", rb"7z\xbc\xaf\x27\x1c"),
    _Unread("a RAR archive", _UNPACK, ".rar", rb"Rar!\x1a\x07"),
    _Unread("a tar archive", _UNPACK, ".tar .tgz", rb".{257}ustar(  )?\0"),
)

_HTML_START = re.compile(
    r"<(!doctype\s+html|(html|head|body|meta|style|table|div)[\s>])", re.IGNORECASE
)
# An element alone could be a name such as <none>, so it needs an attribute or another element.
_XML_START = re.compile(
    r"<\?xml|<!--|<!DOCTYPE|<[\w:.-]+\s+[\w:]+=[\"']|<([\w:.-]+)>\s*<.*</", re.S
)
_CONTROL = re.compile(r"[\0-\x08\x0e-\x19]")

_ABIF_BALLOT = re.compile(r"\d+\s*[:*](.*)")
_ABIF_NAME = re.compile(r"=\s*\w+\s*:\s*\[.*|\[[^\]]*\]\s*:\s*\w+")
_ABIF_SCORE = re.compile(r"\s*[^\d\s/][^/]*/\s*\d+\s*")
_TIME_CELL = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[AP]M)?[,;\t]", re.IGNORECASE)


def refuse_unread(data: bytes, filename: str, options: ReadOptions) -> None:
    """The content decides first: a table that merely has a wrong suffix is still read."""
    head = data[:_HEAD_BYTES]
    for each in _FORMATS:
        if each.signature and re.match(each.signature, head, re.DOTALL):
            raise each.refusal()
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        _refuse_compound_file(data)
        return
    if options.format or data.startswith(b"PK\x03\x04"):
        return

    is_utf16 = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = head.decode("utf-16" if is_utf16 else "utf-8-sig", "replace").lstrip()
    if _HTML_START.match(text):
        raise _HTML.refusal()
    if _XML_START.match(text):
        raise (_HTML if "<html" in text.lower() else _XML).refusal()
    suffix = PurePath(filename.lower()).suffix
    lines = text.splitlines()
    if len(data) > len(head):
        lines = lines[:-1]  # It may be cut short.
    if _is_abif(lines, named_so=suffix == ".abif"):
        raise _ABIF.refusal()
    for each in _FORMATS:
        if suffix in each.suffixes.split() and not _is_text(data, options.encoding):
            raise each.refusal()


def refuse_unread_zip(parts: Collection[str]) -> None:
    """For the formats that are zip files, by the names of their parts."""
    if "word/document.xml" in parts:
        raise _WORD.refusal()
    if "ppt/presentation.xml" in parts:
        raise _SLIDES.refusal()
    if "Index/Document.iwa" in parts:
        raise _NUMBERS.refusal()
    if parts and all(part.endswith(".npy") for part in parts):
        raise _NPZ.refusal()


def _refuse_compound_file(data: bytes) -> None:
    """The older Office formats share a container, and differ in the names of its streams."""

    def has(stream: str) -> bool:
        return f"{stream}\0".encode("utf-16-le") in data

    if has("Workbook") or has("Book"):
        return
    if has("WordDocument"):
        raise _WORD.refusal()
    if has("PowerPoint Document"):
        raise _SLIDES.refusal()


def _is_text(data: bytes, encoding: str | None) -> bool:
    try:
        return _CONTROL.search(decode(data, encoding).text) is None
    except InvalidInput:
        return False


def _is_abif(lines: list[str], named_so: bool) -> bool:
    """`12: Ash, Elm` alone is a table too, so some line must have what only ABIF has."""
    lines = [line.partition("#")[0].strip() for line in lines]
    lines = [line for line in lines if line and not line.startswith("{")]
    if lines and lines[0].startswith("=") and _ABIF_NAME.fullmatch(lines[0]):
        return True
    ballots = [found[1] for line in lines if (found := _ABIF_BALLOT.fullmatch(line))]
    if ballots and named_so:
        return True
    names = [line for line in lines if _ABIF_NAME.fullmatch(line)]
    if len(ballots) + len(names) < len(lines) or all(map(_TIME_CELL.match, lines)):
        return False
    return bool(names) or any(
        ">" in ballot or "=" in ballot or all(map(_ABIF_SCORE.fullmatch, ballot.split(",")))
        for ballot in ballots
    )
