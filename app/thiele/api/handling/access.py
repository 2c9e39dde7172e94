"""Access control: finding the owner of a request's key, and guarding against pages on other sites."""

import hmac
import ipaddress
from collections.abc import Mapping
from typing import Annotated
from urllib.parse import unquote, urlsplit

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from thiele.base.errors import Forbidden, Unauthorized
from thiele.base.settings import Settings
from thiele.store import keys
from thiele.store.database import Database
from thiele.store.tables import DEFAULT_OWNER

KEY_COOKIE = "thiele_key"
"""The cookie in which the pages keep the key. It is safe only because cross-site writes are refused."""
_BEARER = HTTPBearer(
    auto_error=False, scheme_name="key", description="Needed once the service has any key."
)


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


class Access:
    def __init__(self, settings: Settings, database: Database) -> None:
        self._settings, self._database = settings, database
        self._locked = settings.api_key is not None

    def is_locked(self) -> bool:
        """Whether any key has ever existed. A locked service stays locked, so True is cached."""
        if not self._locked:
            with self._database.reading() as session:
                self._locked = keys.ever_existed(session)
        return self._locked

    def owner(self, key: str | None) -> str:
        """The name of the key's owner. While the service has no keys, every caller is the default owner."""
        if not self.is_locked():
            return DEFAULT_OWNER
        if not key:
            raise Unauthorized("this needs a key, in the header `Authorization: Bearer KEY`")
        fixed = self._settings.api_key
        if fixed is not None and hmac.compare_digest(
            keys.digest(key), keys.digest(fixed.get_secret_value())
        ):
            return DEFAULT_OWNER
        with self._database.reading() as session:
            name = keys.owner_of(session, key)
        if name is None:
            raise Unauthorized("the key is unknown or revoked")
        return name

    def is_plainly_fine(self, method: str, headers: Mapping[str, str]) -> bool:
        """Whether `check_browser` is sure to pass. Most requests are, and then need no database query."""
        return (self._locked or _names_loopback(headers)) and not self._is_cross_site_write(
            method, headers
        )

    def check_browser(self, method: str, headers: Mapping[str, str]) -> None:
        """Refuse a write from another site and, while there are no keys, a `Host` other than loopback.

        Otherwise any page in the user's browser could reach a service that listens on loopback.
        """
        if not self.is_locked() and not _names_loopback(headers):
            raise Forbidden(
                "without a key, the service answers only to localhost; see `thiele keys`"
            )
        if self._is_cross_site_write(method, headers) and not (
            self.is_locked() and headers.get("authorization", "").lower().startswith("bearer ")
        ):
            raise Forbidden(
                "a page on another site may not write here, unless THIELE_CORS_ORIGINS lists it"
            )

    def _is_cross_site_write(self, method: str, headers: Mapping[str, str]) -> bool:
        origin, site = headers.get("origin"), headers.get("sec-fetch-site")
        if method in ("GET", "HEAD", "OPTIONS") or origin in self._settings.cors_origins:
            return False
        if site is not None:
            return site not in ("same-origin", "none")
        return (
            origin is not None
            and origin.partition("://")[2].lower() != headers.get("host", "").lower()
        )


def _names_loopback(headers: Mapping[str, str]) -> bool:
    try:
        host = urlsplit("//" + headers.get("host", ""))
        return is_loopback(host.hostname or "") and host.username is None
    except ValueError:
        return False


def _owner(
    request: Request, bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]
) -> str:
    access: Access = request.app.state.service.access
    return access.owner(
        bearer.credentials if bearer else unquote(request.cookies.get(KEY_COOKIE, ""))
    )


NEEDS_KEY = Depends(_owner)
Owner = Annotated[str, NEEDS_KEY]
