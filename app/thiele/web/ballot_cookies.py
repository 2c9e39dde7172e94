"""What a voter's browser keeps between the steps of voting, so that the server keeps nothing.

Each cookie goes only to the pages of one link.
"""

import zlib
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from fastapi import Response

from thiele.store.tables import is_token, new_token

_SHUFFLE = "thiele_shuffle"
"""Keeps a voter's order of candidates when the page is loaded again."""
_MARKS = "thiele_marks"
"""Carries the marks to the review and back. It ends when the ballot is cast."""
_CASTING = "thiele_casting"
"""Half of the secret from which a receipt is made. The review's form has the other half.

While the cookie lasts, a second press of the button gives the same receipt. It ends once the receipt
is shown, so that sending the form again gives none.
"""
_OUTCOME = "thiele_outcome"
"""Carries the word that the ballot was cast, and any receipt, to the page that shows them once."""

_SECONDS_FOR_MARKS = 3600
"""A ballot that its voter walked away from does not stay on the device for longer."""
_SECONDS_FOR_THE_OUTCOME = 120
"""Enough to load the page again if the connection drops just after casting."""
_SECONDS_FOR_A_SECOND_PRESS = 5
"""The secret outlasts the receipt's page by so long, unless the page's script deletes it first."""
_LONGEST_MARKS = 3000
"""Characters, which hold a ranking of over a thousand. A browser allows a cookie 4 kB, and some
proxies allow no more for all the headers of an answer."""
_MOST_INFLATED_BYTES = 2**20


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
        """Empty if none were kept, or if the cookie is damaged."""
        try:
            packed = urlsafe_b64decode(self.sent.get(_MARKS, "") + "==")
            text = zlib.decompressobj().decompress(packed, _MOST_INFLATED_BYTES).decode()
            return dict(zip(fields, text.split(","), strict=True))
        except (ValueError, zlib.error):
            return {}

    def keep_marks(
        self, response: Response, fields: Sequence[str], entries: Mapping[str, str]
    ) -> bool:
        """Returns whether they fit in a cookie."""
        # No valid entry has a comma, and one that had stays invalid with a full stop.
        text = ",".join(entries.get(field, "").replace(",", ".") for field in fields)
        packed = urlsafe_b64encode(zlib.compress(text.encode(), 9)).decode().rstrip("=")
        if len(packed) > _LONGEST_MARKS:
            return False
        self._set(response, _MARKS, packed, _SECONDS_FOR_MARKS)
        return True

    def drop_marks(self, response: Response) -> None:
        self._set(response, _MARKS, "", 0)

    def outcome(self) -> tuple[str | None, str | None]:
        """What casting came to just now, and the receipt."""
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
