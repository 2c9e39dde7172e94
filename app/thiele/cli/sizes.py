"""`thiele elect -k 3-10`: one run for each size, compared in a table and a chart."""

import json
import re
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from thiele.analysis.sizes import DISTANCES, MOST_SIZES, by_size
from thiele.base.errors import InvalidInput
from thiele.cli.reading import reading_lines
from thiele.cli.text import bar, plain
from thiele.formats.reading import Reading
from thiele.library.electing import run
from thiele.request.request import Request
from thiele.wording import promises
from thiele.wording.figures import figure, service_figure, with_unit


def size_range(size: str | None) -> range | None:
    """The sizes that text such as "3-10" names, or None if the text is not a range."""
    if (found := re.fullmatch(r"(\d{1,9})-(\d{1,9})", size or "")) is None:
        return None
    sizes = range(int(found[1]), int(found[2]) + 1)
    if not 0 < len(sizes) <= MOST_SIZES:
        raise InvalidInput.at("size", f"a range goes upwards, and holds at most {MOST_SIZES} sizes")
    return sizes


def compare_sizes(
    reading: Reading, terms: dict[str, Any], sizes: range, arguments: Namespace
) -> int:
    for flag in ("certificate", "record", "assignments", "explain"):
        if getattr(arguments, flag):
            raise InvalidInput(f"--{flag} goes with one size, not with a range")
    election = reading.election
    others = {name: value for name, value in terms.items() if name != "size"}
    requests, refusals = list[Request](), []
    for size in sizes:
        try:
            requests.append(Request.of(election, size, **others))
        except InvalidInput as error:
            # The smallest sizes may be too few for the capacities or the existing sites.
            if requests or size == sizes[-1]:
                raise
            refusals.append(f"Size {size} is left out. {error}")
    if requests[0].rule.is_counted:
        raise InvalidInput.at("size", "a counted rule has no cost to compare")
    runs = [(each, run(election, each).to_json()) for each in requests]
    rows = by_size(election, runs)
    if arguments.json:
        print(json.dumps({"items": rows, "warnings": refusals}))
        return 0
    rule = requests[0].rule
    lines = [
        *reading_lines(reading),
        "",
        f"Under {rule.named_for(election.kind)}. {promises.promise(rule.family, election.kind)}",
        "",
    ]
    lines += [
        *refusals,
        *_table(rows),
        "",
        *_chart(rows, election.unit),
        *requests[0].warnings(election),
    ]
    print("\n".join(map(plain, lines)))
    return 0


def _table(rows: list[dict[str, Any]]) -> Iterator[str]:
    names = [
        name for name in ("size", "cost", "score", *DISTANCES) if rows[0].get(name) is not None
    ]
    cells = [[*names, "proved"]]
    cells += (
        [
            *(
                service_figure(row, name) if name in DISTANCES else figure(row[name])
                for name in names
            ),
            "yes" if row["optimal"] else "no",
        ]
        for row in rows
    )
    if "coverage" in rows[0]:
        for line, cell in zip(
            cells, ["covered", *(f"{row['coverage']:.1%}" for row in rows)], strict=True
        ):
            line.insert(-1, cell)
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for line in cells:
        yield "  ".join(cell.rjust(width) for cell, width in zip(line, widths, strict=True))


def _chart(rows: list[dict[str, Any]], unit: str | None) -> Iterator[str]:
    has_coverage = "coverage" in rows[0]
    name = "mean" if has_coverage else "cost"
    highest = max(row[name] for row in rows)
    covered = f"covered within {with_unit(rows[0]['within'], unit)}" if has_coverage else ""
    yield f"size  {'mean cost' if has_coverage else name:{len(bar(0, 1))}}  {covered}".rstrip()
    for row in rows:
        coverage = bar(row["coverage"], 1) if has_coverage else ""
        yield f"{row['size']:4}  {bar(row[name], highest)}  {coverage}".rstrip()
