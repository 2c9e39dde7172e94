"""The one way to a solver. OR-Tools is loaded here, when a search first needs it."""

from typing import TYPE_CHECKING

from thiele.analysis.axioms.clock import Clock, Undecided
from thiele.analysis.axioms.instance import Instance

if TYPE_CHECKING:
    from thiele.analysis.axioms.cp_sat import Program
    from thiele.analysis.axioms.glop import LinearProgram

MAX_APPROVALS = 500_000
"""On distinct ballots. A program grows with them, and so does the time its solver takes to stop."""


def integer_program(voters: Instance, clock: Clock) -> "Program":
    def load() -> "Program":
        from thiele.analysis.axioms.cp_sat import Program

        return Program(clock)

    _check_size(voters)
    # The first import takes a second or so, and the caller must be heard from meanwhile.
    return clock.watch(load)


def linear_program(voters: Instance, clock: Clock) -> "LinearProgram":
    def load() -> "LinearProgram":
        from thiele.analysis.axioms.glop import LinearProgram

        return LinearProgram()

    _check_size(voters)
    return clock.watch(load)


def _check_size(voters: Instance) -> None:
    if len(voters.entries) > MAX_APPROVALS:
        raise Undecided(
            f"the search would need {len(voters.entries):,} approvals on distinct ballots, "
            f"and the solver takes at most {MAX_APPROVALS:,}"
        )
