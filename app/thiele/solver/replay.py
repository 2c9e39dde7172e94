"""The exact check of a finished proof: the verifier's own walk, with the pricing done on arrays."""

from collections.abc import Iterable

import numpy as np

from thiele.certificate.verify import Bound, Claim, Invalid, Pricer, proved_bound
from thiele.election.costs import Objective
from thiele.election.errors import ProofFailed
from thiele.solver.problem import Prices, Problem
from thiele.solver.tree import Step


def replay(objective: Objective, root: Problem, claim: Claim, steps: Iterable[Step]) -> int:
    """The lower bound that the steps prove. It takes nothing else from the search."""

    def cost_of(members: frozenset[int]) -> int:
        return objective.cost(np.array(sorted(members)))

    try:
        return proved_bound(claim, steps, _pricer(root), cost_of)
    except Invalid as error:
        raise ProofFailed(f"the proof failed its exact check: {error}") from None


def _pricer(outer: Problem) -> Pricer:
    def price(elected: frozenset[int], free: list[int], step: Step) -> tuple[Bound, Pricer]:
        problem = outer.narrowed(elected, free)
        return problem.bound(Prices(step["prices"], step["scale"])), _pricer(problem)

    return price
