"""The exact check of a finished proof: the verifier's own walk, with the pricing done on arrays."""

from collections.abc import Iterable

import numpy as np

from thiele.certificate.verify import (
    Bound,
    Claim,
    Invalid,
    Members,
    Pricer,
    is_ruled_out,
    proved_bound,
)
from thiele.election.costs import Objective
from thiele.election.errors import ProofFailed
from thiele.election.numbers import Indexes
from thiele.solver.problem import Prices, Problem
from thiele.solver.tree import Step


def replay(
    objective: Objective, root: Problem, claim: Claim, chosen: Indexes, steps: Iterable[Step]
) -> tuple[int, int]:
    """The committee's cost, and the bound that the steps prove. Nothing else comes from the search."""

    def cost_of(members: Members) -> int:
        return objective.cost(np.array(sorted(members)))

    members = frozenset(chosen.tolist())
    fits = len(members) == claim.size and claim.elected <= members <= claim.elected.union(
        claim.free
    )
    if not fits or is_ruled_out(claim, members, []):
        raise ProofFailed("the committee does not fit the request")
    cost = cost_of(members)
    try:
        return cost, proved_bound(claim._replace(cost=cost), steps, _pricer(root), cost_of)
    except Invalid as error:
        raise ProofFailed(f"the proof failed its exact check: {error}") from None


def _pricer(outer: Problem) -> Pricer:
    def price(elected: Members, free: list[int], step: Step) -> tuple[Bound, Pricer]:
        problem = outer.narrowed(elected, free)
        return problem.bound(Prices(step["prices"], step["scale"])), _pricer(problem)

    return price
