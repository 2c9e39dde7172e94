"""Cost rows as chains of nested sets.

A sorted row is its highest cost, less one set for each step in it: the candidates below the step,
weighted by the step's height.
"""

import numpy as np

from thiele.base.numbers import Indexes, Ints, as_ints, multiply, total
from thiele.election.ballots import Ballots
from thiele.objective.costs import Objective
from thiele.request.rules import Weights
from thiele.solver.model.separable import Ranges, destinations
from thiele.solver.model.sets.problem import Sets

_NOBODY = np.zeros(0, dtype=np.int64)


def ballot_sets(objective: Objective) -> Sets:
    """The sets of ballots with no negative utility, whose unlisted candidates all cost the most."""
    profile, rule = objective.profile, objective.weights
    ballots, voters, count = profile.content, profile.weights.numerators, len(profile.ids)
    assert isinstance(ballots, Ballots)
    constant = objective.worst_cost()
    owners, entries = np.arange(len(profile)), ballots.entries
    ends, heights = ballots.starts[1:], np.ones(len(profile), dtype=np.int64)
    if ballots.values is not None:
        owners, utilities = ballots.owners(), ballots.values.numerators
        order = np.lexsort((-utilities, owners))
        entries, utilities = entries[order], utilities[order]
        ends = np.arange(1, len(entries) + 1)
        following = np.where(ends == ballots.starts[owners + 1], 0, np.roll(utilities, -1))
        heights = utilities - following
    weights = multiply(voters[owners], heights)
    begins = ballots.starts[owners]
    # A set of everyone is always full, unless a seat can stay empty.
    everyone = (ends - begins == count) & (objective.empty is None)
    constant -= total(weights[everyone]) * rule.sums[-1]
    kept = (heights > 0) & ~everyone
    ranges = Ranges(begins[kept], ends[kept], entries, np.zeros(int(kept.sum()), dtype=np.int32))
    undecided = np.zeros(count, dtype=bool)
    where = destinations(undecided, undecided)
    return Sets(rule, constant, ranges, weights[kept], where, np.arange(count), _NOBODY)


def matrix_sets(
    rule: Weights,
    voters: Ints,
    costs: Ints,
    free: Indexes,
    elected: Indexes,
    empty: int | None = None,
) -> Sets:
    """The sets of a cost table, which has a column for each free and then each elected candidate.

    `voters` has each row's weight. `empty` is the cost of an empty seat, if a seat may stay empty.
    """
    if empty is not None:
        # No set reaches as far as a row's last cost, so the added column is in no set.
        costs = np.hstack([costs, np.tile(as_ints([empty]), (len(costs), 1))])
    order = np.argsort(costs, axis=1)
    costs = np.take_along_axis(costs, order, axis=1)
    heights = np.diff(costs, axis=1)
    owners, places = np.nonzero(heights)
    # A row that needs fewer members than the deepest starts that many levels up.
    depths = np.full(len(voters), rule.depth) if rule.depths is None else np.array(rule.depths)
    levels, sums = rule.depth - depths, as_ints(rule.sums)
    constant = total(multiply(multiply(voters, costs[:, -1]), sums[depths]))
    constant += total(multiply(multiply(voters, costs[:, -1] - costs[:, 0]), sums[levels]))
    begins = owners * costs.shape[1]
    ranges = Ranges(
        begins, begins + places + 1, np.minimum(order, len(free)).ravel(), levels[owners]
    )
    undecided = np.zeros(len(free), dtype=bool)
    weights = multiply(voters[owners], heights[owners, places])
    return Sets(rule, constant, ranges, weights, destinations(undecided, undecided), free, elected)
