"""`thiele compare`."""

import json
from argparse import Namespace
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from thiele import library
from thiele.cli.files import read_with_warnings
from thiele.cli.reading import reading_lines
from thiele.cli.text import plain
from thiele.wording.figures import AXIOMS, figure

_BASES = {"solver": "on a solver's word", "unfinished": "unfinished"}


def compare(arguments: Namespace) -> int:
    reading = read_with_warnings(arguments)
    items = library.compare(
        reading,
        arguments.size,
        arguments.rules or None,
        budget=arguments.budget,
        time_limit=arguments.time_limit,
    )
    if arguments.json:
        print(json.dumps({"items": items, "election_sha256": reading.election.sha256}))
    else:
        print("\n".join(map(plain, [*reading_lines(reading), *_lines(items)])))
    return 0


def _lines(items: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    for item in items:
        facts = [_BASES[item["basis"]]] if item["basis"] in _BASES else []
        name = "cost" if item["score"] is None else "score"
        if item[name] is not None:
            facts.append(f"PAV {name} {figure(item[name])}")
        if item["spent"] is not None:
            facts.append(f"spends {figure(item['spent'])}")
        for axiom, verdict in (item["audits"] or {}).items():
            facts.append(f"{AXIOMS[axiom]} {'holds' if verdict['holds'] else 'fails'}")
        yield ""
        yield f"{item['name']} [{item['rule']}]: {', '.join(facts)}"
        if item["members"] is not None:
            yield f"  {', '.join(item['members']) or 'nobody'}"
        if item["note"]:
            yield f"  {item['note']}"
