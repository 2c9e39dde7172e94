"""Priceability: Peters and Skowron, "Proportionality and the limits of welfarism", EC 2020.

Voters get a budget in proportion to their weight. They must be able to pay 1 for each member, each
paying only for members whom they approve, so that no other candidate's supporters have more than 1
left. A linear program looks for the payments, and its dual for rates that show there are none.
Either is made exact and checked, so no answer rests on the solver.
"""

import math
from fractions import Fraction

import numpy as np

from thiele.analysis.axioms.findings import Finding, Holds, Objection, Undecided
from thiele.analysis.axioms.instance import Instance, positions
from thiele.analysis.axioms.payment_scaling import guess_payments
from thiele.analysis.axioms.solvers import LinearProgram
from thiele.base.deadline import Deadline
from thiele.base.numbers import Floats, Ints, sum_by, total

_PRICEABLE = Holds(
    "exact",
    "the voters can pay for the members so that no outsider's supporters keep more than the price",
)
_FEW_APPROVALS = 1000
"""With no more approvals than this, the linear program is as quick as a guess."""
_GRID = 2**48
"""Floats are rounded to multiples of 1 / `_GRID`, which is finer than the solver's own error."""
_SIMPLE = 10**6
"""The largest denominator of a simple fraction. A float with 12 good digits determines such a fraction."""
_LONGEST_SCALE = 2**256
"""The largest common denominator of simple fractions. A larger one means that the floats were not simple
fractions after all."""


def shortcut(instance: Instance, deadline: Deadline) -> Finding:
    is_approved = instance.support > 0
    if not (is_approved & ~instance.is_member).any():
        return Holds("exact", "every candidate whom anyone approves is a member")
    if unsupported := positions(instance.is_member & ~is_approved):
        return Objection(rates={unsupported[0]: 1})
    if not instance.is_member.any():
        return Holds("exact", "there is no member to pay for, so a budget of 0 will do")
    deadline.check()
    members, payers = _hardest_to_pay_for(instance)
    # Voters who approve no member keep their whole budget.
    unrepresented = instance.among(instance.utilities == 0).support
    outsider = int(unrepresented.argmax())
    keepers = int(unrepresented[outsider])
    if keepers * len(members) > payers:
        return Objection(rates=dict.fromkeys(members, keepers) | {outsider: -payers})
    return None


def _hardest_to_pay_for(instance: Instance) -> tuple[list[int], int]:
    """Some of the least approved members, and the weight that approves any of them.

    Their number over that weight is a lower bound on the budget. As many members are taken as make that
    bound largest.
    """
    members = sorted(positions(instance.is_member), key=lambda each: instance.support[each])
    ranks = np.full(len(instance.is_member), len(members))
    ranks[members] = np.arange(len(members))
    first = np.full(len(instance), len(members))
    np.minimum.at(first, instance.owners, ranks[instance.entries])
    payers = np.cumsum(_sums(first, instance.weights, len(members) + 1))
    count = max(range(1, len(members) + 1), key=lambda count: Fraction(count, payers[count - 1]))
    return members[:count], payers[count - 1]


def _by_scaling(instance: Instance, deadline: Deadline) -> bool:
    """Whether some payments guessed by matrix scaling pass the exact check."""
    members, payers = _hardest_to_pay_for(instance)
    least_budget = Fraction(len(members) * instance.electorate, payers * instance.seats)
    if least_budget > _GRID:  # Some weights are too small for floats to be of use.
        return False
    guesses = guess_payments(instance, float(least_budget), deadline)
    return any(_is_price_system(instance, _on_grid(each, deadline), deadline) for each in guesses)


def from_pjr(instance: Instance, objection: Objection) -> Objection:
    """The rates that a failure of PJR gives, if every seat is filled.

    The group's money can go only to the few members whom it approves, or be left over for a candidate on
    whom it agrees. Those members and that candidate get a negative rate, and the other members a positive
    one.
    """
    seats, level = instance.seats, objection.level
    outsider = next(each for each in objection.candidates if not instance.is_member[each])
    rates = dict.fromkeys(positions(instance.is_member), level)
    rates |= dict.fromkeys((*objection.members, outsider), level - seats)
    return Objection(rates=rates)


def search(instance: Instance, deadline: Deadline) -> Finding:
    deadline.check()
    if finding := shortcut(instance, deadline):
        return finding
    if len(instance.entries) > _FEW_APPROVALS and _by_scaling(instance, deadline):
        return _PRICEABLE
    payments, rates = _solve(instance, deadline)
    # Simple fractions come first: they settle exact ties, and make a witness easier to read.
    for rounding in (_as_simple_fractions, _on_grid):
        if objection := _refutation(instance, rounding(rates, deadline)):
            return objection
    for rounding in (_on_grid, _as_simple_fractions):
        if _is_price_system(instance, rounding(payments, deadline), deadline):
            return _PRICEABLE
    raise Undecided("it is too close to call in floating point")


def _solve(instance: Instance, deadline: Deadline) -> tuple[Floats, Floats]:
    """Minimises the most that any outsider's supporters have left.

    Gives a payment per unit of weight for each entry that is a member, and a rate for each candidate.
    """
    is_member, entries, owners = instance.is_member, instance.entries, instance.owners
    inside, shares = is_member[entries], instance.shares[owners]
    program = LinearProgram(instance, deadline)
    budget, peak = program.variables(1), program.variables(1)
    paid, kept = program.variables(int(inside.sum())), program.variables(len(instance))

    purses = program.constraints(len(instance), lower=0, upper=0)
    program.add(purses, budget, -1)
    program.add(purses, kept, 1)
    program.add(purses[owners[inside]], paid, 1)
    sums = np.zeros(len(is_member), dtype=np.int64)
    sums[is_member] = program.constraints(int(is_member.sum()), lower=1, upper=1)
    sums[~is_member] = program.constraints(int((~is_member).sum()), upper=0)
    program.add(sums[entries[inside]], paid, shares[inside])
    program.add(sums[entries[~inside]], kept[owners[~inside]], shares[~inside])
    program.add(sums[~is_member], peak, -1)
    values, duals = program.minimise(peak)
    return np.maximum(values[paid], 0), duals[sums]


def _on_grid(values: Floats, deadline: Deadline) -> Ints:
    """Whole numbers in about the same proportions."""
    deadline.check()
    return np.array([round(value * _GRID) for value in values.tolist()], dtype=object)


def _as_simple_fractions(values: Floats, deadline: Deadline) -> Ints:
    """Whole numbers in just the same proportions, if the values stand for simple fractions."""
    fractions, scale = [], 1
    for value in values.tolist():
        deadline.check()
        fractions.append(Fraction(value).limit_denominator(_SIMPLE))
        scale = math.lcm(scale, fractions[-1].denominator)
        if scale > _LONGEST_SCALE:
            return _on_grid(values, deadline)
    return np.array([int(each * scale) for each in fractions], dtype=object)


def _is_price_system(instance: Instance, payments: Ints, deadline: Deadline) -> bool:
    """Whether these payments show priceability, checked exactly.

    Each member's payments are scaled to add up to the price, and the budget is the least that covers them.
    So only the leftovers can be at fault.
    """
    is_member, entries, owners = instance.is_member, instance.entries, instance.owners
    inside, weights = is_member[entries], instance.weights.astype(object)
    raised = _sums(entries[inside], payments * weights[owners[inside]], len(is_member))
    if not raised[is_member].all():
        return False
    deadline.check()
    # In units of 1 / price, the scaled payments are whole if the price is a common multiple of what the
    # members raise. Where that multiple is too long, each payment is rounded both ways: the budget covers
    # the upper end, and only the lower end counts as spent.
    price = min(math.lcm(*raised[is_member]), raised.max(initial=1) * _LONGEST_SCALE)
    scaled, divisors = payments * price, raised[entries[inside]]
    at_least = _sums(owners[inside], scaled // divisors, len(instance))
    deadline.check()
    at_most = _sums(owners[inside], -(-scaled // divisors), len(instance))
    deadline.check()
    kept = (at_most.max() - at_least) * weights
    left = _sums(entries[~inside], kept[owners[~inside]], len(is_member))
    return bool((left <= price).all())


def _refutation(instance: Instance, rates: Ints) -> Objection | None:
    """An objection from these rates, lowered by enough to undo their rounding.

    Returns None if the lowered rates do not rule out all prices.
    """
    is_member, entries, owners = instance.is_member, instance.entries, instance.owners
    inside = is_member[entries]
    rates = np.where(is_member, rates, np.minimum(rates, 0))
    if rates.sum() <= 0:
        return None
    best = _sums(owners[~inside], rates[entries[~inside]], len(instance))
    np.maximum.at(best, owners[inside], rates[entries[inside]])
    excess = max((best * instance.weights.astype(object)).sum(), 0)
    # Lowering every rate by 1 lowers the best rate of each row that approves an outsider by 1 or more.
    lowering = -(-excess // total(instance.weights[instance.count(~is_member) > 0]))
    lowered = (rates - lowering).tolist()
    if sum(lowered) <= 0:
        return None
    return Objection(rates=dict(enumerate(lowered)))


def _sums(groups: Ints, values: Ints, count: int) -> Ints:
    """Each group's sum of values, in Python's integers so that later products cannot overflow."""
    return sum_by(groups, values, count).astype(object)
