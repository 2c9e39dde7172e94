"""The operator's tile server: its addresses, and the credit that it asks for."""

import html
import re
from typing import NamedTuple

_SUBDOMAINS = "abc"
"""The subdomains that `{s}` stands for in a tile address, as in Leaflet."""
_LINK = re.compile(
    r"""<a\s(?:[^<>]*?\s)?href\s*=\s*(["'])(?P<url>https?://[^\s"'<>]+)\1[^<>]*>(?P<text>[^<>]+)</a>""",
    re.IGNORECASE,
)
_ENTITY = re.compile(r"&#?\w+;")


class CreditPart(NamedTuple):
    text: str
    url: str | None = None


def tile_urls(setting: str | None) -> list[str]:
    """The setting's address once for each subdomain, with `{z}`, `{x}` and `{y}` left in."""
    if setting is None:
        return []
    return list(dict.fromkeys(setting.replace("{s}", each) for each in _SUBDOMAINS))


def tile_origins(setting: str | None) -> list[str]:
    return list(dict.fromkeys("/".join(url.split("/")[:3]) for url in tile_urls(setting)))


def credit_parts(credit: str) -> list[CreditPart]:
    """The credit as plain text and http(s) links. Any other markup in it is only text."""
    parts, end = [], 0
    for link in _LINK.finditer(credit):
        parts.append(CreditPart(_decoded(credit[end : link.start()])))
        parts.append(CreditPart(_decoded(link["text"]), _decoded(link["url"])))
        end = link.end()
    return [*parts, CreditPart(_decoded(credit[end:]))]


def _decoded(text: str) -> str:
    """Decode the entities that end in a semicolon. `html.unescape` would also decode `?a=1&copy=2`."""
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)
