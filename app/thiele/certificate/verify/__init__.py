"""Checks a Thiele record or certificate with integer arithmetic and the standard library alone.

    python verify.py record.json

Exits with 0 if it holds, with 3 if it proves only a part of its result, and with 1 and the reason if it
fails. Nothing in the document is trusted. docs/certificate.md specifies the formats and proves the
bounds used here.

In this code, a row is a ballot or a client, with a weight. A candidate is a position in the election's
list of candidates. The facts are the fields of the verdict. `need` raises `Invalid` unless its condition
holds.
"""

from thiele.certificate.verify.command import NOT_COMPARED, exit_code, main, report, verdict, verify
from thiele.certificate.verify.parsing import Invalid, load

__all__ = ["NOT_COMPARED", "Invalid", "exit_code", "load", "main", "report", "verdict", "verify"]
