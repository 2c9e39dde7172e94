"""Replaying a lottery's draw."""

import hashlib
from fractions import Fraction
from typing import Any

from thiele.certificate.verify.model import Model
from thiele.certificate.verify.parsing import (
    Members,
    compact,
    integers,
    need,
    only_keys,
    positive,
    rational,
)
from thiele.certificate.verify.walk import Claim

# How far above the LP's proved bound the marginals' cost may lie, as a part of that cost.
LP_TOLERANCE = Fraction(1, 10**9)


def check_draw(
    shares: dict[int, int], whole: int, seed: Any, claim: Claim, members: Members
) -> None:
    """Replay the draw, in which candidate i has the marginal `shares[i]` / `whole`.

    A running holder meets each candidate with a fractional marginal in turn.
    """
    drawn = {i for i, share in shares.items() if share == whole}
    split = [i for i in claim.free if 0 < shares[i] < whole]
    need(sum(map(abs, shares.values())) == claim.size * whole, "the marginals do not add up")
    need(sum(shares[i] for i in [*drawn, *split]) == claim.size * whole, "a marginal is wrong")
    need(type(seed) is str and claim.elected <= drawn, "the lottery is malformed")
    holder, held = -1, 0
    for toss, newcomer in enumerate(split):
        share, both = shares[newcomer], held + shares[newcomer]
        wins, out_of = (share, both) if both < whole else (whole - share, 2 * whole - both)
        coin = int(hashlib.sha256(f"{toss}:{seed}".encode()).hexdigest(), 16)
        holder, other = (newcomer, holder) if coin * out_of < wins << 256 else (holder, newcomer)
        if both >= whole:
            drawn.add(other)
        held = both % whole
    need(drawn == members, "the seed and the marginals draw another committee")


def check_lottery(lottery: Any, model: Model, claim: Claim, members: Members) -> Fraction:
    """Check the lottery, and return the cost of its marginals in the model's units."""
    only_keys(lottery, "seed marginals denominator lp_value", "the lottery")
    spends = any(limit.dearest for limit in claim.limits)
    need(
        claim.fewest == claim.size and not claim.opening and not spends,
        "a lottery cannot have these terms",
    )
    compact(lottery["seed"])  # Fails on a lone surrogate, even if no coin is tossed.
    whole = positive(lottery["denominator"])
    shares = dict(enumerate(integers(lottery["marginals"], len(model.election.position))))
    check_draw(shares, whole, lottery["seed"], claim, members)
    cost = model.fractional_cost({i: share for i, share in shares.items() if share}, whole)
    need(cost == rational(lottery["lp_value"]) * whole * model.denominator, "lp_value is wrong")
    return Fraction(cost, whole)


def is_lp_optimum(claim: Claim, lp_cost: Fraction, lp_bound: Fraction) -> bool:
    if claim.size - len(claim.elected) in (0, len(claim.free)):
        return True  # No other marginals are possible.
    # The draw ignores quotas, so under quotas it is not a lottery over the claim's LP.
    return not claim.limits and lp_cost - lp_bound <= LP_TOLERANCE * lp_cost
