"""Pareto optimality: Lackner and Skowron, "Multi-Winner Voting with Approval Preferences", 2023.

No committee that fills the seats may give some voter more approved members and no voter fewer.
Weights play no part, except that a voter of weight 0 does not count.
"""

import numpy as np

from thiele.analysis.axioms.findings import Finding, Holds, Objection
from thiele.analysis.axioms.instance import Instance, positions
from thiele.analysis.axioms.solvers import integer_program
from thiele.base.deadline import Deadline
from thiele.base.numbers import Indexes, total


def shortcut(instance: Instance, deadline: Deadline) -> Finding:
    """Counts approvals, and then tries filling empty seats and replacing one member."""
    is_member, support = instance.is_member, instance.support
    ranked = np.argsort(-support, kind="stable")
    if total(support[is_member]) == total(support[ranked[: instance.seats]]):
        return Holds("exact", "no committee has more approvals in total")
    members = positions(is_member)
    if empty := instance.seats - len(members):
        # If no outsider had any support, the count above would have settled it.
        return Objection((*members, *ranked[~is_member[ranked]][:empty].tolist()))
    approvers = _approvers(instance)
    for member in members:
        deadline.check()
        shared = _approvers(instance.among(instance.count(instance.mask((member,))) > 0))
        is_better = ~is_member & (shared == approvers[member]) & (approvers > approvers[member])
        if is_better.any():
            return Objection(
                (*(each for each in members if each != member), int(is_better.argmax()))
            )
    return None


def search(instance: Instance, deadline: Deadline) -> Finding:
    program = integer_program(instance, deadline)
    elected = {candidate: program.choice() for candidate in range(len(instance.is_member))}
    program.require(program.sum(elected.values()) == instance.seats)
    for row in np.flatnonzero(instance.utilities).tolist():
        approved = program.sum(elected[each] for each in instance.ballot(row))
        program.require(approved >= int(instance.utilities[row]))
    # Since no row loses, one gains just if the sum over all rows rises.
    approvals = program.sum(elected.values(), _approvers(instance).tolist())
    program.require(approvals >= int(instance.utilities.sum()) + 1)
    if program.is_feasible():
        return Objection(program.chosen(elected))
    return Holds("solver", "no committee gives some voter more and nobody less")


def _approvers(instance: Instance) -> Indexes:
    """How many rows approve each candidate."""
    return np.bincount(instance.entries, minlength=len(instance.is_member))
