"""Reading the values of a document, none of which is trusted."""

import hashlib
import json
import re
from fractions import Fraction
from typing import Any

Members = frozenset[int]


class Invalid(Exception):
    """The certificate does not hold."""


def need(condition: object, reason: str) -> None:
    if not condition:
        raise Invalid(reason)


def only_keys(given: Any, known: str, place: str) -> None:
    """Require an object with no keys but the space-separated `known`.

    An unchecked key could mislead a reader.
    """
    need(type(given) is dict, f"{place} must be an object")
    for key in given:
        need(key in known.split(), f"{place} has the unknown key {key!a:.40}")


def rational(value: Any) -> Fraction:
    is_text = type(value) is str and re.fullmatch(r"-?[0-9]+(/[0-9]+)?", value)
    need(type(value) is int or is_text, f"{value!r:.40} is not an exact number")
    return Fraction(value)


def integers(values: Any, length: int | None = None) -> list[int]:
    need(type(values) is list and length in (None, len(values)), "a list has the wrong length")
    if set(map(type, values)) <= {int}:
        return list(values)
    numbers = [rational(value) for value in values]
    need(not any("/" in value for value in values if type(value) is str), "a number is not whole")
    return [int(number) for number in numbers]


def positive(value: Any) -> int:
    [number] = integers([value])
    need(number > 0, f"{number} should be above 0")
    return number


def positions(ids: Any, position: dict[str, int]) -> list[int]:
    need(type(ids) is list and set(ids) <= position.keys(), "a candidate is unknown")
    need(len(set(ids)) == len(ids), "a candidate is named twice")
    return [position[id_] for id_ in ids]


def compact(value: Any) -> bytes:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":")).encode()


def sha256(value: Any) -> str:
    return hashlib.sha256(compact(value)).hexdigest()


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    need(len(dict(pairs)) == len(pairs), "an object has a key twice")
    return dict(pairs)


def load(text: str | bytes) -> Any:
    """Parse JSON, and refuse a repeated key. Bytes may be UTF-8, UTF-16 (as PowerShell writes) or UTF-32."""
    try:
        if isinstance(text, str):
            text = text.removeprefix("\ufeff")
        else:
            text = text.decode(json.detect_encoding(text))
        is_page = text.lstrip().startswith("<")
        need(not is_page, "this is a web page; open it, save its record, and check that")
        return json.loads(text, object_pairs_hook=_unique_keys)
    except (ValueError, RecursionError) as error:
        raise Invalid(f"this is not JSON: {error}") from None
