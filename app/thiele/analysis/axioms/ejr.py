"""Extended justified representation: Aziz et al., "Justified representation in approval-based
committee voting", Social Choice and Welfare, 2017.

A group that deserves l seats and agrees on l candidates must have a voter who approves l members.
"""

from thiele.analysis.axioms.clock import Clock
from thiele.analysis.axioms.findings import Finding, Holds, Objection
from thiele.analysis.axioms.group_program import GroupProgram
from thiele.analysis.axioms.groups import cohesive, greedy_proposals
from thiele.analysis.axioms.instance import Instance

_WHY = "every group that agrees on as many candidates as it deserves has a voter with that many members"


def shortcut(instance: Instance, clock: Clock) -> Finding:
    is_ruled_out = True
    for groups in cohesive(instance, clock):
        is_ruled_out = False
        if proposal := next(greedy_proposals(groups, clock), None):
            return Objection(proposal, len(proposal))
    return Holds("exact", _WHY) if is_ruled_out else None


def search(instance: Instance, clock: Clock) -> Finding:
    for groups in cohesive(instance, clock):
        if proposal := GroupProgram(groups, clock).blocking_proposal():
            return Objection(proposal, len(proposal))
    return Holds("solver", _WHY)
