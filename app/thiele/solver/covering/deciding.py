"""Whether a given number of sites can cover some rows, as decided by the ordinary search.

The search finds a cover, or proves that there is none.

docs/certificate.md has both forms of the proof.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from thiele.base.numbers import Exact, Indexes, Mask
from thiele.election.ballots import Ballots
from thiele.election.model import Election
from thiele.election.profile import Profile, merged
from thiele.objective.costs import Objective
from thiele.request.request import Request
from thiele.request.rule_table import NEAREST_ONLY
from thiele.request.rules import Rule
from thiele.solver.clock import Clock
from thiele.solver.covering.dominance import Cover, completed
from thiele.solver.model.opening_costs import WithOpeningCosts
from thiele.solver.model.problem import Problem
from thiele.solver.model.seating import Seating
from thiele.solver.model.sets.chains import ballot_sets
from thiele.solver.posing import pose
from thiele.solver.search.branch_and_bound import Search
from thiele.solver.search.incumbent import Incumbent
from thiele.solver.search.state import SearchState


class Decision(NamedTuple):
    """A cover, or a proof that there is none. Both are None if the search ran out of time or nodes."""

    members: Indexes | None
    proof: dict[str, Any] | None
    nodes: int


def among_all_sites(
    election: Election,
    request: Request,
    rows: Indexes,
    reach: Ballots,
    start: Mask,
    clock: Clock,
    most_nodes: float,
) -> Decision:
    """Looks for a committee under `cc` that leaves no row out, within all of the request's terms."""
    profile = merged(Profile("approval", election.ids, Exact.ones(len(rows)), reach))
    weights = Rule(NEAREST_ONLY).weights(request.size)
    objective = Objective(profile, weights, request.size - request.min_size)
    request = replace(request, rule=Rule(NEAREST_ONLY), wants_fewest=False, radius=None)
    problem, form, _ = pose(election, request, objective, clock)
    state = SearchState(Incumbent(1), 1, clock, most_nodes=most_nodes)
    return _searched(Search(state), problem, start, {"form": form, "rows": rows})


def among_undominated(
    cover: Cover, seats: int, start: Mask, clock: Clock, most_nodes: float
) -> Decision:
    """Looks for a cover of at most `seats` sites, as a problem where each site and each row left out costs 1.

    Under `cc` all prices are 0 as long as a fractional cover exists. In this form the prices show which
    sites no cover of that size can afford, and so fix most sites. The result's `members` leaves out the
    included sites. There must be at least one seat, and every row must name a site.
    """
    count, stakes = len(cover.sites), Exact.ones(len(cover.rows))
    profile = Profile("approval", tuple(map(str, range(count))), stakes, cover.reach)
    most = min(seats, count)
    objective = Objective(profile, Rule(NEAREST_ONLY).weights(most), most - 1)
    opening = np.ones(count, dtype=np.int64)
    problem = WithOpeningCosts(ballot_sets(objective), opening, Seating.between(1, most, count))
    state = SearchState(Incumbent(seats + 1), 1, clock, most_nodes=most_nodes)
    stated = {"form": "sets", "rows": cover.rows, "sites": cover.sites}
    decision = _searched(Search(state, blocks=True), problem, start, stated)
    if decision.members is None:
        return decision
    return decision._replace(members=cover.sites[completed(cover, decision.members)])


def _searched(search: Search, problem: Problem, start: Mask, stated: dict[str, Any]) -> Decision:
    search.run(problem, problem.seating.best_choice(start[problem.free].astype(np.float64)))
    members = search.state.incumbent.members
    is_proved = members is None and search.is_complete
    proof = stated | {"steps": search.root.flatten()} if is_proved else None
    return Decision(members, proof, search.state.nodes)
