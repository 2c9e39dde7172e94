"""The calls that a Python program makes. docs/python.md introduces them."""

from typing import TYPE_CHECKING

from thiele.base.lazy_names import lazy_names

if TYPE_CHECKING:
    from thiele.library.analysing import assignments, audit, compare, evaluate, explain
    from thiele.library.checking import InvalidCertificate, verdict, verify
    from thiele.library.electing import elect
    from thiele.library.reading import ElectionLike, as_election, export, read
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
            "analysing": "assignments audit compare evaluate explain",
            "checking": "InvalidCertificate verdict verify",
            "electing": "elect",
            "reading": "ElectionLike as_election export read",
        },
    )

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
