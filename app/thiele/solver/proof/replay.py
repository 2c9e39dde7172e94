"""Checking a finished run from what its certificate states, with the pricing done on arrays."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np

from thiele.base.errors import ProofFailed
from thiele.base.numbers import Exact, Ints
from thiele.certificate.verify.blocks import with_blocks
from thiele.certificate.verify.cover import cover_cost, uncovering
from thiele.certificate.verify.flows import FlowModel
from thiele.certificate.verify.lottery import check_draw, is_lp_optimum
from thiele.certificate.verify.model import Model
from thiele.certificate.verify.optimum import check_committee, check_ties, posed
from thiele.certificate.verify.parsing import Invalid, Members, need, positions, positive
from thiele.certificate.verify.question import parse_question
from thiele.certificate.verify.tie_break import TieBreak
from thiele.certificate.verify.walk import Bound, Claim, Pricer, proved_bound
from thiele.election.profile import Profile
from thiele.solver.proof.costing import Costing
from thiele.solver.proof.flow_form import FlowForm
from thiele.solver.proof.log import Step
from thiele.solver.proof.row_form import RowForm
from thiele.solver.proof.set_form import SetForm
from thiele.solver.proof.stated import StatedElection

Json = Mapping[str, Any]


@contextmanager
def _failing() -> Iterator[None]:
    """Turns the verifier's `Invalid` into `ProofFailed`."""
    try:
        yield
    except Invalid as error:
        raise ProofFailed(f"the proof failed its exact check: {error}") from None


class Replay:
    """Follows the proof of a weight rule. The constructor and each check raise `ProofFailed` on a fault.

    Attributes:
        cost: What the members cost.
        bound: What every committee costs at least.
        is_first_among_equals: Whether the proof shows that no equally good committee comes earlier
            in the tie order. False if no order was given.
    """

    @_failing()
    def __init__(
        self, claims: Json, profile: Profile, proof: Json, tie_order: list[int] | None = None
    ) -> None:
        """`claims` are the members and terms of the certificate, and `profile` is its election."""
        self._election = election = StatedElection(profile)
        self._question = parse_question(claims, election.position)
        self._members = frozenset(positions(list(claims["members"]), election.position))
        self._model, claim = posed(election, self._question)
        check_committee(claim, self._members)
        self._form = _Form(self._model, proof)
        self._claim = claim._replace(cost=self._form.stated_cost(self._members))
        tie_break = None if tie_order is None else TieBreak(tie_order, self._members)
        bound, self._lp_bound = self._form.follow(self._claim, tie_break)
        self.is_first_among_equals = (
            tie_break is not None and tie_break.doubtful is None and bound == self._claim.cost
        )
        self.cost = Fraction(self._claim.cost, self._model.denominator)
        self.bound = Fraction(bound, self._model.denominator)

    @_failing()
    def check_ties(self, ties: list[tuple[str, ...]]) -> None:
        election = self._election
        rivals = [frozenset(positions(list(tie), election.position)) for tie in ties]
        tie_break = TieBreak(self._question.by_priority(election.ids), self._members)
        check_ties(rivals, tie_break, self._form.cost, self._claim)

    @_failing()
    def check_marginals(self, shares: Exact, lp_value: Fraction) -> None:
        """Checks that `shares`, one for every candidate, fill the seats and cost `lp_value`."""
        amounts, whole = shares.numerators, shares.denominator
        need(0 <= amounts.min() <= amounts.max() <= whole, "a marginal is wrong")
        need(sum(amounts.tolist()) == self._claim.size * whole, "the marginals do not add up")
        cost = self._form.root.fractional_cost(shares)
        need(cost == lp_value * self._model.denominator, "lp_value is wrong")

    @_failing()
    def check_draw(self, shares: Exact, seed: str) -> None:
        amounts = dict(enumerate(shares.numerators.tolist()))
        check_draw(amounts, shares.denominator, seed, self._claim, self._members)

    def is_lp_optimum(self, lp_value: Fraction) -> bool:
        return is_lp_optimum(self._claim, lp_value * self._model.denominator, self._lp_bound)


@_failing()
def checked_cover(claims: Json, profile: Profile, bound: Fraction, proof: Json) -> Fraction:
    """Checks that `proof` gives `bound` under k-center or the fewest sites. Returns the members' cost."""
    election = StatedElection(profile)
    question = parse_question(claims, election.position)
    members = frozenset(positions(list(claims["members"]), election.position))
    cost = cover_cost(election, question, members)
    need(0 <= bound <= cost, "the lower bound is not from 0 to the cost")
    listed = {key: proof[key].tolist() for key in ("rows", "sites") if key in proof}
    if (smaller := uncovering(election, question, bound, listed)) is not None:
        model, claim = smaller
        need(_Form(model, proof).follow(claim)[0] == claim.cost, "a cover may exist")
    return cost


class _Form:
    """A proof's steps, with the prices and costs of its form."""

    def __init__(self, model: Model, proof: Json) -> None:
        self._costing, self._proof = Costing(model), proof
        self._flows = FlowForm(self._costing) if isinstance(model, FlowModel) else None
        known = ["flows"] if self._flows else ["sets", "rows"]
        need(proof["form"] in known, "the form of the proof is unknown")

    @cached_property
    def root(self) -> SetForm | RowForm:
        """The form for the whole election, before any candidate is decided."""
        if self._proof["form"] == "sets":
            return SetForm.of(self._costing)
        priced = [step for step in self._proof["steps"] if step["op"] == "price"]
        return RowForm.of(self._costing, [(step["prices"], step["scale"]) for step in priced])

    def cost(self, members: Members, step: Step | None = None) -> int:
        need(self._flows is None, "a committee cannot be checked without its flows")
        chosen = np.array(sorted(members), dtype=np.int64)
        return self.root.cost(chosen) + self._costing.model.opening_cost(members)

    def stated_cost(self, members: Members) -> int:
        """What the members cost. Where loads are limited, this is the cost of the proof's own flows."""
        if self._flows is None:
            return self.cost(members)
        return self._flows.cost(members, self._proof["flows"])

    def follow(self, claim: Claim, tie_break: TieBreak | None = None) -> tuple[int, Fraction]:
        """Walks the steps, and returns the bound on all committees and the bound on the LP."""
        steps = self._proof["steps"]
        if self._flows is None:
            return proved_bound(claim, steps, _pricer(self.root), self.cost, tie_break)
        return proved_bound(claim, steps, self._flows.price, self._flows.least_cost, tie_break)


def _pricer(outer: SetForm | RowForm) -> Pricer:
    """The function that gives the bound of a `price` step in any region inside `outer`."""

    def price(elected: Members, free: list[int], step: Step) -> tuple[Bound, Pricer]:
        region = outer.within(elected, free)
        prices = _integers(step["prices"])
        bound = region.bound(elected, free, prices, positive(step["scale"]))
        if "blocks" in step:
            is_priced = (prices.reshape(len(prices), -1) != 0).any(axis=1).tolist()
            parts_of, tick = partial(region.parts, elected, free), region.rule.w[0]
            bound = with_blocks(bound, step["blocks"], is_priced, parts_of, tick)
        return bound, _pricer(region)

    return price


def _integers(prices: Ints) -> Ints:
    if prices.dtype == object:
        need(set(map(type, prices.flat)) <= {int}, "a price is not an integer")
    else:
        need(prices.dtype.kind == "i", "a price is not an integer")
    return prices
