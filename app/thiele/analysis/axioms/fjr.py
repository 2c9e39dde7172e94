"""Full justified representation: Peters, Pierczyński and Skowron, "Proportional participatory
budgeting with additive utilities", NeurIPS 2021.

If a group deserves a seat for each of some candidates, and each of its voters approves l of those,
then one of its voters must approve l members.
"""

from collections.abc import Iterator

import numpy as np

from thiele.analysis.axioms.findings import Finding
from thiele.analysis.axioms.groups import (
    Groups,
    ask_solver,
    short_of_level,
    try_greedily,
)
from thiele.analysis.axioms.instance import Instance
from thiele.base.deadline import Deadline
from thiele.base.numbers import total

_WHY = "no group could use its seats to give all its voters more than the best off of them has"


def shortcut(instance: Instance, deadline: Deadline) -> Finding:
    return try_greedily(_levels(instance, deadline), _WHY, deadline)


def search(instance: Instance, deadline: Deadline) -> Finding:
    return ask_solver(_levels(instance, deadline), _WHY, deadline)


def _levels(instance: Instance, deadline: Deadline) -> Iterator[Groups]:
    """The groups at each level that counting cannot rule out.

    Each voter of the group approves `level` of the proposal. So the proposal's support adds up to
    `level` times the group's weight or more, which bounds its size.
    """
    for level, voters in short_of_level(instance, deadline):
        ranked = np.sort(voters.support)[::-1]
        most = level - 1
        while most < voters.seats_deserved:
            if total(ranked[: most + 1]) * voters.seats < level * (most + 1) * voters.electorate:
                break
            most += 1
        if most >= level:
            yield Groups(voters, np.full(len(voters), level), voters.support > 0, level, most)
