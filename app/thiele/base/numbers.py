"""Exact numbers, singly and in arrays.

An `Ints` array is int64 where that is safe and holds Python integers otherwise. The helpers here
move to Python integers before anything could overflow.
"""

import math
import operator
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from thiele.base.errors import InvalidInput, TooLarge, Where, quoted
from thiele.base.limits import MAX_DENOMINATOR_DIGITS, MAX_DIGITS

Ints = NDArray[Any]
Indexes = NDArray[Any]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Number = int | Fraction

INT64_SAFE = 2**62
JSON_SAFE = 2**53
_LARGEST = 10**MAX_DIGITS
_DECIMAL = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,9})?")
_RATIO = re.compile(r"([+-]?[0-9]+) ?/ ?([0-9]+)")
_NON_FINITE = {"nan", "inf", "infinity"}

_FEW = 32
"""Up to this many numbers, a Python loop is faster than the overhead of a NumPy call."""


def parse_number(value: object, place: Where) -> Number:
    """The exact value of a number or of its text. A float counts as its shortest decimal."""
    number = value if type(value) is int else _convert(value, place)
    if abs(number.numerator) >= _LARGEST or number.denominator >= _LARGEST:
        raise _too_long(place)
    return number.numerator if number.denominator == 1 else number


def parse_non_negative(value: object, place: Where) -> Number:
    number = parse_number(value, place)
    if number < 0:
        raise InvalidInput.at(place, f"{quoted(value)} is negative")
    return number


def parse_whole(value: object, place: Where, least: int = 0) -> int:
    number = parse_number(value, place)
    if not isinstance(number, int) or number < least:
        raise InvalidInput.at(place, f"{quoted(value)} is not a whole number of {least} or more")
    return number


def _convert(value: object, place: Where) -> Number:
    if isinstance(value, Fraction):
        return value
    if isinstance(value, np.integer):
        return int(value)
    if not isinstance(value, str | Decimal | float | np.floating):
        raise InvalidInput.at(place, f"{quoted(value)} is not a number")
    text = str(value).strip()
    if len(text) > 2 * MAX_DIGITS + 10:
        raise _too_long(place)
    if _DECIMAL.fullmatch(text):
        decimal = Decimal(text)
        if decimal and abs(decimal.adjusted()) > MAX_DIGITS:
            raise _too_long(place)
        return Fraction(decimal) if decimal else 0
    if (ratio := _RATIO.fullmatch(text)) and int(ratio[2]):
        return Fraction(int(ratio[1]), int(ratio[2]))
    wanted = "a finite number" if text.lower().lstrip("+-") in _NON_FINITE else "a number"
    raise InvalidInput.at(place, f"{quoted(value)} is not {wanted}")


def _too_long(place: Where) -> TooLarge:
    return TooLarge.at(place, f"a number may have at most {MAX_DIGITS} digits")


def json_number(number: Number) -> int | str:
    """A form that survives any JSON reader: a small integer as it is, anything else as text."""
    if number.denominator == 1 and abs(number.numerator) < JSON_SAFE:
        return int(number)
    return str(number)


def as_float(number: Fraction | int) -> float:
    """The number as a float, clamped to ±1e308 because JSON has no infinity."""
    return float(min(max(number, -(10**308)), 10**308))


def as_number(number: Fraction | int) -> float:
    """As `as_float`, but a whole number of a magnitude below 2**53 stays an `int`."""
    return (
        int(number)
        if number.denominator == 1 and abs(int(number)) < JSON_SAFE
        else as_float(number)
    )


def as_decimal(value: int | str) -> int | str:
    """A `json_number` as a decimal, since a spreadsheet takes 1/2 for a date.

    A whole number, or a fraction with no exact decimal of under 60 places, is returned unchanged.
    """
    if isinstance(value, int):
        return value
    number = Fraction(value)
    places = next((places for places in range(60) if 10**places % number.denominator == 0), None)
    if not places:
        return value
    whole, rest = divmod(abs(number.numerator) * 10**places // number.denominator, 10**places)
    return f"{'-' * (number < 0)}{whole}.{rest:0{places}}"


def as_ints(values: Sequence[Any] | Ints) -> Ints:
    """The values as an int64 array if every magnitude is below `INT64_SAFE`, and else as an object array."""
    try:
        array = np.asarray(values, dtype=np.int64)
    except OverflowError:
        return np.asarray(values, dtype=object)
    return array if largest(array) < INT64_SAFE else array.astype(object)


def largest(values: Ints) -> int:
    """The greatest magnitude, or 0 for an empty array."""
    if values.size <= _FEW:
        return int(max(map(abs, values.ravel().tolist()), default=0))
    return max(int(values.max()), -int(values.min()))


def widen(values: Ints, reach: int) -> Ints:
    """The same values, in a type that can hold results as large as `reach`."""
    return values.astype(np.int64 if reach < INT64_SAFE else object, copy=False)


def multiply(left: Ints, right: Ints | int) -> Ints:
    reach = max(largest(left), 1) * max(abs(right) if isinstance(right, int) else largest(right), 1)
    product: Ints = widen(left, reach) * (right if isinstance(right, int) else widen(right, reach))
    return product


def total(values: Ints) -> int:
    if values.size <= _FEW:
        return sum(map(int, values.ravel().tolist()))
    return int(widen(values, largest(values) * values.size).sum())


def sum_by(groups: Indexes, values: Ints, group_count: int) -> Ints:
    """The exact sum of the values in each group. `groups[j]` is the group of `values[j]`."""
    values = widen(values, largest(values) * values.size)
    sums = np.zeros(group_count, dtype=values.dtype)
    np.add.at(sums, groups, values)
    return sums


def starts_of(sizes: Indexes) -> Indexes:
    """The offsets at which rows of these sizes start in a flat array, followed by the total size."""
    starts = np.zeros(len(sizes) + 1, dtype=np.int64)
    np.cumsum(sizes, out=starts[1:])
    return starts


def dot(left: Sequence[int] | Ints, right: Sequence[int] | Ints) -> int:
    """The dot product of short vectors of large numbers. The longer vector is cut to the shorter."""
    return sum(map(operator.mul, map(int, left), map(int, right)))


def among(positions: Indexes, wanted: Indexes) -> Mask:
    """`np.isin(positions, wanted)` for candidates' positions.

    It takes a tenth of the time if they are few.
    """
    is_wanted = np.zeros(max(largest(positions), largest(wanted)) + 1, dtype=bool)
    is_wanted[wanted] = True
    return np.asarray(is_wanted[positions])


def limbs(values: Ints, bits: int) -> Iterator[tuple[int, Ints]]:
    """Splits non-negative values into int64 pieces of `bits` bits.

    Yields `(shift, piece)` from the lowest bits up. The values are the sum of all `piece << shift`.
    """
    for shift in range(0, max(largest(values).bit_length(), 1), bits):
        yield shift, ((values >> shift) & ((1 << bits) - 1)).astype(np.int64)


def common_divisor(values: Ints) -> int:
    flat = values.ravel()
    if flat.size == 0:
        return 0
    head = abs(int(np.gcd.reduce(flat[:256])))
    return head if head == 1 else abs(int(np.gcd.reduce(flat)))


def to_floats(values: Ints, divisor: int) -> Floats:
    if values.dtype == object or divisor >= INT64_SAFE:
        return np.asarray(values.astype(object) / divisor, dtype=np.float64)
    return np.asarray(values / divisor, dtype=np.float64)


def round_floats(values: Floats, factor: int) -> Ints:
    """`values` times `factor`, to the nearest integer as far as a float can tell."""
    peak = float(np.abs(values).max(initial=0))
    if factor < INT64_SAFE and peak * factor < INT64_SAFE:
        return np.rint(values * factor).astype(np.int64)
    shift = 60 - math.frexp(peak)[1]
    products = np.rint(np.ldexp(values, shift)).astype(np.int64).astype(object) * factor
    return as_ints((products + (1 << shift >> 1)) >> shift if shift > 0 else products << -shift)


@dataclass(frozen=True, eq=False)
class Exact:
    """An array of rationals over one common denominator."""

    numerators: Ints
    denominator: int = 1

    @classmethod
    def of(cls, numbers: Sequence[Number], things: str = "numbers") -> "Exact":
        """The numbers over their least common denominator. `things` names them if that is too large."""
        denominator = 1
        for each in {number.denominator for number in numbers}:
            denominator = math.lcm(denominator, each)
            if denominator > 10**MAX_DENOMINATOR_DIGITS:
                raise TooLarge(
                    f"the {things} need a common denominator of more than "
                    f"{MAX_DENOMINATOR_DIGITS} digits; round them to decimals"
                )
        if denominator > 1:
            numbers = [n.numerator * (denominator // n.denominator) for n in numbers]
        numerators = as_ints(numbers)
        if numerators.dtype == object:
            # A whole number may have come as a `Fraction`. NumPy converts that to int64, but keeps it as
            # it is in an object array.
            numerators = as_ints([int(each) for each in numbers])
        return cls(numerators, denominator)

    @classmethod
    def ones(cls, length: int) -> "Exact":
        return cls(np.ones(length, dtype=np.int64))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.numerators.shape

    def reshaped(self, *shape: int) -> "Exact":
        return Exact(self.numerators.reshape(shape), self.denominator)

    def reduced(self) -> "Exact":
        if self.denominator == 1:
            return self
        divisor = math.gcd(self.denominator, common_divisor(self.numerators))
        numerators = widen(self.numerators, max(divisor, largest(self.numerators)))
        return Exact(as_ints(numerators // divisor), self.denominator // divisor)

    def to_json(self) -> list[Any]:
        """Nested lists of `json_number` values."""
        if self.denominator == 1 and largest(self.numerators) < JSON_SAFE:
            return list(self.numerators.tolist())
        convert = np.frompyfunc(lambda n: json_number(Fraction(n, self.denominator)), 1, 1)
        return list(convert(self.numerators.astype(object)).tolist())
