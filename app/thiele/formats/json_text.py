"""JSON with exact numbers."""

import json
from decimal import Decimal, InvalidOperation
from typing import Any

import jiter

from thiele.base.effort import PYTHON_STEP, expect
from thiele.base.errors import InvalidInput, TooLarge, quoted
from thiele.base.limits import MAX_BALLOTS, MAX_CELLS, MAX_DIGITS, check_limit


def load_json(text: str | bytes) -> Any:
    """Parse JSON, with decimals as `Decimal`. A key given twice is refused, since one value would be lost."""
    # Parsing takes a step of Python for about every five bytes.
    expect(PYTHON_STEP * len(text) // 5)
    # Limit the lists before parsing: each takes some 70 bytes of memory, but as few as 3 bytes of text.
    lists = text.count("[") if isinstance(text, str) else text.count(b"[")
    check_limit(lists, MAX_BALLOTS + MAX_CELLS, "lists")
    try:
        # jiter makes one object of a string that repeats, as ids do, which saves most of the memory.
        return jiter.from_json(
            text.encode() if isinstance(text, str) else text,
            allow_inf_nan=False,
            catch_duplicate_keys=True,
            float_mode="decimal",
        )
    except ValueError:
        return _load_plainly(text)


def _load_plainly(text: str | bytes) -> Any:
    """Parse with the standard library, after jiter has failed.

    This words the refusals, and reads what jiter does not: NaN, UTF-16, a byte order mark and deep
    nesting.
    """
    try:
        return json.loads(
            text, parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=_object
        )
    except json.JSONDecodeError as error:
        raise InvalidInput(
            f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})"
        ) from None
    except UnicodeDecodeError as error:
        raise InvalidInput(f"byte {error.start}: JSON must be UTF-8") from None
    except RecursionError:
        raise TooLarge("the JSON is nested too deeply") from None
    except InvalidInput:
        raise
    except (ValueError, InvalidOperation):
        raise TooLarge(f"a number may have at most {MAX_DIGITS} digits") from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        seen: set[str] = set()
        for key, _ in pairs:
            if key in seen:
                raise InvalidInput(f"the key {quoted(key)} is given twice in one JSON object")
            seen.add(key)
    return fields
