"""The largest problem that an audit hands to a solver."""

from thiele.analysis.axioms.clock import Undecided
from thiele.analysis.axioms.instance import Instance

MAX_APPROVALS = 500_000
"""On distinct ballots. A larger program takes gigabytes, and its solver is slow to stop."""


def check_fits_solver(voters: Instance) -> None:
    if len(voters.entries) > MAX_APPROVALS:
        raise Undecided(
            f"the search would need {len(voters.entries):,} approvals on distinct ballots, "
            f"and the solver takes at most {MAX_APPROVALS:,}"
        )
