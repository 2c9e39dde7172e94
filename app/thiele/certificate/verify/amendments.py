"""Amendments: what the organiser changed while the vote was open.

No hash that voters saw covers the amendments. So the verdict lists them all, and voters can compare that
list with the list on their own ballot.
"""

import re
from fractions import Fraction
from typing import Any, NamedTuple

from thiele.certificate.verify.announcement import need_fields
from thiele.certificate.verify.parsing import need, positive, rational

CHANGES = {"withdraw", "rename", "add_voters", "remove_voter"}
MOMENT = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}\+00:00")


class Amended(NamedTuple):
    questions: list[Any]
    added_weight: Fraction  # The weight of the added voters, less that of the removed voters.
    listed: list[Any]  # The amendments as the verdict gives them.


def apply_amendments(announced: list[Any], amendments: list[Any]) -> Amended:
    questions, added, listed = list(announced), Fraction(0), []
    for amendment in amendments:
        need(type(amendment) is dict and CHANGES & amendment.keys(), "an amendment is unknown")
        if "question" in amendment:
            number = amendment["question"]
            is_known = type(number) is int and 0 <= number < len(questions)
            need(is_known and "motion" not in questions[number], "an amendment has no candidates")
            change = withdrawal if "withdraw" in amendment else renaming
            questions[number], facts = change(questions[number], amendment)
            facts["question"] = number
        else:
            weight, facts = change_of_voters(amendment)
            added += weight
        need(MOMENT.fullmatch(amendment["at"]), "an amendment's time is malformed")
        listed.append({"at": amendment["at"], **facts})
    return Amended(questions, added, listed)


def name_of(question: Any, id_: Any) -> str:
    names = [each["name"] for each in question["candidates"] if each["id"] == id_]
    need(names, "an amendment's candidate is unknown")
    return str(names[0])


def withdrawal(question: Any, amendment: Any) -> tuple[Any, dict[str, Any]]:
    need_fields(amendment, "an amendment", at=(str,), question=(int,), withdraw=(str,))
    id_, terms = amendment["withdraw"], question["terms"]
    need(id_ not in terms["exclude"], "a candidate withdraws who does not stand")
    include = [each for each in terms["include"] if each != id_]
    terms = terms | {"include": include, "exclude": [*terms["exclude"], id_]}
    return question | {"terms": terms}, {"change": "withdraw", "name": name_of(question, id_)}


def renaming(question: Any, amendment: Any) -> tuple[Any, dict[str, Any]]:
    need_fields(amendment, "an amendment", at=(str,), question=(int,), rename=(dict,))
    need_fields(new := amendment["rename"], "a new name", id=(str,), name=(str,))
    new["name"].encode()  # This refuses a lone surrogate.
    facts = {"change": "rename", "name": name_of(question, new["id"]), "new_name": new["name"]}
    candidates = [
        {"announced_as": each["name"]} | each | new if each["id"] == new["id"] else each
        for each in question["candidates"]
    ]
    return question | {"candidates": candidates}, facts


def change_of_voters(amendment: Any) -> tuple[Fraction, dict[str, Any]]:
    """The change in the invited weight, and the amendment's entry in the verdict."""
    if "add_voters" in amendment:
        change, sign = "add_voters", 1
        need_fields(amendment[change], "the added voters", count=(int,), weight=(int, str))
    else:
        change, sign = "remove_voter", -1
        need_fields(amendment[change], "the removed voter", weight=(int, str))
    need_fields(amendment, "an amendment", at=(str,), **{change: (dict,)})
    count, weight = amendment[change].get("count", 1), rational(amendment[change]["weight"])
    need(weight > 0, "an amendment's voters have no weight")
    return sign * weight, {"change": change, "voters": str(positive(count)), "weight": str(weight)}
