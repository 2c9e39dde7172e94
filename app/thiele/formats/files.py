"""Telling a file's format from its content, and reading it. The name is only a hint."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple

from thiele.election.errors import InvalidInput
from thiele.formats import abcvoting, blt, pabulib, pmed, preflib, tsplib
from thiele.formats.archives import is_workbook, unpacked
from thiele.formats.json_election import parse_election
from thiele.formats.json_text import load_json
from thiele.formats.reading import Reading, ReadOptions
from thiele.formats.tables.grid import text_rows
from thiele.formats.tables.shapes import read_table
from thiele.formats.tables.workbook import workbook_rows
from thiele.formats.text import decode
from thiele.formats.unread import refuse_unread


class _Format(NamedTuple):
    recognises: Callable[[str], bool]
    read: Callable[[str, ReadOptions], Reading]
    suffixes: tuple[str, ...]
    options: tuple[str, ...] = ()


def _read_json(text: str, options: ReadOptions) -> Reading:
    return Reading(parse_election(load_json(text)))


def _is_json(text: str) -> bool:
    head = "".join(text[:1000].split())
    return head.startswith(('{"', "{}", "[[", "[{")) or head == "{"


_FORMATS = {
    "json": _Format(_is_json, _read_json, (".json",)),
    "pabulib": _Format(pabulib.recognises, pabulib.read, (".pb",)),
    "blt": _Format(blt.recognises, blt.read, (".blt",)),
    "preflib": _Format(preflib.recognises, preflib.read, preflib.SUFFIXES, ("approve",)),
    "abcvoting": _Format(abcvoting.recognises, abcvoting.read, (".yaml", ".yml")),
    "tsplib": _Format(tsplib.recognises, tsplib.read, (".tsp",), ("decimals", "rounding")),
    "pmed": _Format(pmed.recognises, pmed.read, (), ("missing_cost",)),
}


def read_bytes(
    data: bytes, filename: str = "", options: ReadOptions | None = None, stakes: bytes | None = None
) -> Reading:
    """`stakes` is the `.dat` companion of a PrefLib file."""
    options = options or ReadOptions()
    data, filename = unpacked(data, filename)
    refuse_unread(data, filename, options)
    if workbook := is_workbook(data):
        rows = workbook_rows(data, options.sheet)
        reading = replace(read_table(rows, options), format=workbook).warn(*rows.warnings)
    else:
        text, encoding, warnings = decode(data, options.encoding)
        if not text.strip():
            raise InvalidInput("the file is empty")
        companion = None if stakes is None else decode(unpacked(stakes, "")[0], None).text
        reading = replace(_read_text(text, filename, options, companion), encoding=encoding).warn(
            *warnings
        )
    if stakes is not None and reading.format != "preflib":
        raise InvalidInput("stakes go only with a PrefLib file")
    kind = reading.election.require_voters().kind
    if options.kind not in (None, kind):
        raise InvalidInput(
            f"kind: this {reading.format} file holds an election of the kind {kind}, not {options.kind}"
        )
    return reading


def _read_text(text: str, filename: str, options: ReadOptions, stakes: str | None) -> Reading:
    suffix = PurePath(filename.lower()).suffix
    name = (
        options.format
        or next((name for name, each in _FORMATS.items() if each.recognises(text)), None)
        or next((name for name, each in _FORMATS.items() if suffix in each.suffixes), "table")
    )
    if name == "table":
        if options.sheet is not None:
            raise InvalidInput("the option sheet applies only to a workbook")
        rows = text_rows(text)
        return replace(read_table(rows, options), format="tsv" if rows.delimiter == "\t" else "csv")
    options.require_only(_FORMATS[name].options, f"a {name} file")
    if name == "preflib":
        return replace(preflib.read(text, options, stakes, suffix), format=name)
    return replace(_FORMATS[name].read(text, options), format=name)
