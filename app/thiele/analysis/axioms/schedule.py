"""The order of an audit's searches, and how they share its time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from thiele.analysis.audit import audit as audit_jr_and_ejr_plus
from thiele.analysis.axioms import core, ejr, fjr, pareto, pjr, priceability
from thiele.analysis.axioms.findings import Finding, Holds, Objection, Undecided
from thiele.analysis.axioms.instance import Instance
from thiele.analysis.axioms.request import AuditRequest
from thiele.analysis.axioms.verdicts import Verdicts
from thiele.analysis.axioms.witnesses import Checker
from thiele.base import effort
from thiele.base.deadline import Deadline, OutOfTime
from thiele.election.model import Election


@dataclass(frozen=True)
class Step:
    axiom: str
    run: Callable[[Instance, Deadline], Finding]
    also_for: tuple[str, ...] = ()
    """Other axioms that this step may settle, and for whose sake it is worth running."""

    def is_needed(self, verdicts: Verdicts) -> bool:
        served = (self.axiom, *self.also_for)
        return verdicts.is_open(self.axiom) and any(map(verdicts.is_wanted, served))


SHORTCUTS = (
    Step("pareto", pareto.shortcut),
    Step("priceability", priceability.shortcut),
    Step("pjr", pjr.shortcut),
    Step("ejr", ejr.shortcut, also_for=("fjr", "core")),
    Step("core", core.shortcut, also_for=("fjr",)),
    Step("fjr", fjr.shortcut),
    Step("ejr", ejr.enumerate_agreements, also_for=("pjr", "fjr", "core")),
)
"""The steps that need no solver. Their answers are exact."""
SEARCHES = (
    Step("priceability", priceability.search),
    Step("core", core.search_prices, also_for=("fjr",)),
    Step("pareto", pareto.search),
    Step("ejr", ejr.search),
    Step("pjr", pjr.search),
    Step("fjr", fjr.search),
    Step("core", core.search),
)
"""The steps that may need a solver. The linear programs lead, since their answers are exact. The hardest
steps come last, and so inherit the time that the others leave."""
_NO_GROUP = {
    "jr": "no group large enough for a seat agrees on a candidate and is left with nobody",
    "ejr+": "no group agrees on an unelected candidate while each of its voters has fewer members "
    "than the group deserves",
}


def audit(
    election: Election, request: AuditRequest, on_step: Callable[[], object] = lambda: None
) -> dict[str, dict[str, Any]]:
    """For each axiom asked: `holds`, `status`, `witness`, `basis` and `reason`. See docs/audits.md.

    `on_step` is called several times a second, from this thread, and may raise to cancel.
    """
    deadline = Deadline(request.time_limit, on_step=on_step)
    deadline.pulse()
    members = np.array(election.positions(request.members), dtype=np.int64)

    def prepare() -> tuple[Instance, dict[str, Any]]:
        return (
            Instance.of(election.profile, members, request.size),
            audit_jr_and_ejr_plus(election.profile, members, request.size),
        )

    is_brief = len(election.counts) * len(election.ids) <= effort.SMALL
    instance, counted = prepare() if is_brief else deadline.watch(prepare)
    checker = Checker(election.profile, members.tolist(), request.size, deadline.pulse)
    verdicts = Verdicts(instance, checker, request.axioms)
    deadline.pulse()
    for axiom, verdict in counted.items():
        if witness := verdict["witness"]:
            candidate = election.position[witness["candidate"]]
            verdicts.record(axiom, Objection((candidate,), witness["level"]))
        else:
            verdicts.record(axiom, Holds("exact", _NO_GROUP[axiom]))

    steps = dict.fromkeys((*SHORTCUTS, *SEARCHES), -1.0)
    while _take_turns(steps, instance, verdicts, deadline):
        pass
    return {axiom: verdicts.answer(axiom) for axiom in request.axioms}


def _take_turns(
    steps: dict[Step, float], instance: Instance, verdicts: Verdicts, deadline: Deadline
) -> bool:
    """Gives each step an equal share of the time that is left, and says whether any ran.

    `steps` holds the unfinished steps, each with the seconds that it had on its last try. A step starts
    afresh, so it runs again only if it can have longer.
    """
    has_run = False
    order = list(steps)
    for turn, step in enumerate(order):
        if not step.is_needed(verdicts):
            continue
        waiting = sum(later.is_needed(verdicts) for later in order[turn + 1 :])
        seconds = max(deadline.remaining, 0) / (1 + waiting)
        if seconds <= steps[step]:
            continue
        has_run = True
        try:
            share = Deadline(seconds, on_step=deadline.on_step)
            verdicts.record(step.axiom, step.run(instance, share))
        except OutOfTime:
            verdicts.give_up(step.axiom, "the search ran out of time")
            steps[step] = seconds
            continue
        except Undecided as obstacle:
            verdicts.give_up(step.axiom, str(obstacle))
        del steps[step]
    return has_run
