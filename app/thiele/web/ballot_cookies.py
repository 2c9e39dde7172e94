"""What a voter's browser keeps between the steps of voting, so that the server keeps nothing.

Each cookie's path is the voter's link, so the browser sends the cookie only to that link's pages.
"""

import zlib
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from fastapi import Response

from thiele.store.tables import is_token, new_token

_SHUFFLE = "thiele_shuffle"
"""This cookie holds the seed of a voter's order of candidates, so that a reload keeps the order."""
_MARKS = "thiele_marks"
"""This cookie carries the marks to the review page and back. It is deleted when the ballot is cast."""
_CASTING = "thiele_casting"
"""This cookie holds half of the secret behind a receipt. The review page's form has the other half.

While the cookie lasts, a second press of the button gives the same receipt. The cookie expires once the
receipt has been shown, so that posting the form again gives no receipt.
"""
_OUTCOME = "thiele_outcome"
"""This cookie carries the outcome of casting, and any receipt, to the page that shows them once."""

_SECONDS_FOR_MARKS = 3600
"""How long the marks of an abandoned ballot stay on the device."""
_SECONDS_FOR_THE_OUTCOME = 120
"""How long the outcome is kept: enough to reload if the connection drops just after casting."""
_SECONDS_FOR_A_SECOND_PRESS = 5
"""How long the secret is kept after the receipt is shown, unless forget.js deletes it first."""
_LONGEST_MARKS = 3000
"""The most characters of packed marks, which is enough for a ranking of over a thousand candidates.

A browser allows 4 kB for a cookie, and some proxies allow no more for all the headers of a response.
"""
_MOST_INFLATED_BYTES = 2**20
"""The most bytes to which the cookie of marks is decompressed."""


@dataclass(frozen=True)
class BallotCookies:
    sent: Mapping[str, str]
    link: str
    """The path of the voter's link."""
    is_secure: bool

    @property
    def are_accepted(self) -> bool:
        """Whether the browser sent back the cookie that came with its ballot."""
        return _SHUFFLE in self.sent

    def shuffle(self) -> str:
        return self._token(_SHUFFLE)

    def keep_shuffle(self, response: Response, shuffle: str) -> None:
        self._set(response, _SHUFFLE, shuffle)

    def secret(self) -> str:
        return self._token(_CASTING)

    def keep_secret(self, response: Response, secret: str) -> None:
        self._set(response, _CASTING, secret)

    def marks(self, fields: Sequence[str]) -> dict[str, str]:
        """The kept entry of each field. Empty if no marks were kept, or if the cookie is damaged."""
        try:
            packed = urlsafe_b64decode(self.sent.get(_MARKS, "") + "==")
            text = zlib.decompressobj().decompress(packed, _MOST_INFLATED_BYTES).decode()
            return dict(zip(fields, text.split(","), strict=True))
        except (ValueError, zlib.error):
            return {}

    def keep_marks(
        self, response: Response, fields: Sequence[str], entries: Mapping[str, str]
    ) -> bool:
        """Set the cookie of marks and return True, or return False if the marks do not fit in it."""
        # Commas separate the entries. An entry with a comma is invalid, and stays invalid with a full stop in
        # the comma's place.
        text = ",".join(entries.get(field, "").replace(",", ".") for field in fields)
        packed = urlsafe_b64encode(zlib.compress(text.encode(), 9)).decode().rstrip("=")
        if len(packed) > _LONGEST_MARKS:
            return False
        self._set(response, _MARKS, packed, _SECONDS_FOR_MARKS)
        return True

    def drop_marks(self, response: Response) -> None:
        self._set(response, _MARKS, "", 0)

    def outcome(self) -> tuple[str | None, str | None]:
        """The outcome of the casting just before ("cast" or "repeated") and the receipt, or Nones."""
        outcome, _, receipt = self.sent.get(_OUTCOME, "").partition(".")
        return outcome or None, receipt or None

    def keep_outcome(self, response: Response, outcome: str, receipt: str | None) -> None:
        self._set(response, _OUTCOME, f"{outcome}.{receipt or ''}", _SECONDS_FOR_THE_OUTCOME)
        self._end_secret(response, _SECONDS_FOR_THE_OUTCOME)
        self.drop_marks(response)

    def forget(self, response: Response) -> None:
        """Leave nothing for the next person at the device."""
        self.drop_marks(response)
        if _OUTCOME in self.sent:
            self._set(response, _OUTCOME, "", 0)
            self._end_secret(response, _SECONDS_FOR_A_SECOND_PRESS)

    def _end_secret(self, response: Response, seconds: int) -> None:
        if _CASTING in self.sent:
            self._set(response, _CASTING, self.secret(), seconds)

    def _token(self, name: str) -> str:
        """The token in the named cookie, or a new token if the cookie is missing or damaged."""
        kept = self.sent.get(name, "")
        return kept if is_token(kept) else new_token()

    def _set(self, response: Response, name: str, value: str, seconds: int | None = None) -> None:
        response.set_cookie(
            name,
            value,
            max_age=seconds,
            path=self.link,
            secure=self.is_secure,
            httponly=name != _CASTING,
        )
