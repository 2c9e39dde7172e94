"""Adding up the receipts, which must give just the ballots that were counted."""

import re
from collections import defaultdict
from fractions import Fraction
from typing import Any

from thiele.certificate.verify.announcement import need_fields
from thiele.certificate.verify.election import Election
from thiele.certificate.verify.parsing import integers, need, only_keys, positions, rational

Marks = tuple[tuple[int, Fraction], ...]  # Candidates, ascending, with their values other than 0.
# All codes have one form, so that no code can pass for another.
RECEIPT_CODE = re.compile("[A-Z2-7]{4}(-[A-Z2-7]{4}){3}")
ANSWER_KEYS = {"approval": "approves", "ranking": "ranking", "utility": "scores"}


def marks_of(answer: Any, election: Election) -> Marks:
    key = ANSWER_KEYS[election.kind]
    only_keys(answer, key, "a receipt's answer")
    given = answer[key]
    if election.kind == "approval":
        ids, values = given, [1] * len(given)
    elif election.kind == "utility":
        need(type(given) is dict, "a receipt's scores must be an object")
        ids, values = list(given), integers(list(given.values()))
    else:
        need(type(given) is list, "a receipt's ranking must be a list")
        ids, values = [], []
        for rank in given:
            need(type(rank) is list and rank, "a rank must be a list of candidates")
            ids += rank
            values += [len(election.ids) - len(ids)] * len(rank)
    marks = zip(positions(ids, election.position), values)
    return tuple(sorted((i, Fraction(value)) for i, value in marks if value))


def check_receipts(receipts: list[Any], counted: list[Any]) -> list[dict[str, Any]]:
    """The receipts as the verdict gives them, with every number as text.

    For each question, `counted` has its election, its motion's votes, or None if it has no count.
    """
    for receipt in receipts:
        need_fields(receipt, "a receipt", code=(str,), weight=(int, str), answers=(list,))
        need(len(receipt["answers"]) == len(counted), "a receipt must answer each question")
    codes = [receipt["code"] for receipt in receipts]
    need(all(RECEIPT_CODE.fullmatch(code) for code in codes), "a receipt's code is malformed")
    need(len(set(codes)) == len(codes), "a receipt's code is listed twice")
    weights = [rational(receipt["weight"]) for receipt in receipts]
    need(all(weight > 0 for weight in weights), "a receipt has no weight")
    for number, box in enumerate(counted):
        answers = [receipt["answers"][number] for receipt in receipts]
        if box is not None:
            need_same_ballots(answers, weights, box)
    return [
        {
            "code": receipt["code"],
            "weight": str(weight),
            "answers": list(map(shown_answer, receipt["answers"], counted)),
        }
        for receipt, weight in zip(receipts, weights)
    ]


def need_same_ballots(answers: list[Any], weights: list[Fraction], box: Any) -> None:
    # For each distinct ballot, its weight in the count less its weight in the receipts.
    balance: defaultdict[Marks | str, Fraction] = defaultdict(Fraction)
    if isinstance(box, Election):
        need(box.kind in ANSWER_KEYS, "only ballots have receipts")
        for whole, values in zip(box.weights, box.values()):
            marks = tuple((i, Fraction(value, box.value_unit)) for i, value in values if value)
            balance[marks] += Fraction(whole, box.weight_unit)
        for answer, weight in zip(answers, weights):
            balance[marks_of(answer, box)] -= weight
    else:
        balance.update((choice, Fraction(votes)) for choice, votes in box.items())
        for answer, weight in zip(answers, weights):
            need_fields(answer, "a receipt's answer", choice=(str,))
            balance[answer["choice"]] -= weight
    need(not any(balance.values()), "the receipts do not add up to the ballots that were counted")


def shown_answer(answer: Any, box: Any) -> Any:
    """The answer as the verdict gives it. It is None if the question has no count to check it against."""
    if box is None:
        return None
    if "scores" in answer:
        return {"scores": {id_: str(int(score)) for id_, score in answer["scores"].items()}}
    return answer
