"""What a committee costs, straight from the definition."""

import math
from itertools import accumulate

from thiele.certificate.verify.election import Election
from thiele.certificate.verify.parsing import Members
from thiele.certificate.verify.question import Question
from thiele.certificate.verify.rules import rule_weights


class Model:
    """An election under a weight rule. Costs are integers, in units of 1 / `denominator`.

    `w` holds the rule's weights and a final 0, and `sums[t]` is the sum of the first t. Row j uses
    `depths[j]` of the weights. Any two committees' costs differ by a multiple of `unit`.
    """

    def __init__(self, election: Election, question: Question) -> None:
        self.election, self.size = election, question.size
        rows = len(election.weights)
        weights, self.depths = rule_weights(question.rule, self.size, rows, election.span)
        common = math.lcm(*(number.denominator for number in (*weights, *question.opening)))
        self.denominator = election.denominator * common
        self.w = [int(weight * common) for weight in weights] + [0]
        self.sums = [0, *accumulate(self.w)]
        self.opening = [int(cost * self.denominator) for cost in question.opening]
        # The cost of an empty seat, or None if no seat whose rule weight is above 0 may stay empty.
        self.empty = election.empty_seat() if self.w[question.fewest] else None
        reach = election.reach(self.size)
        self.unit = math.gcd(
            math.gcd(*self.w[:reach]) * max(math.gcd(*election.weights), 1), *self.opening
        )

    def cost(self, members: Members) -> int:
        return self.opening_cost(members) + self.fractional_cost(dict.fromkeys(members, 1), 1)

    def opening_cost(self, members: Members) -> int:
        return sum(self.opening[i] for i in members) if self.opening else 0

    def fractional_cost(self, shares: dict[int, int], whole: int) -> int:
        """`whole` times the LP's objective: each row fills its seats from its cheapest shares.

        Candidate i is elected to the extent `shares[i]` / `whole`.
        """
        election, total, deepest = self.election, 0, self.w.index(0)
        needed = [min(depth, deepest) * whole for depth in self.depths]
        for weight, wanted, held in zip(
            election.weights, needed, election.table.held(shares, needed)
        ):
            held.sort()
            if self.empty is not None:
                held.append((self.empty, wanted))
            filled = counted = 0
            for cost, share in held:
                filled = min(filled + share, wanted)
                seats, part = divmod(filled, whole)
                before, counted = counted, self.sums[seats] * whole + self.w[seats] * part
                total += weight * cost * (counted - before)
        return total
