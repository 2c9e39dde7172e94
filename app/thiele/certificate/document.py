"""Writing a certificate. docs/certificate.md specifies it."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import orjson

from thiele.base.errors import quoted
from thiele.base.json_arrays import ints_json
from thiele.base.numbers import Number, json_number
from thiele.certificate.verify.election import Election as StatedElection
from thiele.certificate.verify.parsing import Invalid
from thiele.certificate.verify.question import parse_question
from thiele.election.matrices.distances import Distances
from thiele.election.matrices.listed import ListedCosts
from thiele.election.matrices.matrix import CostMatrix
from thiele.election.model import Election
from thiele.election.profile import Profile
from thiele.request.certificate_formats import lowest_format
from thiele.request.request import Request

_WORTH_FORMAT_2 = 1_000_000
"""The number of costs above which format 2 is chosen only to avoid stating every cost. Format 1 can
state fewer costs one by one, in a few megabytes."""


def stated_terms(election: Election, request: Request) -> dict[str, Any]:
    """The request's terms as a certificate states them, with any costs and capacities that they use."""
    terms, costs = request.terms(), list(map(json_number, request.costs(election)))
    if request.opening_costs:
        terms["opening_costs"] = costs
    if request.spends:
        terms["costs"] = costs
    if request.capacities:
        terms["capacities"] = list(map(json_number, election.capacities()))
    return terms


def certificate_json(
    claims: Mapping[str, Any],
    profile: Profile,
    proof: Mapping[str, Any] | None,
    request: Request,
    *,
    at_least: int = 1,
) -> bytes:
    """The certificate as compact JSON, in the lowest format that suffices.

    `at_least` is the format that the result itself needs. The claims come first, so that a person sees
    them before the long election and proof.
    """
    has_blocks = proof is not None and any("blocks" in step for step in proof.get("steps", ()))
    is_worth_2 = (
        request.certificate_format > 1
        and _is_stated_in_full(profile)
        and len(profile) * len(profile.ids) > _WORTH_FORMAT_2
    )
    version = max(
        lowest_format(request, profile.content), at_least, 2 if has_blocks or is_worth_2 else 1
    )
    document = {"format": version, **claims, "election": _election(profile, version > 1)}
    if proof is not None and "steps" in proof:
        proof = {**proof, "steps": _steps_json(proof["steps"])}
    return b"".join(_pieces(document if proof is None else document | {"proof": proof}))


def _steps_json(steps: list[dict[str, Any]]) -> Iterator[bytes]:
    """The proof's steps as JSON, written by orjson because `_pieces` is slow on a deep tree's many steps."""
    try:
        yield orjson.dumps(
            steps, lambda array: orjson.Fragment(ints_json(array)), orjson.OPT_STRICT_INTEGER
        )
    except orjson.JSONEncodeError:
        # Some integer is too large for a float to hold exactly, and must be written as a string.
        yield from _pieces(steps)


def _is_stated_in_full(profile: Profile) -> bool:
    """Whether format 1 would have to state every cost, where format 2 states only points or listed costs."""
    if isinstance(profile.content, Distances):
        return profile.content.points.rounding == "up"
    return isinstance(profile.content, ListedCosts)


def question_sha256(election: Election, request: Request) -> str:
    """The question's hash, as a verifier will compute it from any certificate of this request."""
    rows = election.rows().sha256 if request.rule.per_voter else None
    return parse_question(stated_terms(election, request), election.position).sha256(
        election.sha256, rows
    )


def compare_with(certificate: Mapping[str, Any], election: Election) -> dict[str, bool]:
    """Compares a verified certificate with an election. Raises `Invalid` at the first difference.

    The election's hash covers only the ballots, so costs and capacities are compared separately. The
    result has the key "costs" or "capacities" if the certificate uses those. Its value is False if the
    election has none to compare.
    """
    if certificate["election_sha256"] != election.sha256 or not _has_rows_of(certificate, election):
        raise Invalid("the certificate is about another election")
    question, compared = parse_question(certificate, election.position), {}
    costs = [each.cost for each in election.candidates]
    for stated in filter(None, (question.costs, question.opening)):
        compared["costs"] = election.has_costs
        if election.has_costs:
            _need_same("cost", election.ids, stated, costs)
    if question.capacities:
        compared["capacities"] = any(each.capacity is not None for each in election.candidates)
        if compared["capacities"]:
            # A capacity above the whole demand is no limit, however it is written.
            held = [min(each, election.total_weight) for each in question.capacities]
            _need_same("capacity", election.ids, held, election.capacities())
    return compared


def _need_same(
    fact: str, ids: Sequence[str], stated: Sequence[Number], known: Sequence[Number | None]
) -> None:
    for id_, theirs, ours in zip(ids, stated, known, strict=True):
        if theirs != ours:
            raise Invalid(
                f"the certificate is about another election: it gives {quoted(id_)} the {fact} "
                f"{theirs}, where this one has {'none' if ours is None else ours}"
            )


def _has_rows_of(certificate: Mapping[str, Any], election: Election) -> bool:
    """Whether the rows are in the election's order, if the rule has an `r` for each voter.

    Such a rule depends on the order of the rows, which the election's hash ignores.
    """
    rule = certificate["rule"]
    if isinstance(rule, str) or not isinstance(rule.get("r"), list):
        return True
    theirs = StatedElection(certificate["election"], certificate["format"])
    return theirs.content.sha256_in_order() == election.rows().sha256


def _election(profile: Profile, is_format_2: bool) -> dict[str, Any]:
    """The certificate's `election` object, for `_pieces` to write."""
    content = profile.content
    election: dict[str, Any] = {
        "kind": profile.kind,
        "candidates": profile.ids,
        "denominator": profile.denominator,
        "weight_denominator": profile.weights.denominator,
    }
    if not isinstance(content, CostMatrix):
        election["ballots"] = profile.entries_json()
    if isinstance(content, ListedCosts) and is_format_2:
        election["ballots"], election["values"] = content.lists_json(portable=True)
        election["missing"] = content.missing
    elif isinstance(content, Distances) and (is_format_2 or content.points.rounding != "up"):
        points = content.points
        election["denominator"] = 10**points.decimals
        election["points"] = {
            "metric": points.metric,
            "decimals": points.decimals,
            "rounding": points.rounding,
            "denominator": points.denominator,
            "voters": points.voters,
            "candidates": points.candidates,
        }
    elif profile.kind != "approval":
        election["values"] = profile.values_json(portable=True)
    return election | {"weights": profile.weights.numerators}


def _pieces(value: Any) -> Iterable[bytes]:
    """The value as pieces of compact JSON. An iterator must yield pieces of JSON already.

    An integer from 2**53 up is written as a string, unless it is an item of a plain list.
    """
    if isinstance(value, np.ndarray):
        yield ints_json(value)
    elif isinstance(value, Iterator):
        yield from value
    elif isinstance(value, Mapping):
        yield b"{"
        for position, (key, item) in enumerate(value.items()):
            yield b'%s"%s":' % (b"," if position else b"", key.encode())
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
