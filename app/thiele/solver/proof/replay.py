"""Replaying a proof: the verifier's own walk and draw, with the pricing done on arrays."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import cached_property, partial

import numpy as np

from thiele.certificate.verify.blocks import with_blocks
from thiele.certificate.verify.lottery import check_draw
from thiele.certificate.verify.parsing import Invalid, Members, need, positive
from thiele.certificate.verify.walk import Bound, Claim, Pricer, is_ruled_out, proved_bound
from thiele.election.ballots import Ballots
from thiele.election.costs import Objective
from thiele.election.errors import ProofFailed
from thiele.election.numbers import Exact, Indexes, Ints, common_divisor
from thiele.solver.proof.flow_form import FlowForm
from thiele.solver.proof.log import Step
from thiele.solver.proof.row_form import RowForm
from thiele.solver.proof.set_form import SetForm


class Replay:
    """Each check raises `ProofFailed` if it fails. Costs are in the units of `Objective`."""

    def __init__(self, objective: Objective, claim: Claim, form: str, steps: list[Step]) -> None:
        self._objective, self._form, self._steps = objective, form, steps
        # The search prunes by its own unit, and too large a one would round the bound up too far.
        self._claim = claim._replace(unit=_unit(objective))

    @cached_property
    def _root(self) -> SetForm | RowForm:
        if self._form == "sets":
            return SetForm.of(self._objective)
        priced = [step for step in self._steps if step["op"] == "price"]
        return RowForm.of(self._objective, [(step["prices"], step["scale"]) for step in priced])

    def proof(self, chosen: Indexes, flows: Ints | None = None) -> tuple[int, int, Fraction]:
        """The committee's cost, the bound on all committees, and the bound on the LP.

        Where loads are limited, `flows` has a row for each member.
        """
        claim, members = self._claim, frozenset(chosen.tolist())
        with _failing():
            allowed = claim.elected <= members <= claim.elected.union(claim.free)
            fits = allowed and claim.fewest <= len(members) == len(chosen) <= claim.size
            need(fits, "the committee does not fit the request")
            need(not is_ruled_out(claim, members, []), "the committee breaks a quota or the budget")
            if flows is None:
                claim = claim._replace(cost=self._cost(members))
                bound, lp_bound = proved_bound(claim, self._steps, _pricer(self._root), self._cost)
            else:
                form = FlowForm(self._objective)
                claim = claim._replace(cost=form.cost(sorted(members), flows))
                bound, lp_bound = proved_bound(claim, self._steps, form.price, form.least_cost)
        return claim.cost, bound, lp_bound

    def nothing_is_free(self) -> None:
        """Every committee costs something."""
        with _failing():
            claim = self._claim._replace(cost=1, unit=1)
            need(
                proved_bound(claim, self._steps, _pricer(self._root), self._cost)[0],
                "a cover may exist",
            )

    def marginals(self, shares: Exact, lp_cost: Fraction) -> None:
        """`shares` has an entry for every candidate."""
        amounts, whole = shares.numerators, shares.denominator
        with _failing():
            need(0 <= amounts.min() <= amounts.max() <= whole, "a marginal is wrong")
            need(sum(amounts.tolist()) == self._claim.size * whole, "the marginals do not add up")
            need(self._root.fractional_cost(shares) == lp_cost, "lp_value is wrong")

    def draw(self, shares: Exact, seed: str, chosen: Indexes) -> None:
        amounts, members = dict(enumerate(shares.numerators.tolist())), frozenset(chosen.tolist())
        with _failing():
            check_draw(amounts, shares.denominator, seed, self._claim, members)

    def _cost(self, members: Members, step: Step | None = None) -> int:
        return self._objective.cost(np.array(sorted(members), dtype=np.int64))


@contextmanager
def _failing() -> Iterator[None]:
    try:
        yield
    except Invalid as error:
        raise ProofFailed(f"the proof failed its exact check: {error}") from None


def _unit(objective: Objective) -> int:
    ballots, reach = objective.profile.content, objective.size
    if isinstance(ballots, Ballots) and ballots.is_sparse:
        reach = max(int(ballots.sizes.max()), 1)
    voters = common_divisor(objective.profile.weights.numerators)
    if objective.loads is not None:
        voters = 1
    opening = 0 if objective.opening is None else common_divisor(objective.opening)
    return math.gcd(math.gcd(*objective.weights.numerators[:reach]) * max(voters, 1), opening)


def _pricer(outer: SetForm | RowForm) -> Pricer:
    def price(elected: Members, free: list[int], step: Step) -> tuple[Bound, Pricer]:
        region = outer.within(elected, free)
        prices = _integers(step["prices"])
        bound = region.bound(elected, free, prices, positive(step["scale"]))
        if "blocks" in step:
            is_priced = (prices.reshape(len(prices), -1) != 0).any(axis=1).tolist()
            parts_of, tick = partial(region.parts, elected, free), region.rule.numerators[0]
            bound = with_blocks(bound, step["blocks"], is_priced, parts_of, tick)
        return bound, _pricer(region)

    return price


def _integers(prices: Ints) -> Ints:
    if prices.dtype == object:
        need(set(map(type, prices.flat)) <= {int}, "a price is not an integer")
    else:
        need(prices.dtype.kind == "i", "a price is not an integer")
    return prices
