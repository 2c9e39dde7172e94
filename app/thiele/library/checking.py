"""Checking a certificate, in whichever form a program holds it."""

import os
from pathlib import Path
from typing import Any

from thiele.base.errors import ProofFailed
from thiele.certificate import verify as verifier


class InvalidCertificate(ProofFailed, verifier.Invalid):
    """The certificate does not hold. The message says why."""


def verify(document: Any, every_step: bool = False) -> str:
    """Check a certificate or a record with the standalone verifier, and say in a line what it proves.

    That is proved of the ballots and the rule in the certificate, whose hashes `verdict` gives.

    Args:
        document: A `Result`, a client's `Committee`, or a certificate or a record as a dictionary,
            as bytes or as a `Path`.
        every_step: Under Equal Shares with add1, recount every endowment even where that takes
            more than a few seconds. Otherwise the line says what was left unchecked.

    Raises:
        InvalidCertificate: It does not hold.

    >>> result = thiele.elect([{"ash"}, {"ash"}, {"elm"}], 1)
    >>> thiele.verify(result)
    'the committee is optimal: it costs 1, and no committee costs less'
    >>> thiele.verify(result.certificate | {"members": ["elm"]})
    Traceback (most recent call last):
    thiele.library.checking.InvalidCertificate: ...
    """
    return str(verdict(document, every_step)["proves"])


def verdict(document: Any, every_step: bool = False) -> dict[str, Any]:
    """As `verify`, but gives all that is proved as a dictionary. See docs/certificate.md.

    >>> facts = thiele.verdict(thiele.elect([{"ash"}, {"ash"}, {"elm"}], 1))
    >>> facts["members"], facts["optimal"], facts["rule"]
    (['ash'], True, 'pav')
    """
    try:
        if isinstance(document, os.PathLike):
            document = Path(document).read_bytes()
        if isinstance(document, bytes):
            document = verifier.load(document)
        facts = verifier.verdict(getattr(document, "certificate", document), every_step)
    except verifier.Invalid as error:
        raise InvalidCertificate(str(error)) from None
    if hasattr(document, "members") and list(document.members) != facts["members"]:
        raise InvalidCertificate("the result's members are not those of its certificate")
    return facts
