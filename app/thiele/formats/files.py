"""Telling a file's format from its content, and reading it."""

from dataclasses import replace

from thiele.election.errors import InvalidInput
from thiele.formats import pabulib, pmed, preflib
from thiele.formats.json_election import parse_election
from thiele.formats.json_text import load_json
from thiele.formats.reading import Reading, ReadOptions
from thiele.formats.text import decode


def read_bytes(data: bytes, filename: str = "", options: ReadOptions | None = None) -> Reading:
    options = options or ReadOptions()
    text, encoding, warnings = decode(data, options.encoding)
    if text.lstrip().startswith("{"):
        return Reading(parse_election(load_json(text)), "json", encoding)
    for name, module in (("pabulib", pabulib), ("preflib", preflib), ("pmed", pmed)):
        if module.recognises(text):
            reading: Reading = module.read(text, options)
            reading.election.require_voters()
            return replace(reading, format=name, encoding=encoding).warn(*warnings)
    raise InvalidInput("the file is not JSON, Pabulib, PrefLib .cat or pmed")
