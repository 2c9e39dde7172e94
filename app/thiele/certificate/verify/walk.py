"""Following a proof's steps. A region is the committees that hold `elected` and take the rest from `free`."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from itertools import chain
from typing import Any, NamedTuple

from thiele.certificate.verify.parsing import Members, integers, need
from thiele.certificate.verify.question import Limit
from thiele.certificate.verify.tie_break import TieBreak


class Bound(NamedTuple):
    """A committee costs at least (base - the `totals` of its undecided members) / scale."""

    base: int
    totals: dict[int, int]
    scale: int


# A pricer takes a region's elected and free candidates and a price step. It returns the region's bound,
# and the pricer for the regions inside it.
Pricer = Callable[[Members, list[int], Any], tuple[Bound, Any]]


class Claim(NamedTuple):
    """What the proof is about: committees of `fewest` to `size` members, with all of `elected`.

    `cost` is the members' cost, and any two costs differ by a multiple of `unit`.
    """

    fewest: int
    size: int
    elected: Members
    free: list[int]
    cost: int
    unit: int
    limits: Sequence[Limit]
    first_weight: int
    opening: Sequence[int]

    def seats(self, elected: Members, free: list[int]) -> tuple[int, int]:
        """The fewest and the most members that a region takes from `free`."""
        return max(self.fewest - len(elected), 0), min(self.size - len(elected), len(free))


_Region = tuple[Claim, Members, list[int], Bound, Pricer]


def halves(claim: Claim, step: Any) -> list[Claim]:
    """The two claims of a `split` step: at most `most` members among its `candidates`, and more."""
    group, [most] = dict.fromkeys(integers(step["candidates"]), 1), integers([step["most"]])
    limits = Limit(group, 0, most, 0), Limit(group, most + 1, len(group), 0)
    return [claim._replace(limits=[limit, *claim.limits]) for limit in limits]


def with_terms(bound: Bound, claim: Claim, elected: Members, step: Any) -> Bound:
    """`bound` with the opening costs, and a term for each limit.

    A limit's term is never positive for a committee that meets the limit.
    """
    base, totals, scale = bound
    if claim.opening:
        base += scale * sum(claim.opening[i] for i in elected)
        totals = {i: total - scale * claim.opening[i] for i, total in totals.items()}
    multipliers = integers(step["multipliers"], len(claim.limits)) if claim.limits else []
    for (amounts, least, most, dearest), tick in zip(claim.limits, multipliers):
        # The base is rounded down and the totals up, so that rounding can only lower the bound.
        price, per = tick * claim.first_weight, dearest or 1
        base += price * ((least if tick > 0 else most) - used(amounts, elected)) // per
        for i in amounts.keys() & totals.keys():
            totals[i] -= -price * amounts[i] // per
    return Bound(base, totals, scale)


def used(amounts: dict[int, int], members: Members) -> int:
    return sum(amounts[i] for i in amounts.keys() & members)


def is_ruled_out(claim: Claim, elected: Members, free: list[int]) -> bool:
    """Whether some single limit is broken by every committee in the region."""
    fewest, seats = claim.seats(elected, free)
    for amounts, least, most, _ in claim.limits:
        sure, ascending = used(amounts, elected), sorted(amounts.get(i, 0) for i in free)
        if sure + sum(ascending[::-1][:seats]) < least or sure + sum(ascending[:fewest]) > most:
            return True
    return False


def too_dear(claim: Claim, elected: Members, free: list[int]) -> set[int]:
    """The candidates in `free` who, with the elected, would pass the maximum of a limit on money."""
    found = set()
    for amounts, _, most, dearest in claim.limits:
        if dearest:
            room = most - used(amounts, elected)
            found |= {i for i in free if amounts.get(i, 0) > room}
    return found


def proved_bound(
    claim: Claim,
    steps: Iterable[Any],
    pricer: Pricer,
    cost_of: Callable[[Members, Any], int],
    tie_break: TieBreak | None = None,
) -> tuple[int, Fraction]:
    """Follow the proof. Every committee is in a region on the stack, or was set aside at a bound.

    Returns the bound on committees, and the weaker one that holds for fractional committees too.
    `cost_of` gives a bound for the one committee of an `evaluate` step.
    """
    lowest, lp_bound = claim.cost, Fraction(0)
    whole, nothing = claim, Bound(0, dict.fromkeys(claim.free, 0), 1)
    stack = [(claim, claim.elected, claim.free, nothing, pricer)]

    def set_aside(
        amount: int, scale: int, held: Iterable[int], others: Iterable[int], room: int
    ) -> None:
        """Set aside the committees that hold all of `held` and at most `room` of `others`.

        Their bound is `amount` / `scale`.
        """
        nonlocal lowest
        lowest = min(lowest, -(-amount // scale))
        if tie_break is not None and amount <= whole.cost * scale:
            tie_break.watch(held, others, room)

    def narrowed(elect: list[int], reject: list[int]) -> _Region:
        decided = {*elect, *reject}
        need(len(decided) == len(elect + reject), "a step names a candidate twice")
        need(decided <= set(free), "a step names a candidate who is not free")
        left = [i for i in free if i not in decided]
        need(fewest - len(left) <= len(elect) <= seats, "a step leaves no committee")
        base = bound.base - sum(bound.totals[i] for i in elect)
        return claim, elected.union(elect), left, bound._replace(base=base), pricer

    def ranked_totals() -> list[int]:
        """The free candidates' totals, largest first, with a 0 for each seat that may stay empty."""
        return sorted([*(bound.totals[i] for i in free), *[0] * (seats - fewest)], reverse=True)

    for step in steps:
        need(stack, "the proof goes on after its last region")
        claim, elected, free, bound, pricer = stack.pop()
        fewest, seats = claim.seats(elected, free)
        if step["op"] == "price":
            bound, pricer = pricer(elected, free, step)
            bound = with_terms(bound, claim, elected, step)
            # A block's bound rests on branching, so it does not hold for fractional committees.
            if claim is whole and len(free) == len(claim.free) and "blocks" not in step:
                least = bound.base - sum(ranked_totals()[:seats])
                lp_bound = max(lp_bound, Fraction(least, bound.scale))
            stack.append((claim, elected, free, bound, pricer))
            continue
        if step["op"] == "split":
            stack += [(half, elected, free, bound, pricer) for half in halves(claim, step)]
            continue
        if step["op"] == "branch":
            candidate = integers([step["candidate"]])
            stack += [narrowed([], candidate), narrowed(candidate, [])]
            continue
        ranked = ranked_totals()
        least = bound.base - sum(ranked[:seats])
        if step["op"] == "decide":
            elect, reject = integers(step["elect"]), integers(step["reject"])
            stack.append(narrowed(elect, reject))
            need(0 < seats < len(ranked), "nothing is left to decide")
            # Only the earliest `seats` + 1 free candidates can be in the first committee of what is set
            # aside.
            front = set(tie_break.earliest(seats + 1, free) if tie_break else ())
            for i in elect:
                raised = least + max(bound.totals[i] - ranked[seats], 0)
                set_aside(raised, bound.scale, elected, (j for j in front if j != i), seats)
            unaffordable = too_dear(claim, elected, reject)
            for i in (i for i in reject if i not in unaffordable):
                raised = least + max(ranked[seats - 1] - bound.totals[i], 0)
                others = (j for j in front if j != i)
                set_aside(raised, bound.scale, chain(elected, [i]), others, seats - 1)
        elif step["op"] in ("close", "evaluate") and is_ruled_out(claim, elected, free):
            continue
        elif step["op"] == "evaluate":
            need(seats in (0, len(ranked)), "an evaluated region must hold one committee")
            set_aside(cost_of(elected.union(free[:seats]), step), 1, elected, free, seats)
        else:
            need(step["op"] == "close", "a step is unknown")
            set_aside(least, bound.scale, elected, free, seats)
    need(not stack, "the proof does not cover every committee")
    # No cost is negative, and any two differ by a multiple of the unit.
    return claim.cost - (claim.cost - max(lowest, 0)) // claim.unit * claim.unit, lp_bound
