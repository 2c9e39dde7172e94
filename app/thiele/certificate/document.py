"""Writing a certificate. docs/certificate.md specifies it."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from thiele.certificate.verify.election import Election as StatedElection
from thiele.certificate.verify.hashes import Question
from thiele.certificate.verify.parsing import Members
from thiele.certificate.verify.rules import parse_rule
from thiele.election.model import Election
from thiele.election.numbers import json_number
from thiele.election.points import Points
from thiele.election.profile import Profile, ints_json
from thiele.election.request import Request

FORMAT = 1


def certificate_json(
    claims: Mapping[str, Any], profile: Profile, points: Points | None, proof: Mapping[str, Any]
) -> bytes:
    """The claims come first, so that a reader sees them before the bulk."""
    document = {"format": FORMAT, **claims, "election": _election(profile, points), "proof": proof}
    return b"".join(_pieces(document))


def question_sha256(election: Election, request: Request) -> str:
    """The hash that a verifier will find for any certificate of this request."""

    def group(ids: Iterable[str]) -> Members:
        return frozenset(election.positions(ids))

    question = Question(
        rule=parse_rule(request.rule.to_json()),
        fewest=request.size,
        size=request.size,
        include=group(request.include),
        exclude=group(request.exclude),
        quotas=[(group(quota.candidates), quota.min, quota.max) for quota in request.quotas],
        opening=(),
    )
    rows = election.rows().sha256 if request.rule.per_voter else None
    return question.sha256(election.sha256, rows)


def is_about(certificate: Mapping[str, Any], election: Election) -> bool:
    """Whether a certificate that has been verified concerns these very ballots."""
    if certificate["election_sha256"] != election.sha256:
        return False
    rule = certificate["rule"]
    if isinstance(rule, str) or not isinstance(rule.get("r"), list):
        return True
    # The hash ignores the order of the rows, and an r for each voter depends on it.
    theirs = StatedElection(certificate["election"], certificate["format"])
    return theirs.content.sha256_in_order() == election.rows().sha256


def _election(profile: Profile, points: Points | None) -> dict[str, Any]:
    election: dict[str, Any] = {
        "kind": profile.kind,
        "candidates": profile.ids,
        "denominator": profile.denominator,
        "weight_denominator": profile.weights.denominator,
    }
    if profile.kind != "cost":
        election["ballots"] = profile.entries_json()
    # Sines are not exact, so distances on the globe are stated instead of derived. So are
    # distances that are rounded up, which this format cannot derive.
    if points is not None and points.metric != "haversine" and points.rounding != "up":
        election["denominator"] = 10**points.decimals
        election["points"] = {
            "metric": points.metric,
            "decimals": points.decimals,
            "rounding": points.rounding,
            "denominator": points.denominator,
            "voters": points.voters if profile.sources is None else points.voters[profile.sources],
            "candidates": points.candidates,
        }
    elif profile.kind != "approval":
        election["values"] = profile.values_json(portable=True)
    return election | {"weights": profile.weights.numerators}


def _pieces(value: Any) -> Iterable[bytes]:
    """Compact JSON. An iterator is JSON already, and no integer is too large for a float."""
    if isinstance(value, np.ndarray):
        yield ints_json(value)
    elif isinstance(value, Iterator):
        yield from value
    elif isinstance(value, Mapping):
        for position, (key, item) in enumerate(value.items()):
            yield b'%s"%s":' % (b"," if position else b"{", key.encode())
            yield from _pieces(item)
        yield b"}"
    elif isinstance(value, list) and value and isinstance(value[0], Mapping):
        for position, item in enumerate(value):
            yield b"," if position else b"["
            yield from _pieces(item)
        yield b"]"
    else:
        portable = json_number(value) if type(value) is int else value
        yield json.dumps(portable, ensure_ascii=False, separators=(",", ":")).encode()
