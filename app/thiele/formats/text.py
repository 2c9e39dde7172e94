"""From bytes to text, and from text to numbered lines and cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from typing import NamedTuple

from thiele.base.errors import InvalidInput, quoted
from thiele.base.limits import MAX_BYTES
from thiele.base.notices import Notices

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp1257",
    "cp932",
    "gb18030",
    "cp949",
    "big5",
    "mac_roman",
    "cp850",
    "iso8859_2",
]
_SAMPLE_BYTES = 100_000

csv.field_size_limit(max(csv.field_size_limit(), MAX_BYTES))


class Decoded(NamedTuple):
    text: str
    encoding: str
    notices: Notices


def decode(data: bytes, encoding: str | None) -> Decoded:
    """Decode a file, with every line end as \\n.

    A byte order mark decides the encoding. Without one, `encoding` is used, or else a guess.
    """
    notices = Notices()
    encoding = next(
        (name for mark, name in _MARKS if data.startswith(mark)), encoding
    ) or _unmarked_unicode(data)
    if encoding is None:
        encoding = _code_page(data)
        notices.for_all(
            "code-page",
            f"The file is not Unicode, and was read as {encoding}. If names look wrong, set the "
            "option `encoding`.",
            encoding=encoding,
            options=["encoding"],
        )
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InvalidInput(
            f"line {line}: the file is not valid {encoding}; it may be cut off"
        ) from None
    except (LookupError, ValueError):
        raise InvalidInput.at(
            "encoding", f"{quoted(encoding)} is not a known text encoding"
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise InvalidInput(
            f"line {text.count(chr(10), 0, text.index(chr(0))) + 1}: the file is not text"
        )
    return Decoded(text, encoding, notices)


def _unmarked_unicode(data: bytes) -> str | None:
    """The encoding of a file without a byte order mark, if it looks like UTF-16 or UTF-8. Otherwise None."""
    head = data[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 8 and min(even, odd) * 4 < max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    if data.isascii():
        return "utf-8"
    text = data.decode(errors="replace")
    broken = text.count("\ufffd") - data.count("\ufffd".encode())
    # Good UTF-8 around a bad byte is a damaged file, not a code page.
    wide = len(text) - len(text.encode("ascii", "ignore")) - broken
    return "utf-8" if wide >= 2 * broken else None


def _looks_western(sample: bytes) -> bool:
    """Whether, read as cp1252, the words beyond ASCII hold only letters, of which at least half are ASCII."""
    words = [
        word
        for word in re.split(r"[\s\d!-@\[-`{-~€£°«»–—‘’“”…•]+", sample.decode("cp1252", "replace"))
        if not word.isascii()
    ]
    letters = "".join(words)
    return all(map(str.isalpha, words)) and 2 * len(letters.encode("ascii", "ignore")) >= len(
        letters
    )


def _code_page(data: bytes) -> str:
    """The likeliest code page, judged on the lines that are not ASCII. A near tie goes to the most common."""
    sample = b"\n".join(
        line for line in data[: 20 * _SAMPLE_BYTES].splitlines() if not line.isascii()
    )
    if _looks_western(sample[:_SAMPLE_BYTES]):
        return "cp1252"
    import charset_normalizer

    matches = charset_normalizer.from_bytes(
        sample[:_SAMPLE_BYTES], cp_isolation=_CODE_PAGES, threshold=0.5
    )
    best = matches.best()
    if best is None:
        return "cp1252"
    close = {
        name
        for match in matches
        if match.chaos <= best.chaos + 0.02 and match.coherence >= best.coherence - 0.1
        for name in match.could_be_from_charset
    }
    return next((name for name in _CODE_PAGES if name in close), best.encoding)


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, stripped, each with its line number from 1."""
    for number, line in enumerate(io.StringIO(text), 1):
        if stripped := line.strip():
            yield number, stripped


def numbered_rows(
    text: str, delimiter: str, strict: bool = True
) -> Iterator[tuple[int, list[str]]]:
    """CSV rows, each with the line that it starts on."""
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    line = 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise broken_quoting(line, error) from None


def broken_quoting(line: int, error: csv.Error) -> InvalidInput:
    return InvalidInput(f"line {line}: broken quoting ({error}); the file may be cut off")
