"""Extended justified representation: Aziz et al., "Justified representation in approval-based
committee voting", Social Choice and Welfare, 2017.

A group that deserves l seats and agrees on l candidates must have a voter who approves l members.
"""

from thiele.analysis.axioms.findings import Finding, Holds, Objection
from thiele.analysis.axioms.groups import (
    ask_solver,
    cohesive,
    try_greedily,
)
from thiele.analysis.axioms.instance import Instance, positions
from thiele.base.deadline import Deadline
from thiele.base.numbers import Mask

_WHY = "every group that agrees on as many candidates as it deserves has a voter with that many members"


def shortcut(instance: Instance, deadline: Deadline) -> Finding:
    return try_greedily(cohesive(instance, deadline), _WHY, deadline)


def enumerate_agreements(instance: Instance, deadline: Deadline) -> Finding:
    """Grows every set of candidates on which enough voters agree, as in frequent itemset mining.

    It is exact, and far quicker than the solver unless there are very many such sets.
    """
    for groups in cohesive(instance, deadline):
        level, needed = groups.most, instance.weight_for(groups.most)
        # Each item is a set of candidates, the voters who agree on all but its last candidate, and the
        # candidates who may be added.
        stack: list[tuple[tuple[int, ...], Instance, Mask]] = [((), groups.voters, groups.pool)]
        while stack:
            deadline.check()
            agreed, voters, pool = stack.pop()
            if len(agreed) == level:
                return Objection(agreed, level)
            missing = level - len(agreed)
            stays = voters.count(pool) >= missing
            if agreed:
                stays &= voters.count(voters.mask(agreed[-1:])) > 0
            voters = voters.among(stays)
            additions = positions(pool & (voters.support >= needed))
            for index in range(len(additions) - missing + 1):
                stack.append(
                    ((*agreed, additions[index]), voters, voters.mask(additions[index + 1 :]))
                )
    return Holds("exact", _WHY)


def search(instance: Instance, deadline: Deadline) -> Finding:
    return ask_solver(cohesive(instance, deadline), _WHY, deadline)
