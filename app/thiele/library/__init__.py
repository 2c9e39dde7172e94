"""The calls that a Python program makes. docs/python.md introduces them."""

from thiele.library.analysing import assignments, audit, compare, evaluate, explain
from thiele.library.checking import InvalidCertificate, verdict, verify
from thiele.library.electing import elect
from thiele.library.reading import ElectionLike, as_election, export, read

__all__ = [
    "ElectionLike",
    "InvalidCertificate",
    "as_election",
    "assignments",
    "audit",
    "compare",
    "elect",
    "evaluate",
    "explain",
    "export",
    "read",
    "verdict",
    "verify",
]
