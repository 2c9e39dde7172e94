"""What one cell can be: a name, a mark, a rank or a number."""

import html
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence

from thiele.formats.tables import words
from thiele.formats.tables.worksheet import FAULT

_ENTITY = re.compile(r"&(?:[a-zA-Z]{2,8}|#\d{1,7}|#x[0-9a-fA-F]{1,6});")
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff\ufe0e\ufe0f\u00ad]")
_ORDINAL = re.compile(
    rf"(?:(\d{{1,5}})(?:st|nd|rd|th)|({'|'.join(words.PLACES)}))(?: choice| place"
    rf"| preference)?|(?:rank|choice|#) ?(\d{{1,5}})"
)
_NUMERIC = re.compile(
    r"[+\-−]?[.,]?\d[\d.,' ]*(?:e[+-]?\d+|/\d+)?|[+-]?inf(?:inity)?", re.IGNORECASE
)
_ERROR = re.compile(r"#(DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|SPILL!|CALC!|ERROR!)")
_FORMULA_START = ("=", "+", "-", "@", "'")
COUNT_PREFIX = re.compile(r"(\d{1,18})(?: ?[:*×]| x ) ?(.*)")
"""A count before a ballot, as in `12: Ash`, which stands for twelve ballots for Ash."""


def tidy(cell: str) -> str:
    """The cell without stray spaces or invisible characters, with HTML entities decoded, in NFC form."""
    if "&" in cell:
        cell = _ENTITY.sub(lambda entity: html.unescape(entity[0]), cell)
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell))
    return " ".join(cell.split())


def folded(text: str) -> str:
    """A key for comparing names, which ignores case, spacing and variant Unicode forms."""
    if text.isascii() and "&" not in text:
        return " ".join(text.lower().split())
    return unicodedata.normalize("NFKC", tidy(text)).casefold().replace("’", "'")


def title_words(title: str) -> str:
    """The title as lower-case words: both `voterID` and `Voter_id` give `voter id`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title)
    return " ".join(re.findall(r"[^\W_]+|[#%]", folded(spaced)))


def natural_order(name: str) -> list[tuple[int, str]]:
    """A sort key that puts Store 2 before Store 10."""
    parts = re.split(r"(\d+)", folded(name))
    return [(len(part), part) if at % 2 else (0, part) for at, part in enumerate(parts)]


def spellings(uses: Mapping[str, int]) -> dict[str, str]:
    """Map each name to its most used spelling. `uses` counts how often each spelling occurs."""
    best: dict[str, str] = {}
    for name in sorted(
        uses, key=lambda name: (-uses[name], name.islower() or name.isupper(), name)
    ):
        best.setdefault(folded(name), name)
    return {name: best[folded(name)] for name in uses}


def ordinal(cell: str) -> int | None:
    """The rank in "2nd choice" and the like."""
    found = _ORDINAL.fullmatch(folded(cell))
    return found and (words.PLACES.index(found[2]) + 1 if found[2] else int(found[1] or found[3]))


def is_numeric(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell) is not None


def is_mark(cell: str) -> bool:
    return cell.casefold() in words.MARKS


def is_value(cell: str) -> bool:
    """Whether the cell is a number, a mark such as x, or a rank such as "2nd"."""
    return cell.isdigit() or is_numeric(cell) or is_mark(cell) or ordinal(cell) is not None


def fault_in(cell: str) -> str | None:
    """What is wrong with a cell whose value a spreadsheet could not compute."""
    if cell.startswith(FAULT) and cell[1:].startswith(("the error", "an error", "a formula")):
        return cell[1:]
    return f"the error {cell}" if cell.startswith("#") and _ERROR.fullmatch(cell) else None


def is_marker(cell: str) -> bool:
    """Whether the cell is blank or says that there is no valid answer, as "n/a" and "overvote" do."""
    return cell.casefold() in words.NO_ANSWER or cell.casefold() in words.OVERVOTE


def is_answer(cell: str) -> bool:
    return not is_marker(cell) and fault_in(cell) is None


def approximate(cell: str) -> float:
    """A cell's number, near enough to find totals by. NaN if it has none."""
    if len(cell) < 20 and cell.isascii() and cell.replace(".", "", 1).isdigit():
        return float(cell)
    if (mark := words.MARKS.get(cell.casefold())) is not None:
        return float(mark == "yes")
    # Doodle writes a total as yes:maybe:no.
    plain = re.sub(r":\d+:\d+$|[' %]", "", cell)
    if not is_numeric(plain):
        return math.nan
    try:
        found = float(plain.replace(",", "" if "." in plain else "."))
    except ValueError:
        return math.nan
    return found if abs(found) < 1e100 else math.nan


def count_up(cells: Sequence[str]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(list(cells) == [str(start + at) for at in range(len(cells))] for start in (0, 1))


def says_total(cell: str) -> bool:
    return words.TOTAL.fullmatch(folded(cell).rstrip(":")) is not None


def as_text(name: str) -> str:
    """Escape a name with apostrophes for Thiele's own export. `from_text` undoes the escape.

    The escape keeps a spreadsheet from running the name as a formula. It also protects spaces at either
    end, and a name that would be read as the label of a total.
    """
    start = "'" if name.startswith(_FORMULA_START) or name[:1].isspace() or says_total(name) else ""
    return start + name + ("'" if name.rstrip("'")[-1:].isspace() else "")


def from_text(cell: str) -> str:
    name = cell.strip().removeprefix("'")
    return name.removesuffix("'") if name.rstrip("'")[-1:].isspace() else name
