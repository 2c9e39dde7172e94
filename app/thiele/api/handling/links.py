"""The address under which others reach the service, for the links that it gives out."""

from dataclasses import dataclass
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import Depends, Request

from thiele.api.handling.access import is_loopback
from thiele.api.service import Shared
from thiele.base.notices import Notice
from thiele.base.settings import Settings


@dataclass(frozen=True)
class Address:
    origin: str
    has_key: bool

    def of(self, path: str) -> str:
        return self.origin + path

    @property
    def notices(self) -> list[Notice]:
        """Warnings that links to this address may not work for other people."""
        host = urlsplit(self.origin).hostname or ""
        if is_loopback(host) or host.endswith(".localhost") or host in ("0.0.0.0", "::"):
            text = (
                f"Links point at {host}, so they work only on the computer that runs the service. "
                "For other people it needs a key and a public address, in THIELE_PUBLIC_URL."
            )
            return [Notice("local-address", text, facts={"host": host})]
        if not self.has_key:
            text = (
                "The service has no key, so it refuses other computers, or else a proxy makes "
                "every visitor the organiser. Run `thiele keys create default`."
            )
            return [Notice("no-key", text)]
        return []


def came_by_https(request: Request, settings: Settings) -> bool:
    """Whether the request shows any sign of HTTPS. Faking a sign changes only one's own cookie or links."""
    if request.url.scheme == "https" or request.headers.get("origin", "").startswith("https://"):
        return True
    if settings.trusted_proxies:
        # The header of a listed proxy has set the scheme already.
        return False
    return request.headers.get("x-forwarded-proto", "").lower().startswith("https")


def _address(request: Request, service: Shared) -> Address:
    scheme = "https" if came_by_https(request, service.settings) else "http"
    origin = service.settings.public_url or f"{scheme}://{request.url.netloc}"
    return Address(origin, service.access.is_locked())


PublicAddress = Annotated[Address, Depends(_address)]
