"""The stored form of an open election's ballots: compressed pages, chosen by a hash.

A row for each ballot would make a batch of a million hold the database's write lock for many seconds.
A page holds lines of a key, a tab and a value, sorted, so it says nothing of the order of casting:

    the voter's id as JSON    the ballot as JSON
    a ballot as JSON          how many such ballots came without an id
"""

import hashlib
import json
import zlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

PAGES = 2**14
"""The number of pages of an election. Stored ballots depend on it, so it cannot change.

With this many, a million ballots are quick to write at once, and adding one more rewrites only sixty.

A secret election has fewer pages, and its tally says how many.
"""
Page = dict[str, str]


def paged(ballots: Iterable[Mapping[str, Any]], among: int) -> dict[int, Page]:
    """The ballots grouped by page number, in an election that has `among` pages."""
    pages: dict[int, Page] = {}
    for ballot in ballots:
        document = json.dumps(ballot)
        key = json.dumps(ballot["voter"]) if "voter" in ballot else document
        page = pages.setdefault(_number(key, among), {})
        page[key] = document if "voter" in ballot else str(int(page.get(key, 0)) + 1)
    return pages


def _number(key: str, among: int) -> int:
    return int.from_bytes(hashlib.sha256(key.encode()).digest()[:2], "big") % among


def number_for(voter: str, among: int) -> int:
    return _number(json.dumps(voter), among)


def has_voter(stored: bytes, voter: str) -> bool:
    return json.dumps(voter) in _unpacked(stored)


def merged(stored: bytes | None, new: Page) -> tuple[bytes, list[Any]]:
    """The page with the new ballots in it, and the ballots that they replace."""
    page, replaced = _unpacked(stored) if stored else {}, []
    for key, value in new.items():
        if _is_anonymous(key):
            value = str(int(value) + int(page.get(key, 0)))
        elif key in page:
            replaced.append(json.loads(page[key]))
        page[key] = value
    return _packed(page), replaced


def split(stored: bytes, among: int) -> dict[int, bytes]:
    """A stored page's ballots as packed pages by number, for an election that has `among` pages."""
    pages: dict[int, Page] = {}
    for key, value in _unpacked(stored).items():
        pages.setdefault(_number(key, among), {})[key] = value
    return {number: _packed(page) for number, page in pages.items()}


def _packed(page: Page) -> bytes:
    return zlib.compress("\n".join(map("\t".join, sorted(page.items()))).encode(), 1)


def documents(stored: bytes) -> Iterator[str]:
    """Each ballot of a page, as JSON."""
    for key, value in _unpacked(stored).items():
        if _is_anonymous(key):
            yield from [key] * int(value)
        else:
            yield value


def _unpacked(stored: bytes) -> Page:
    lines = zlib.decompress(stored).decode().split("\n")
    return dict(line.split("\t") for line in lines if line)


def _is_anonymous(key: str) -> bool:
    return key.startswith("{")
