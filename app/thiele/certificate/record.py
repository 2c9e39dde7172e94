"""Writing an announcement and a record. docs/certificate.md specifies both.

The announcement of a run, or of a vote that an earlier release opened, is made afresh from what is
stored, and its hash may have been published. So the same election and terms must give the same
announcement in every later release.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from thiele.request.request import priority_order
from thiele.request.rules import Rule

Json = Mapping[str, Any]

_OF_A_CANDIDATE = ("id", "name", "description", "cost", "capacity")


def announcement(
    title: str,
    questions: Sequence[Json],
    *,
    vote: str | None = None,
    has_receipts: bool = False,
    quorum: Json | None = None,
    description: str | None = None,
    organiser: str | None = None,
    contact: str | None = None,
) -> dict[str, Any]:
    """The announcement of a vote, or without `vote`, of the count of a file.

    `vote` is text that sets this announcement apart from that of any other vote on the same terms.
    """
    return {
        "format": 1,
        "title": title,
        "description": description,
        "organiser": organiser,
        "contact": contact,
        "vote": vote,
        "receipts": has_receipts,
        "quorum": quorum,
        "questions": list(questions),
    }


def motion(title: str, description: str | None, threshold: int | str | None) -> dict[str, Any]:
    return {"title": title, "description": description, "motion": {"threshold": threshold}}


def question(
    title: str,
    election: Json,
    terms: Json | None,
    *,
    is_vote: bool = False,
    max_score: int | None = None,
) -> dict[str, Any]:
    """An announcement's entry for an election. `election` and `terms` are as the API gives them."""
    candidates = [
        {key: each[key] for key in _OF_A_CANDIDATE if each.get(key) is not None}
        for each in election["candidates"]
    ]
    has_order = terms is not None and _breaks_ties(terms, is_vote=is_vote)
    stated = None if terms is None else _stated(terms, has_order=has_order)
    tie_order = None
    if stated is not None and has_order:
        ids = [each["id"] for each in candidates]
        tie_order = priority_order(ids, stated["priority"], stated.get("tie_seed"))
    return {
        "title": title,
        "description": election.get("description"),
        "kind": election["kind"],
        "unit": election.get("unit"),
        "candidates": candidates,
        "min_approvals": election.get("min_approvals"),
        "max_approvals": election.get("max_approvals"),
        "max_score": max_score,
        "terms": stated,
        "tie_order": tie_order,
    }


def _breaks_ties(terms: Json, *, is_vote: bool) -> bool:
    """Whether the tie order decides among equally good results.

    A vote's exact count always looks for ties, whatever its `max_ties` is. A cover never does.
    """
    rule = Rule.parse(terms["rule"])
    seeks_a_cover = terms["size"] == "fewest" or rule.family.aim == "worst"
    searches_for_ties = terms["method"] == "exact" and (is_vote or bool(terms.get("max_ties")))
    return rule.is_counted or (searches_for_ties and not seeks_a_cover)


def _stated(terms: Json, *, has_order: bool) -> dict[str, Any]:
    """The terms that can change who wins. A run stored by an earlier release lacks the newer terms."""
    return {
        **{name: terms[name] for name in ("rule", "size", "method")},
        "seed": str(terms["seed"]),
        **{name: list(terms.get(name, ())) for name in ("include", "exclude", "quotas")},
        "priority": list(terms.get("priority", ())) if has_order else [],
        **{name: terms.get(name, False) for name in ("opening_costs", "capacities")},
        **{
            name: terms[name]
            for name in ("budget", "radius", "tie_seed")
            if terms.get(name) is not None
        },
    }


def record_json(
    announced: Json,
    certificates: Iterable[bytes],
    receipts: Sequence[Json] = (),
    amendments: Sequence[Json] = (),
) -> bytes:
    """The record as compact JSON. Each of `certificates` is JSON already.

    The announcement comes first, so that a person who opens the file sees it.
    """

    def compact(value: Any) -> bytes:
        return json.dumps(value, ensure_ascii=False, separators=(",", ":")).encode()

    return b'{"announcement":%s,"amendments":%s,"certificates":[%s],"receipts":%s}' % (
        compact(announced),
        compact(amendments),
        b",".join(certificates),
        compact(receipts),
    )
