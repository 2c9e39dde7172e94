"""Numbers as people type them, into a page or after a flag.

In JSON and in Python, 20.000 is exactly twenty. A typed number is read as a table's cell is, but it
has no neighbours to settle its decimal mark. One that could be read in two ways is therefore refused.
"""

import re
from collections.abc import Mapping
from typing import Any

from thiele.base.errors import InvalidInput, Place, Where, quoted
from thiele.base.numbers import as_decimal, json_number
from thiele.formats.tables import numbers

_COUNTS_AND_AMOUNTS = (
    "size",
    "min_size",
    "max_size",
    "max_ties",
    "budget",
    "radius",
    "missing_cost",
    "self_cost",
)
_BOUNDS = ("min", "max", "min_spend", "max_spend")
_AMOUNT_OF_A_RULE = re.compile(r"(min_votes|step)=([^a-z]*[^a-z,])")


def plain(typed: Any, place: Where) -> Any:
    """A typed number, rewritten as the API takes it. Anything else is returned as it is, for later checks."""
    found = numbers.written(text := " ".join(typed.split())) if isinstance(typed, str) else None
    if found is None or re.fullmatch(r"\d+", text):
        return typed
    if any(each.unit for each in found.parts) or ":" in text:
        raise InvalidInput.at(
            place, f"write {quoted(text)} as a number alone, in the election's unit"
        )
    mark, unsure = numbers.evidence([text])
    if unsure:
        whole, rest = re.split("[.,]", unsure[0].lstrip("+"))
        # Three decimals would be refused again, so a fourth is added.
        decimals = f"{rest}0" if rest[-1] != "0" else rest.rstrip("0")
        smaller = f"{whole}.{decimals}" if decimals else whole
        raise InvalidInput.at(
            place,
            f"{quoted(text)} can be read in two ways. Write {whole}{rest} or {smaller}, "
            "whichever you mean.",
        )
    return str(as_decimal(json_number(numbers.number(text, mark or ".", place))))


def plain_terms(terms: Mapping[str, Any]) -> dict[str, Any]:
    """The terms of a run, named as in the API, with each amount and count as the API takes it."""
    found = dict(terms)
    for name in terms.keys() & _COUNTS_AND_AMOUNTS:
        found[name] = plain(terms[name], name)
    if isinstance(quotas := terms.get("quotas"), list):
        found["quotas"] = [
            _plain_quota(each, Place("quotas", at)) for at, each in enumerate(quotas)
        ]
    if "rule" in terms:
        found["rule"] = plain_rule(terms["rule"])
    return found


def _plain_quota(quota: Any, place: Place) -> Any:
    if not isinstance(quota, Mapping):
        return quota
    return {
        **quota,
        **{name: plain(quota[name], Place(place, name)) for name in _BOUNDS if name in quota},
    }


def plain_rule(rule: Any) -> Any:
    """A rule's text with the typed amounts of `min_votes` and `step` rewritten as the API takes them.

    Only those two can run to thousands. In `owa:1.000,0.500` the points are decimal points, and stay.
    """
    if not isinstance(rule, str):
        return rule
    return _AMOUNT_OF_A_RULE.sub(lambda at: f"{at[1]}={plain(at[2], Place('rule', at[1]))}", rule)
