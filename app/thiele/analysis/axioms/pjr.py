"""Proportional justified representation: Sánchez-Fernández et al., "Proportional justified
representation", AAAI 2017.

A group that deserves l seats and agrees on l candidates must approve l members between them.
"""

import numpy as np

from thiele.analysis.axioms.findings import Finding, Holds, Objection
from thiele.analysis.axioms.groups import (
    GroupProgram,
    Groups,
    cohesive,
    greedy_proposals,
)
from thiele.analysis.axioms.instance import Instance, positions
from thiele.base.deadline import Deadline

_WHY = "every group that agrees on as many candidates as it deserves approves that many members"


def shortcut(instance: Instance, deadline: Deadline) -> Finding:
    """Tries each group that fails EJR, limited to the members who are most popular with it."""
    is_ruled_out = True
    for groups in cohesive(instance, deadline):
        is_ruled_out = False
        for proposal in greedy_proposals(groups, deadline):
            support = groups.voters.among(groups.joining(proposal)).support
            members = np.flatnonzero(instance.is_member & (support > 0))
            popular = members[np.argsort(-support[members], kind="stable")[: len(proposal) - 1]]
            if objection := _objection(groups, proposal, tuple(popular.tolist())):
                return objection
    return Holds("exact", _WHY) if is_ruled_out else None


def search(instance: Instance, deadline: Deadline) -> Finding:
    for groups in cohesive(instance, deadline):
        base = GroupProgram(groups, deadline)
        program = base.program
        allowed = {member: program.choice() for member in positions(instance.is_member)}
        program.require(program.sum(allowed.values()) <= groups.most - 1)
        for row, joins in enumerate(base.joins):
            deadline.check()
            ballot = groups.voters.ballot(row)
            program.implies(joins, [allowed[each] for each in ballot if each in allowed])
        while program.is_feasible():
            proposal = program.chosen(base.proposed)
            if objection := _objection(groups, proposal, program.chosen(allowed)):
                return objection
            program.forbid_last([*base.proposed.values(), *allowed.values()])
    return Holds("solver", _WHY)


def _objection(
    groups: Groups, proposal: tuple[int, ...], allowed: tuple[int, ...]
) -> Objection | None:
    voters = groups.voters
    has_no_other = voters.count(voters.mask(allowed)) == voters.utilities
    if groups.deserves(groups.joining(proposal) & has_no_other, len(proposal)):
        return Objection(proposal, len(proposal), allowed)
    return None
