"""Deciding a motion from its votes."""

from fractions import Fraction
from typing import Any

from thiele.certificate.verify.announcement import need_fields
from thiele.certificate.verify.parsing import need, rational
from thiele.certificate.verify.question import money

CHOICES = ("yes", "no", "abstain")


def check_motion(announced: Any, decision: Any, quorum_weight: Fraction) -> dict[str, Any]:
    """The motion's verdict. `quorum_weight` is the least that must be cast, abstentions included."""
    need_fields(decision, "a motion's decision", votes=(dict,), outcome=(str,))
    need_fields(decision["votes"], "a motion's votes", **dict.fromkeys(CHOICES, (int, str)))
    yes, no, abstain = votes = [money(decision["votes"][choice]) for choice in CHOICES]
    stated = announced["motion"]["threshold"]
    threshold = None if stated is None else rational(stated)
    if yes + no + abstain < quorum_weight:
        outcome = "no-quorum"
    elif yes > no and (threshold is None or yes / (yes + no) >= threshold):
        outcome = "carried"
    else:
        outcome = "rejected"
    need(decision["outcome"] == outcome, "a motion's votes give another outcome")
    needed = "more yes than no" + (f" and {threshold} of the two" if threshold else "")
    return {
        "proves": f"yes {yes}, no {no}, abstain {abstain}, where it needs {needed}: {outcome}",
        "doubts": [],
        "title": announced["title"],
        "kind": "motion",
        "threshold": threshold and str(threshold),
        "ballots": str(yes + no + abstain),
        "votes": {choice: str(weight) for choice, weight in zip(CHOICES, votes)},
        "outcome": outcome,
    }
