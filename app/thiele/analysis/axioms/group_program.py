"""`Groups` as an integer program."""

from thiele.analysis.axioms.groups import Groups
from thiele.analysis.axioms.instance import positions
from thiele.analysis.axioms.solvers import integer_program
from thiele.base.deadline import Deadline

_FINEST = 2**24
"""The most units to a seat. Sums then stay far inside CP-SAT's 64 bits, and exact in its floats."""


class GroupProgram:
    """Weights that are too fine are rounded up. So no group that blocks is lost, and "infeasible"
    stays true, but a solution may be spurious and has to be weighed exactly."""

    def __init__(self, groups: Groups, deadline: Deadline) -> None:
        voters = groups.voters
        self._groups = groups
        self.program = program = integer_program(voters, deadline)
        self.proposed = {candidate: program.choice() for candidate in positions(groups.pool)}
        self.joins = [program.choice() for _ in range(len(voters))]
        size = program.sum(self.proposed.values())
        program.require(size >= groups.fewest)
        program.require(size <= groups.most)

        seat = min(voters.electorate, _FINEST)
        units = [
            -(-weight * voters.seats * seat // voters.electorate)
            for weight in voters.weights.tolist()
        ]
        program.require(program.sum(self.joins, units) >= seat * size)

        for row, demand in enumerate(groups.demands.tolist()):
            approved = [each for each in voters.ballot(row) if each in self.proposed]
            self._require_at_least(row, demand, approved)
            # Implied, but it tightens the relaxation: the members alone cannot meet the demand.
            outsiders = [each for each in approved if not voters.is_member[each]]
            if members := len(approved) - len(outsiders):
                self._require_at_least(row, demand - members, outsiders)

    def _require_at_least(self, row: int, count: int, candidates: list[int]) -> None:
        choices = [self.proposed[each] for each in candidates]
        if count == len(choices):
            self.program.implies(self.joins[row], choices)
        else:
            self.program.require(self.program.sum(choices) >= count * self.joins[row])

    def blocking_proposal(self) -> tuple[int, ...] | None:
        """Candidates with whom some group blocks, or None if the solver says that there are none."""
        while self.program.is_feasible():
            proposal = self.program.chosen(self.proposed)
            if self._groups.blocks(proposal):
                return proposal
            self.program.forbid_last(self.proposed.values())
        return None
