"""Formats that people mistake for a table. Each is refused by its name, with what to do instead."""

import codecs
import re
from collections.abc import Collection

from thiele.base.errors import InvalidInput
from thiele.formats.reading import ReadOptions

# Enough for every signature, and for the comments and the first ballots of an ABIF file.
_HEAD_BYTES = 20_000

_EXPORT = "export the table as CSV"
_PANDAS = "save the table as CSV, as with pandas' to_csv"
_NUMPY = "save the matrix as CSV, as with numpy.savetxt(path, matrix, delimiter=',')"
_COPY = "copy the ballots into a spreadsheet, and save it as CSV or XLSX"

_WORD = "a Word document", _COPY
_HTML = "an HTML page", f"download the data and not the page about it, or {_COPY}"
_BY_FIRST_BYTES = {
    rb"\{\\rtf": _WORD,
    rb"%PDF-\d": ("a PDF document", _COPY),
    rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis\.opendocument\.(text|presentation)": (
        "an OpenDocument text or presentation",
        _COPY,
    ),
    rb"\x93NUMPY": ("a NumPy .npy file", _NUMPY),
    rb"PAR1[\0-\x08\x15]": ("a Parquet file", _PANDAS),
    rb"ARROW1\0|FEA1.{0,99}\0": ("an Arrow or Feather file", _PANDAS),
    rb"\x80[\x02-\x05]|\([dl]p[01]\n": ("a Python pickle", _PANDAS),
    rb"(RDX[23]\n)?X\n\0\0\0": ("an R data file (RDS or RData)", "save the table with write.csv"),
    rb"\$FL[23]@\(#\)": ("an SPSS file", _EXPORT),
    rb"<stata_dta>|[\x6e-\x73][\x01\x02]\x01\0": ("a Stata file", _EXPORT),
    rb"BZh\d1AY&SY|\xfd7zXZ\0|\x28\xb5\x2f\xfd|7z\xbc\xaf\x27\x1c|Rar!\x1a\x07": (
        "a bzip2, xz, Zstandard, 7-Zip or RAR file",
        "unpack it first, or use gzip or zip",
    ),
}
"""For each pattern of first bytes, the format's name and the advice. No pattern matches a table's start."""

_HTML_START = re.compile(
    r"<(!doctype\s+html|(html|head|body|meta|style|table|div)[\s>])", re.IGNORECASE
)
# An element alone could be a name such as <none>, so it needs an attribute or another element.
_XML_START = re.compile(
    r"<\?xml|<!--|<!DOCTYPE|<[\w:.-]+\s+[\w:]+=[\"']|<([\w:.-]+)>\s*<.*</", re.S
)

_ABIF_BALLOT = re.compile(r"\d+\s*[:*](.*)")
_ABIF_NAME = re.compile(r"=\s*\w+\s*:\s*\[.*|\[[^\]]*\]\s*:\s*\w+")
_ABIF_SCORE = re.compile(r"\s*[^\d\s/][^/]*/\s*\d+\s*")
_TIME_CELL = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[AP]M)?[,;\t]", re.IGNORECASE)


def refuse_unread(data: bytes, filename: str, options: ReadOptions) -> None:
    """Raise `InvalidInput` if the file is in a known format that Thiele does not read.

    The content decides, so a table that merely has a wrong suffix is still read.
    """
    head = data[:_HEAD_BYTES]
    for signature, (name, advice) in _BY_FIRST_BYTES.items():
        if re.match(signature, head, re.DOTALL):
            raise _refusal(name, advice)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        # The older Office formats share a container, and differ in the names of its streams.
        is_word, *is_excel = (
            f"{stream}\0".encode("utf-16-le") in data
            for stream in ("WordDocument", "Workbook", "Book")
        )
        if is_word and not any(is_excel):
            raise _refusal(*_WORD)
        return
    if options.format or data.startswith(b"PK\x03\x04"):
        return

    is_utf16 = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = head.decode("utf-16" if is_utf16 else "utf-8-sig", "replace").lstrip()
    is_xml = _XML_START.match(text)
    if _HTML_START.match(text) or (is_xml and "<html" in text.lower()):
        raise _refusal(*_HTML)
    if is_xml:
        raise _refusal("an XML file", "export the ballots as CSV or XLSX")
    lines = text.splitlines()
    if len(data) > len(head):
        lines = lines[:-1]  # The last line may be cut short.
    if _is_abif(lines, named_so=filename.lower().endswith(".abif")):
        raise _refusal("an ABIF file", "convert it to BLT, PrefLib or CSV")


def refuse_unread_zip(parts: Collection[str]) -> None:
    """Refuse the formats that are zip files, by the names of their parts."""
    if "word/document.xml" in parts:
        raise _refusal(*_WORD)
    if "Index/Document.iwa" in parts:
        raise _refusal("an Apple Numbers, Pages or Keynote file", _EXPORT)
    if parts and all(part.endswith(".npy") for part in parts):
        raise _refusal("a NumPy .npz file", _NUMPY)


def _refusal(name: str, advice: str) -> InvalidInput:
    return InvalidInput(f"this is {name}, which Thiele does not read; {advice}")


def _is_abif(lines: list[str], named_so: bool) -> bool:
    """Whether the lines are ABIF. `named_so` says whether the file's name ends in .abif.

    A line such as `12: Ash, Elm` could be a table too. So without that suffix, some line must have
    syntax that only ABIF has.
    """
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
