"""Numbers as people write them: with grouping, money signs, units and durations.

One cell seldom tells whether 2.500 is two and a half. So a column's cells settle its decimal mark
together, and `number` then reads each under that mark. Files, pasted lists and form fields all do this.
"""

import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

from thiele.base.errors import Ambiguous, InvalidInput, Where, quoted
from thiele.base.numbers import Number, parse_number
from thiele.formats.tables import words
from thiele.formats.tables.cells import is_numeric

MARKS = {"point": ".", "comma": ","}
"""The values of the option `decimal_mark`."""
_SIZES: dict[str, tuple[str, Number]] = {
    "m": ("length", 1),
    "km": ("length", 1000),
    "miles": ("length", Fraction("1609.344")),
    "seconds": ("time", 1),
    "minutes": ("time", 60),
    "hours": ("time", 3600),
}
"""For each unit, what it measures, and its size in metres or seconds."""
_MULTIPLES = {"k": 10**3, "m": 10**6, "mn": 10**6, "mio": 10**6, "million": 10**6, "bn": 10**9}
_FIGURE = r"[+\-−]?[.,]?\d(?:[\d.,' ]*\d)?"
_CURRENCY = r"[A-Z]{0,3}[$€£¥₹₩₪₽₺]|zł|Kč|Ft|kr\.?|Fr\.|[A-Z]{3}"
_MONEY = re.compile(
    rf"(?:({_CURRENCY}) ?)?({_FIGURE})([.,][-–]{{1,2}})?(?: ?((?i:{'|'.join(_MULTIPLES)}))\.?)?"
    rf"(?: ?({_CURRENCY}))?"
)
_MEASURE = re.compile(rf"({_FIGURE}) ?([A-Za-z]+)\.? ?")
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_TWO_WAYS = re.compile(r"[+\-−]?[1-9]\d{0,2}[.,]\d{3}")
_LONGEST = 60
"""A cell with more characters is not searched for units, which keeps the patterns quick on any input."""


class Part(NamedTuple):
    """One figure of a number as it was written, with its multiplier (1000 for "k") and its unit."""

    figure: str
    times: Number = 1
    unit: str | None = None


class Written(NamedTuple):
    """A cell's number. A duration such as 1 h 5 min has several parts, which add up."""

    parts: tuple[Part, ...]
    currency: str | None = None


def written(cell: str) -> Written | None:
    """The parts of a number, or None if the cell holds something else."""
    if is_numeric(cell):
        return Written((Part(cell),))
    if len(cell) > _LONGEST:
        return None
    if clock := _CLOCK.fullmatch(cell):
        # 1:05 is 65 both as hours and minutes and as minutes and seconds, but its unit is open.
        sizes, unit = ((3600, 60, 1), "seconds") if clock[3] else ((60, 1), None)
        return Written(
            tuple(Part(*each, unit) for each in zip(clock.groups(), sizes, strict=False))
        )
    return _money(cell) if re.search(r"\dM$", cell) else _measure(cell) or _money(cell)


def _measure(cell: str) -> Written | None:
    parts, at = [], 0
    while found := _MEASURE.match(cell, at):
        units = (name for name, each in words.UNITS.items() if each.fullmatch(found[2].lower()))
        if (unit := next(units, None)) is None:
            return None
        parts.append(Part(found[1], unit=unit))
        at = found.end()
    if at < len(cell) or not parts:
        return None
    if parts[0].unit == "hours" and len(parts) > 1 and parts[1].unit == "m":
        parts[1] = parts[1]._replace(unit="minutes")
    return Written(tuple(parts))


def _money(cell: str) -> Written | None:
    if (found := _MONEY.fullmatch(cell)) is None:
        return None
    before, figure, no_cents, multiple, after = found.groups()
    figure += f"{no_cents[0]}0" if no_cents else ""
    return Written(
        (Part(figure, _MULTIPLES[multiple.lower()] if multiple else 1),), before or after
    )


def is_quantity(cell: str) -> bool:
    """Whether the cell is a number, with or without a unit. An id such as LOC001 is not a sum of money."""
    found = written(cell)
    return found is not None and not re.match(r"[A-Z]{3}\d", cell)


def bare(cell: str) -> str:
    """The first figure of a quantity, such as "12" for "12 min". Any other cell is returned unchanged."""
    found = written(cell) if is_quantity(cell) else None
    return cell if found is None else found.parts[0].figure


def reads_two_ways(figure: str) -> bool:
    """Whether the one mark in the figure may separate either thousands or decimals."""
    return _TWO_WAYS.fullmatch(figure) is not None


class Evidence(NamedTuple):
    """What some cells say of their decimal mark."""

    mark: str | None
    """The mark that a cell such as 1,5 or 1.234,5 shows. None if no cell does."""
    unsure: list[str]
    """The figures that read in two ways, such as 1,234."""


def evidence(cells: Iterable[str]) -> Evidence:
    """What the cells show of their decimal mark. Raises `InvalidInput` if they show both marks."""
    shown, unsure = {}, []
    for cell in cells:
        found = written(cell) if "," in cell or "." in cell else None
        for figure, *_ in found.parts if found else ():
            last = max(",.", key=figure.rfind)
            if reads_two_ways(figure):
                unsure.append(figure)
            elif last in figure:
                shown[other_mark(last) if figure.count(last) > 1 else last] = cell
    if len(shown) > 1:
        raise InvalidInput(
            f"the table writes decimals in two ways: {quoted(shown['.'])} and {quoted(shown[','])}"
        )
    return Evidence(next(iter(shown), None), unsure)


def other_mark(mark: str) -> str:
    return "," if mark == "." else "."


def decimal_mark(cells: Iterable[str], delimiter: str) -> str:
    """The decimal mark of the cells, which is a point unless they show a comma.

    If no cell shows the mark, a figure such as 1,234 raises `Ambiguous`. So does 1.234 in a file that is
    delimited by semicolons.
    """
    mark, unsure = evidence(cells)
    if mark is None and unsure and (delimiter == ";" or any("," in each for each in unsure)):
        raise Ambiguous(
            f"{quoted(max(unsure))} may be a decimal or have a thousands separator",
            "decimal_mark",
            list(MARKS),
        )
    return mark or "."


def mark_of_thousands(unsure: list[str]) -> str | None:
    """The decimal mark under which all these figures are thousands. None if they disagree."""
    groupings = {each[-4] for each in unsure}
    return other_mark(groupings.pop()) if len(groupings) == 1 else None


def units_of(cells: Iterable[str]) -> dict[str, str]:
    """Map each of "length", "time" and "money" that occurs in the cells to one common unit.

    Mixed lengths are brought to km, and mixed times to minutes. Mixed currencies are refused.
    """
    found: dict[str, set[str]] = {}
    plain = clock = None
    for cell in cells:
        parts, currency = written(cell) or Written(())
        for unit in filter(None, (each.unit for each in parts)):
            found.setdefault(_SIZES[unit][0], set()).add(unit)
        if currency:
            found.setdefault("money", set()).add(currency)
        elif parts and parts[0].unit is None and cell.strip("0.,:"):
            plain = cell
            if len(parts) > 1:
                clock = cell
    are_mixed = any(len(found.get(what, ())) > 1 for what in ("length", "time"))
    if unclear := (clock if "time" in found else None) or (plain if are_mixed else None):
        raise InvalidInput(f"{quoted(unclear)} has no unit, and the other costs leave it open")
    if len(currencies := found.get("money", set())) > 1:
        raise InvalidInput(f"the costs are in several currencies: {', '.join(sorted(currencies))}")
    usual = {"length": "km", "time": "minutes"}
    return {what: units.pop() if len(units) == 1 else usual[what] for what, units in found.items()}


def number(cell: str, mark: str, place: Where, units: Mapping[str, str] | None = None) -> Number:
    """The cell's exact value, converted to the `units` that `units_of` found for its column.

    Without `units`, the value stays in the cell's own unit.
    """
    if cell.isascii() and cell.isdigit() and len(cell) < 19:
        return int(cell)
    if (found := written(cell)) is None:
        return _figure(cell, mark, place)
    total: Number = 0
    for figure, times, unit in found.parts:
        if unit is not None:
            what, size = _SIZES[unit]
            times = Fraction(
                times * size, _SIZES[(units or {}).get(what) or units_of([cell])[what]][1]
            )
        total += _figure(figure, mark, place) * times
    return total.numerator if total.denominator == 1 else total


def amount(cell: str, mark: str, place: Where) -> Number:
    """A sum of money, a demand, a capacity or a count. Here 1.5m is in millions, and not in metres."""
    if cell.isdigit() or (found := written(cell)) is None or found.parts[0].unit is None:
        return number(cell, mark, place)
    if re.search(r"\dm$", cell) and len(found.parts) == 1:
        return number(cell[:-1] + "M", mark, place)
    raise InvalidInput.at(place, f"{quoted(cell)} is not a plain number; write it without a unit")


def _figure(figure: str, mark: str, place: Where) -> Number:
    grouping = "[.' ]" if mark == "," else "[,' ]"
    whole, separator, rest = figure.replace("−", "-").partition(mark)
    # In India, groups of two digits come before the last three.
    if re.fullmatch(rf"[+-]?(\d{{1,3}}({grouping}\d{{3}})+|\d\d?(,\d\d)+,\d{{3}})", whole):
        whole = re.sub(grouping, "", whole)
    if "." in whole or "," in whole:
        raise InvalidInput.at(place, f"{quoted(figure)} is not a number")
    return parse_number(whole + ("." if separator else "") + rest, place)
