"""Adding up the receipts, which must give just the ballots that were counted."""

import re
from collections import defaultdict
from fractions import Fraction
from typing import Any

from thiele.certificate.verify.announcement import need_fields
from thiele.certificate.verify.election import Election
from thiele.certificate.verify.parsing import integers, need, only_keys, positions, rational

Marks = tuple[tuple[int, Fraction], ...]  # Candidates, ascending, with their values other than 0.
# One form for all codes, so that none can pass for another.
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


def check_receipts(receipts: list[Any], elections: list[Election]) -> None:
    """Each receipt has an answer to each question, in the order of `elections`."""
    for receipt in receipts:
        need_fields(receipt, "a receipt", code=(str,), weight=(int, str), answers=(list,))
        need(rational(receipt["weight"]) > 0, "a receipt has no weight")
        need(len(receipt["answers"]) == len(elections), "a receipt must answer each question")
    codes = [receipt["code"] for receipt in receipts]
    need(all(RECEIPT_CODE.fullmatch(code) for code in codes), "a receipt's code is malformed")
    need(len(set(codes)) == len(codes), "a receipt's code is listed twice")
    for number, election in enumerate(elections):
        need(election.kind in ANSWER_KEYS, "only ballots have receipts")
        # For each distinct ballot, its weight in the certificate less its weight in the receipts.
        balance: defaultdict[Marks, Fraction] = defaultdict(Fraction)
        for weight, values in zip(election.weights, election.values()):
            marks = tuple((i, Fraction(value, election.value_unit)) for i, value in values if value)
            balance[marks] += Fraction(weight, election.weight_unit)
        for receipt in receipts:
            balance[marks_of(receipt["answers"][number], election)] -= rational(receipt["weight"])
        need(
            not any(balance.values()), "the receipts do not add up to the ballots that were counted"
        )


def shown_receipt(receipt: Any) -> dict[str, Any]:
    """A checked receipt as the verdict gives it, with every number as text."""
    answers = [
        {"scores": {id_: str(int(score)) for id_, score in answer["scores"].items()}}
        if "scores" in answer
        else answer
        for answer in receipt["answers"]
    ]
    return {"code": receipt["code"], "weight": str(rational(receipt["weight"])), "answers": answers}
