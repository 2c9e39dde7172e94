"""Choosing whole numbers that meet linear limits exactly, with HiGHS.

HiGHS works in floats, within a tolerance. With amounts in the billions it would overspend by a few
units, or call a limit impossible that can just be met. So each limit is written digit by digit, with a
whole carry from each digit to the next, as in long addition. All coefficients are then small whole
numbers.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from thiele.base.loading import off_the_clock
from thiele.base.numbers import Floats, Indexes, Ints, as_ints, common_divisor, largest

_DIGIT_BITS = 12
"""The bits in one digit. HiGHS takes a variable within a millionth of a whole number as whole. That
error, times a digit below 4,096, is still far less than one unit."""
_MOST_TO_PRESOLVE = 2000
"""The most variables for which HiGHS presolves. The time is quadratic, and 20,000 variables took 17 s."""
_CLOSE_ENOUGH = 0.05
"""The relative gap at which HiGHS stops. The answer only starts a search, so it need not be the best."""
_INFEASIBLE = 2
"""The status by which SciPy says that there is no solution."""


class Row(NamedTuple):
    """The constraint `low <= amounts @ numbers <= high` on the chosen numbers. No amount is negative."""

    amounts: Ints
    low: int
    high: int


class Answer(NamedTuple):
    numbers: Indexes | None
    """The chosen numbers. None if no choice meets the rows, or if time ran out first."""
    is_impossible: bool


def choose(rows: Sequence[Row], most: Indexes, merits: Floats, seconds: float) -> Answer:
    """Choose whole numbers from 0 to `most` that meet every row and nearly maximise `merits @ numbers`."""
    # HiGHS is used through SciPy because the API checks quotas too, and must not load OR-Tools.
    with off_the_clock():
        from scipy import sparse
        from scipy.optimize import Bounds, LinearConstraint, milp

    limits = [limit for row in rows for limit in _upper_limits(row, most)]
    if not limits:
        return Answer(most, is_impossible=False)
    digits = sparse.vstack([sparse.csr_array(each.digits) for each in limits])
    carries = sparse.block_diag([_carries(len(each.bounds)) for each in limits])
    # No carry can exceed the number of amounts that are added up.
    extra, reach = carries.shape[1], int(most.sum()) + 1
    solved = milp(
        np.append(-merits / (np.abs(merits).max() or 1), np.zeros(extra)),
        integrality=1,
        bounds=Bounds(
            np.append(np.zeros(len(most)), np.full(extra, -reach)),
            np.append(most, np.full(extra, reach)),
        ),
        constraints=LinearConstraint(
            sparse.hstack([digits, carries]), ub=np.concatenate([each.bounds for each in limits])
        ),
        options={
            "time_limit": seconds,
            "mip_rel_gap": _CLOSE_ENOUGH,
            "presolve": len(most) <= _MOST_TO_PRESOLVE,
        },
    )
    numbers = None if solved.x is None else np.rint(solved.x[: len(most)]).astype(np.int64)
    return Answer(numbers, solved.status == _INFEASIBLE)


class _UpperLimit(NamedTuple):
    """One upper limit as a constraint for each digit, the lowest digit first. `digits` is digits x
    numbers."""

    digits: Floats
    bounds: Floats


def _upper_limits(row: Row, most: Indexes) -> Iterator[_UpperLimit]:
    """An upper limit for each side of the row that some choice could break. The lower side is negated."""
    divisor = common_divisor(row.amounts) or 1
    amounts = as_ints(row.amounts // divisor)
    everything = int(amounts.astype(object) @ most.astype(object))
    low, high = -(-row.low // divisor), row.high // divisor
    if high < everything:
        yield _in_digits(amounts, max(high, -1))
    if low > 0:
        digits, bounds = _in_digits(amounts, min(low, everything + 1))
        yield _UpperLimit(-digits, -bounds)


def _in_digits(amounts: Ints, bound: int) -> _UpperLimit:
    """Split the amounts and the bound into digits. The bound's highest digit keeps all its remaining bits."""
    shifts = range(0, max(largest(amounts).bit_length(), 1), _DIGIT_BITS)
    mask = (1 << _DIGIT_BITS) - 1
    bounds = [bound >> shift & mask for shift in shifts[:-1]] + [bound >> shifts[-1]]
    digits = [amounts >> shift & mask for shift in shifts]
    return _UpperLimit(np.array(digits, dtype=np.float64), np.array(bounds, dtype=np.float64))


def _carries(digits: int) -> Floats:
    """The carries' coefficients in the constraints of one limit, as digits x (digits - 1).

    Each carry takes whole multiples of the base from its own digit, and adds them to the next digit.
    """
    return np.eye(digits, digits - 1, -1) - np.eye(digits, digits - 1) * (1 << _DIGIT_BITS)
