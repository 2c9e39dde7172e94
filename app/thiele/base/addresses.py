"""Checking mail addresses. Only the plain form that every mail server accepts is allowed."""

import re
from contextlib import suppress

from thiele.base.errors import InvalidInput, Where, quoted

_WORD = r"[A-Za-z0-9!#$%&'*+/=?^_`{|}~-]+"
_ADDRESS = re.compile(rf"{_WORD}(\.{_WORD})*@[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)*")
_LONGEST = 254
"""The most characters in an address, as RFC 5321 allows."""
_MISSPELT_BY_IDNA = frozenset("ßẞς\u200c\u200d")
"""Characters that are refused in a domain, because Python's IDNA codec changes or drops them. The codec
turns straße.de into strasse.de, which may be someone else's domain."""


def in_ascii(text: str) -> str | None:
    """The address with its domain in ASCII, or None if the text is no address."""
    local, _, domain = text.rpartition("@")
    if "=?" in local or not _MISSPELT_BY_IDNA.isdisjoint(domain):
        # In a header, "=?" starts encoded text.
        return None
    with suppress(UnicodeError):
        address = f"{local}@{domain.encode('idna').decode()}"
        if len(address) <= _LONGEST and _ADDRESS.fullmatch(address):
            return address
    return None


def check_address(given: object, place: Where) -> str:
    if not isinstance(given, str) or in_ascii(given.strip()) is None:
        raise InvalidInput.at(
            place, f"{quoted(given)} is not a mail address such as jo@example.org"
        )
    return given.strip()
