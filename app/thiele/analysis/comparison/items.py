"""Measuring the committees of a comparison by one yardstick, PAV."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np

from thiele.analysis.measures import measured, with_exact
from thiele.base.errors import TooLarge
from thiele.base.numbers import Number
from thiele.election.model import Election
from thiele.objective.costs import Objective
from thiele.request.rule_table import DEFAULT_RULE
from thiele.request.rules import Rule


def measure_all(
    election: Election, committees: Sequence[list[int] | None], budget: Number | None, seats: int
) -> Iterator[dict[str, Any]]:
    """The fields of `measured` for each committee. `seats` is 0 where the size is free."""
    sizes = [len(members) for members in committees if members is not None]
    pav = _pav(election, max(1, seats, *sizes), min(sizes, default=0))
    # Rules often agree, and an audit can take longer than a count.
    known: dict[tuple[int, ...], dict[str, Any]] = {}
    for members in committees:
        if members is None:
            yield _unmeasured()
            continue
        key = tuple(sorted(members))
        if key not in known:
            known[key] = measured(election, pav, np.array(key, dtype=np.int64), budget, seats)
        yield deepcopy(known[key])


def _pav(election: Election, most: int, fewest: int) -> Objective | None:
    """The PAV objective for committees of `fewest` to `most` members.

    Returns None for thousands of seats, whose harmonic weights have too many digits.
    """
    try:
        return replace(Objective.of(election, Rule(DEFAULT_RULE), most), spare=most - fewest)
    except TooLarge:
        return None


def _unmeasured() -> dict[str, Any]:
    return {
        "members": None,
        **with_exact("cost", None),
        **with_exact("score", None),
        **with_exact("spent", None),
        "audit": None,
        "audits": {},
        "representation": None,
    }
