"""Checking a certificate, in whichever form a program holds it."""

import os
from pathlib import Path
from typing import Any

from thiele.base.errors import ProofFailed
from thiele.certificate import verify as verifier


class InvalidCertificate(ProofFailed, verifier.Invalid):
    """A certificate or a record failed the checks of `verify` or `verdict`. The message says why."""


def verify(document: Any, every_step: bool = False) -> str:
    """Check a certificate or a record with the standalone verifier, and return what it proves.

    The proof is about the ballots and the rule that the document itself states. To confirm that they
    are the ones you expect, compare the hashes that `verdict` returns.

    Args:
        document: A `Result`, a client's `Committee`, or a certificate or a record as a dictionary, as
            bytes or as a `Path`. A `str` is not taken as a path.
        every_step: Under Equal Shares with add1, whether to recount every endowment even if that takes
            more than a few seconds. Otherwise the answer says what was left unchecked.

    Returns:
        One line of text that says what is proved.

    Raises:
        InvalidCertificate: The document does not hold, or a result's members differ from its
            certificate's.

    >>> result = thiele.elect([{"ash"}, {"ash"}, {"elm"}], 1)
    >>> thiele.verify(result)
    'the committee is optimal: it costs 1, and no committee costs less'
    >>> thiele.verify(result.certificate | {"members": ["elm"]})
    Traceback (most recent call last):
    thiele.library.checking.InvalidCertificate: ...
    """
    return str(verdict(document, every_step)["proves"])


def verdict(document: Any, every_step: bool = False) -> dict[str, Any]:
    """Check a certificate or a record as `verify` does, and return all that it proves as a dictionary.

    The arguments and the errors are those of `verify`. The key `proves` holds the line that `verify`
    returns, and docs/certificate.md describes the other keys under "The verdict".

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
