"""Thiele elects committees and proves the result."""

from thiele.certificate.verify import Invalid as InvalidCertificate
from thiele.certificate.verify import verdict, verify
from thiele.client import Client, ServiceError
from thiele.election.errors import Ambiguous, InvalidInput, ProofFailed, ThieleError, TooLarge
from thiele.election.model import Candidate, Election
from thiele.election.result import Guarantee, Progress, Result
from thiele.formats.json_election import parse_election
from thiele.formats.reading import Reading
from thiele.library import assignments, elect, evaluate, explain, export, read

__version__ = "0.1.0"

__all__ = [
    "Ambiguous",
    "Candidate",
    "Client",
    "Election",
    "Guarantee",
    "InvalidCertificate",
    "InvalidInput",
    "Progress",
    "ProofFailed",
    "Reading",
    "Result",
    "ServiceError",
    "ThieleError",
    "TooLarge",
    "assignments",
    "elect",
    "evaluate",
    "explain",
    "export",
    "parse_election",
    "read",
    "verdict",
    "verify",
]
