"""The answers so far, closed under what implies what.

    EJR+ -> EJR -> PJR -> JR      Brill and Peters, EC 2023; Sánchez-Fernández et al., AAAI 2017
    core -> FJR -> EJR            Peters, Pierczyński and Skowron, NeurIPS 2021
    priceability -> PJR           Peters and Skowron, EC 2020; only if every seat is filled

An axiom that holds passes that down the arrows. One that fails passes its objection up them, where
it is checked again in the stronger axiom's own form. JR and EJR+ are always settled first.
"""

from typing import Any

from thiele.analysis.axioms import priceability, sentences
from thiele.analysis.axioms.findings import Finding, Holds, Objection
from thiele.analysis.axioms.instance import Instance
from thiele.analysis.axioms.witnesses import Checker
from thiele.base.errors import ProofFailed

_ARROWS = (("ejr+", "ejr"), ("core", "fjr"), ("fjr", "ejr"), ("ejr", "pjr"), ("pjr", "jr"))


class Verdicts:
    def __init__(self, instance: Instance, checker: Checker, asked: tuple[str, ...]) -> None:
        self._instance, self._checker, self._asked = instance, checker, asked
        self._arrows = list(_ARROWS)
        if instance.is_member.sum() == instance.seats:
            self._arrows.append(("priceability", "pjr"))
        self._answers: dict[str, dict[str, Any]] = {}
        self._obstacles: dict[str, str] = {}

    def is_open(self, axiom: str) -> bool:
        return axiom not in self._answers

    def is_wanted(self, axiom: str) -> bool:
        return axiom in self._asked and self.is_open(axiom)

    def record(self, axiom: str, finding: Finding) -> None:
        if isinstance(finding, Holds):
            self._record_holding(axiom, finding)
        elif isinstance(finding, Objection):
            self._record_failure(axiom, finding)

    def give_up(self, axiom: str, why: str) -> None:
        self._obstacles[axiom] = why

    def answer(self, axiom: str) -> dict[str, Any]:
        if not self.is_open(axiom):
            return self._answers[axiom]
        return _answer(None, None, sentences.unknown(axiom, self._obstacles[axiom]))

    def _record_holding(self, axiom: str, finding: Holds) -> None:
        is_news = self._is_news(axiom, holds=True)
        if is_news or (self._answers[axiom]["basis"], finding.basis) == ("solver", "exact"):
            self._answers[axiom] = _answer(True, finding.basis, sentences.holding(axiom, finding))
            for stronger, weaker in self._arrows:
                if stronger == axiom:
                    self._record_holding(weaker, Holds(finding.basis, sentences.following(axiom)))

    def _record_failure(self, axiom: str, objection: Objection) -> None:
        if not self._is_news(axiom, holds=False):
            return
        # A check reads every ballot, so an objection that only passes through is not checked here.
        is_asked = axiom in self._asked
        self._answers[axiom] = self._checked(axiom, objection) if is_asked else {"holds": False}
        for stronger, weaker in self._arrows:
            if weaker != axiom:
                continue
            if stronger == "priceability":
                self._record_failure(stronger, priceability.from_pjr(self._instance, objection))
            else:
                self._record_failure(stronger, objection)

    def _checked(self, axiom: str, objection: Objection) -> dict[str, Any]:
        witness = self._checker.check(axiom, objection)
        if witness is None:
            raise ProofFailed(f"the audit's witness against {axiom} did not pass its exact check")
        return _answer(False, "exact", sentences.failing(axiom, witness), witness)

    def _is_news(self, axiom: str, *, holds: bool) -> bool:
        if not self.is_open(axiom) and self._answers[axiom]["holds"] != holds:
            raise ProofFailed(f"the audit found both that {axiom} holds and that it fails")
        return self.is_open(axiom)


def _answer(
    holds: bool | None, basis: str | None, reason: str, witness: dict[str, Any] | None = None
) -> dict[str, Any]:
    status = {True: "holds", False: "fails", None: "unknown"}[holds]
    return {"holds": holds, "status": status, "witness": witness, "basis": basis, "reason": reason}
