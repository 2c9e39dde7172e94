"""What a solver process answers, and the last check that it is the answer to this very run."""

import json
import zlib
from typing import Any, NamedTuple

from thiele.base.errors import ProofFailed
from thiele.store.tables import CommitteeRow

_END_OF_CLAIMS = b',"election":{'
"""A certificate states its claims before its ballots. No JSON string can hold these bare quotes."""
_FIRST_READ = 4096


class RunAnswer(NamedTuple):
    request: dict[str, Any]
    result: dict[str, Any]
    gzipped_certificate: bytes

    def check(self, run: CommitteeRow) -> None:
        claims = _claims(self.gzipped_certificate)
        claims = dict.fromkeys(("budget", "tie_seed", "radius", "cost", "lower_bound")) | claims
        flags = ("opening_costs", "capacities")
        claims |= {flag: flag in claims for flag in flags}
        wanted = {
            **dict.fromkeys(flags, False),
            # The terms. A certificate says nothing of the rest, such as the time limit.
            **{term: value for term, value in run.request.items() if term in claims},
            "election_sha256": run.election_sha256,
            "members": self.result["members"],
            "cost": self.result["cost_exact"],
            "lower_bound": self.result["lower_bound_exact"],
        }
        if self.request != run.request or any(claims[name] != wanted[name] for name in wanted):
            raise ProofFailed("the solver's answer is not about this run, and was not stored")


class ExplanationAnswer(NamedTuple):
    election_sha256: str
    request: dict[str, Any]
    document: dict[str, Any]

    def check(self, run: CommitteeRow) -> None:
        assert run.result is not None
        members = [member["id"] for member in self.document["members"]]
        wanted = run.election_sha256, run.request, run.result["members"]
        if (self.election_sha256, self.request, members) != wanted:
            raise ProofFailed("the explanation is not about this run, and was not stored")


class AnalysisAnswer(NamedTuple):
    question: dict[str, Any]
    """With the hash of the ballots that were really read."""
    document: dict[str, Any]


def _claims(gzipped: bytes) -> dict[str, Any]:
    """The head of a certificate, without unpacking its ballots and its proof."""
    length = _FIRST_READ
    while True:
        head = zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(gzipped, length)
        claims, found, _ = head.partition(_END_OF_CLAIMS)
        if found:
            return dict(json.loads(claims + b"}"))
        if len(head) < length:
            raise ProofFailed("the solver's certificate holds no election")
        length *= 8
