"""Sequential Phragmén. Phragmén, "Sur une méthode nouvelle pour réaliser, dans les élections, la
représentation proportionnelle des partis", 1894.

Under a budget it stops at the first project that does not fit, as in Los, Christoff and Grossi,
"Proportional Budget Allocations: Towards a Systematization", IJCAI 2022.
"""

from fractions import Fraction

import numpy as np

from thiele.base.languages import translatable
from thiele.base.numbers import Ints
from thiele.rules.contest import Contest
from thiele.rules.trace import Round, Trace, pick


def sequential_phragmen(contest: Contest) -> Trace:
    return least_load_first(Trace(contest))


def least_load_first(trace: Trace, *, loads: Ints | None = None, scale: int = 1) -> Trace:
    """Continues `trace` by sequential Phragmén.

    Each unit of a row's weight starts with the load `loads[row] / scale`, which is 0 by default.
    """
    contest, votes, costs = trace.contest, trace.contest.votes, trace.contest.costs
    heads = votes.totals(votes.everyone, np.ones_like(votes.everyone))
    if loads is None:
        loads, carried = np.zeros(len(votes.everyone), dtype=object), 0 * heads
    else:
        carried = votes.totals(votes.everyone, loads)
    running = [each for each in trace.running() if costs[each] <= contest.budget]
    while any(costs[each] <= trace.money_left for each in running):
        new = {
            each: Fraction(costs[each] * scale + carried[each], heads[each])
            for each in running
            if heads[each]
        }
        if not new:
            best, tie = pick(running, lambda _: 0)
            trace.add(
                Round(translatable("Fills a seat, though nobody supports it."), [best], tie=tie)
            )
            running.remove(best)
            continue
        best, tie = pick(list(new), {each: -load for each, load in new.items()}.__getitem__)
        if costs[best] > trace.money_left:
            reason = translatable(
                "Is next, but costs more than the money left. The count stops here."
            )
            trace.add(Round(reason, out=[best], tie=tie))
            break
        load = new[best] * votes.profile.weights.denominator / (scale * contest.unit)
        support = {best: votes.shown(votes.support[best])}
        reason = translatable("Leaves its supporters with the least load.")
        trace.add(Round(reason, [best], votes=support, tie=tie, figures={"load": load}))
        running.remove(best)
        # Everything is scaled up, so that the new load is whole.
        (whole, finer), (voters, _) = new[best].as_integer_ratio(), votes.supporters(best)
        scale, loads, carried = scale * finer, loads * finer, carried * finer
        carried += votes.totals(voters, whole - loads[voters])
        loads[voters] = whole
    return trace
