"""Checks a Thiele certificate with integer arithmetic and the standard library alone.

    python verify.py certificate.json

Exits with 0 if the certificate holds, and with 1 and the reason if it does not. Nothing in the
document is trusted. docs/certificate.md specifies the format and proves the bounds used here.
"""

from thiele.certificate.verify.command import NOT_COMPARED, main, verdict, verify
from thiele.certificate.verify.parsing import Invalid, load

__all__ = ["NOT_COMPARED", "Invalid", "load", "main", "verdict", "verify"]
