"""Thiele elects committees and proves the result.

>>> import thiele
>>> thiele.elect([{"ramen", "tacos"}] * 4 + [{"salad"}] * 3, 2).members
('ramen', 'salad')
"""

from typing import TYPE_CHECKING

from thiele.base.lazy_names import lazy_names

if TYPE_CHECKING:
    from thiele.base.errors import Ambiguous, InvalidInput, ProofFailed, ThieleError, TooLarge
    from thiele.base.notices import Notice
    from thiele.client import Client, Committee, Run, ServiceError, StillRunning, Uploaded
    from thiele.election.locations import Location
    from thiele.election.model import Candidate, Election
    from thiele.formats.json_election import parse_election
    from thiele.formats.reading import LeftOut, Reading
    from thiele.library import (
        InvalidCertificate,
        assignments,
        audit,
        compare,
        elect,
        evaluate,
        explain,
        export,
        read,
        verdict,
        verify,
    )
    from thiele.request.request import Request
    from thiele.request.result import Guarantee, Progress, Result
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
            "base.errors": "Ambiguous InvalidInput ProofFailed ThieleError TooLarge",
            "base.notices": "Notice",
            "client": "Client Committee Run ServiceError StillRunning Uploaded",
            "election.locations": "Location",
            "election.model": "Candidate Election",
            "formats.json_election": "parse_election",
            "formats.reading": "LeftOut Reading",
            "library": "InvalidCertificate assignments audit compare elect evaluate explain "
            "export read verdict verify",
            "request.request": "Request",
            "request.result": "Guarantee Progress Result",
        },
    )

__version__ = "0.1.0"

__all__ = [
    "Ambiguous",
    "Candidate",
    "Client",
    "Committee",
    "Election",
    "Guarantee",
    "InvalidCertificate",
    "InvalidInput",
    "LeftOut",
    "Location",
    "Notice",
    "Progress",
    "ProofFailed",
    "Reading",
    "Request",
    "Result",
    "Run",
    "ServiceError",
    "StillRunning",
    "ThieleError",
    "TooLarge",
    "Uploaded",
    "assignments",
    "audit",
    "compare",
    "elect",
    "evaluate",
    "explain",
    "export",
    "parse_election",
    "read",
    "verdict",
    "verify",
]
