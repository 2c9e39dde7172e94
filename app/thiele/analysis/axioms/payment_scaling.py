"""A quick guess at payments that show priceability, for elections whose linear program is slow.

It is matrix scaling, as in Sinkhorn's algorithm. Each voter splits the budget between the members whom they
approve and their own purse, in proportion to a *pull* that each member and each purse has. A member's pull
is scaled until the member collects its price. A purse's pull falls while the purse holds too much for an
outsider.
"""

from collections.abc import Iterator

import numpy as np

from thiele.analysis.axioms.instance import Instance
from thiele.base.deadline import Deadline
from thiele.base.numbers import Floats

_BUDGETS = (1.02, 1.1, 1.25, 1.5, 2)
"""The budgets to try, as multiples of a lower bound. Too small a budget cannot pay for the members, and too
large a budget leaves too much over."""
_ROUNDS = 40
"""The most rounds of scaling for one budget. A budget that needs more is a close case, which the linear
program decides."""
_AIM = 0.98
"""Leftovers are steered to this part of the price, so that they fall below the price before they converge."""
_TINY = 1e-30
"""Keeps pulls and sums away from zero and from overflow."""


def guess_payments(instance: Instance, least_budget: float, deadline: Deadline) -> Iterator[Floats]:
    """Yields payments that look right in floats.

    Each array has a payment for each entry that is a member, per seat's worth of the row's weight.
    """
    is_member, rows, width = instance.is_member, len(instance), len(instance.is_member)
    inside = is_member[instance.entries]
    payers, members = instance.owners[inside], instance.entries[inside]
    keepers, outsiders = instance.owners[~inside], instance.entries[~inside]
    paying, keeping = instance.shares[payers], instance.shares[keepers]
    for multiple in _BUDGETS:
        pulls, penalties = np.ones(width), np.zeros(width)
        for _ in range(_ROUNDS):
            deadline.check()
            purses = np.exp(-np.bincount(keepers, penalties[outsiders], rows)) + _TINY
            unit = multiple * least_budget / (purses + np.bincount(payers, pulls[members], rows))
            offered = pulls[members] * unit[payers]
            raised = np.bincount(members, offered * paying, width) + _TINY
            payments = offered / raised[members]
            spent = np.bincount(payers, payments, rows)
            left = np.bincount(outsiders, (spent.max() - spent)[keepers] * keeping, width)
            if left.max() < 1:
                yield payments
                break
            pulls = np.clip(pulls / raised, _TINY, 1 / _TINY)
            kept = np.bincount(outsiders, (purses * unit)[keepers] * keeping, width) + _TINY
            penalties = np.maximum(penalties + np.log(kept / _AIM), 0)
