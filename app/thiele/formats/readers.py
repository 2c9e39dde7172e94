"""The readers of all formats other than spreadsheets, and telling a file's format by its content."""

from collections.abc import Callable
from typing import NamedTuple

from thiele.formats import abcvoting, blt, cap, cvotes, pabulib, pmed, preflib, routers, tsplib
from thiele.formats.gaps import Gaps
from thiele.formats.json_election import read_election
from thiele.formats.json_text import load_json
from thiele.formats.reading import Reading, ReadOptions


class Format(NamedTuple):
    recognises: Callable[[str], bool]
    read: Callable[[str, ReadOptions], Reading]
    suffixes: tuple[str, ...]
    options: tuple[str, ...] = ()


def _read_json(text: str, options: ReadOptions) -> Reading:
    return Reading(read_election(load_json(text), Gaps(options.gaps)))


def _is_json(text: str) -> bool:
    head = "".join(text[:1000].split())
    return head.startswith(('{"', "{}", "[[", "[{")) or head == "{"


READERS = {
    "router": Format(
        routers.recognises, routers.read, (), ("value_column", "missing_cost", "transpose")
    ),
    "json": Format(_is_json, _read_json, (".json",)),
    "pabulib": Format(pabulib.recognises, pabulib.read, (".pb",)),
    "cap": Format(cap.recognises, cap.read, ()),
    "blt": Format(blt.recognises, blt.read, (".blt",), ("separator", "weight_column")),
    "preflib": Format(preflib.recognises, preflib.read, preflib.SUFFIXES, ("approve",)),
    "abcvoting": Format(abcvoting.recognises, abcvoting.read, (".yaml", ".yml")),
    "tsplib": Format(tsplib.recognises, tsplib.read, (".tsp",), ("decimals", "rounding")),
    "pmed": Format(pmed.recognises, pmed.read, (), ("missing_cost",)),
    "cvotes": Format(cvotes.recognises, cvotes.read, (".cvotes",)),
}


def format_of(text: str, suffix: str) -> str:
    by_content = (name for name, each in READERS.items() if each.recognises(text))
    by_suffix = (name for name, each in READERS.items() if suffix in each.suffixes)
    return next(by_content, None) or next(by_suffix, "table")
