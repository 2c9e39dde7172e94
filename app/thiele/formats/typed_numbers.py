"""Numbers as people type them, into a page or after a flag.

In JSON and in Python, 20.000 is exactly twenty. Much of the world writes twenty thousand that way, and
tables of costs are read so. A typed number that could mean either is therefore refused.
`web/static/typed_numbers.js` does the same for the forms that go straight to the API.
"""

import re
from collections.abc import Mapping

from thiele.base.errors import InvalidInput, Place, Where, quoted

_TWO_WAYS = re.compile(r"\+?([1-9][0-9]{0,2})[.,]([0-9]{3})")
_FIGURES = re.compile(r"\+?[.,]?[0-9][0-9.,'’\s]*")
_PLAIN = re.compile(r"\+?[0-9]*(?:\.[0-9]*)?")
_AMOUNT_OF_A_RULE = re.compile(r"(min_votes|step)=([^a-z]*)")


def reads_two_ways(text: str) -> bool:
    """Whether the one mark in the number may separate either thousands or decimals."""
    return _TWO_WAYS.fullmatch(text.strip()) is not None


def check_typed(typed: object, place: Where) -> None:
    """Refuse text whose separators leave its value in doubt. All else is left to the usual checks."""
    if not isinstance(typed, str):
        return
    text = typed.strip()
    if found := _TWO_WAYS.fullmatch(text):
        whole, rest = found.groups()
        # Three decimals would be refused again, so a fourth is added.
        decimals = f"{rest}0" if rest[-1] != "0" else rest.rstrip("0")
        smaller = f"{whole}.{decimals}" if decimals else whole
        raise InvalidInput.at(
            place,
            f"{quoted(text)} can be read in two ways. Write {whole}{rest} or {smaller}, "
            "whichever you mean.",
        )
    if _FIGURES.fullmatch(text) and not _PLAIN.fullmatch(text):
        raise InvalidInput.at(
            place,
            f"write {quoted(text)} with nothing between the thousands, and a point before "
            "any decimals, as in 12500.75.",
        )


def check_typed_terms(terms: object) -> None:
    """Check each amount and count among the terms of a run, which are named as in the API."""
    if not isinstance(terms, Mapping):
        return
    for name in ("size", "min_size", "max_size", "max_ties", "budget", "radius", "missing_cost"):
        check_typed(terms.get(name), name)
    quotas = terms.get("quotas")
    for number, quota in enumerate(quotas if isinstance(quotas, list) else ()):
        for name in ("min", "max", "min_spend", "max_spend") if isinstance(quota, Mapping) else ():
            check_typed(quota.get(name), Place("quotas", number, name))
    check_typed_rule(terms.get("rule"))


def check_typed_rule(rule: object) -> None:
    """`min_votes` and `step` can run to thousands. In `owa:1.000,0.500` the points are decimal."""
    for name, amount in _AMOUNT_OF_A_RULE.findall(rule) if isinstance(rule, str) else ():
        check_typed(amount.rstrip(","), Place("rule", name))
