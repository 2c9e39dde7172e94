"""TSPLIB coordinates. Every node is both a voter and a candidate."""

import re
from dataclasses import replace

from thiele.base.errors import InvalidInput, quoted
from thiele.base.limits import MAX_TEXT, check_map
from thiele.base.notices import Notices
from thiele.base.numbers import parse_number, parse_whole
from thiele.election.model import choice
from thiele.formats.json_election import parse_election
from thiele.formats.reading import Reading, ReadOptions
from thiele.formats.text import numbered_lines

_TYPES = {
    "EUC_2D": ("euclidean", 2),
    "CEIL_2D": ("euclidean", 2),
    "EUC_3D": ("euclidean", 3),
    "MAN_2D": ("manhattan", 2),
    "MAN_3D": ("manhattan", 3),
}


def recognises(text: str) -> bool:
    return (
        re.search(r"^ *(NODE_COORD_SECTION|EDGE_WEIGHT_TYPE *:)", text[:20_000], re.MULTILINE)
        is not None
    )


def read(text: str, options: ReadOptions) -> Reading:
    header, lines, line = {}, numbered_lines(text), 1
    for line, content in lines:  # noqa: B007
        key, _, value = (part.strip() for part in content.partition(":"))
        header[key.upper()] = value
        if key.upper().endswith("_SECTION"):
            break
    stated_type = header.get("EDGE_WEIGHT_TYPE", "EUC_2D").upper()
    metric, dimensions = _TYPES[choice(stated_type, list(_TYPES), "EDGE_WEIGHT_TYPE")]
    if "NODE_COORD_SECTION" not in header:
        raise InvalidInput(f"line {line}: there is no NODE_COORD_SECTION; the file may be cut off")
    stated = parse_whole(header.get("DIMENSION", ""), "DIMENSION", least=1)
    check_map(stated, stated)
    ids, points, notices = [], [], Notices()
    for line, content in lines:
        if content[0].isalpha():
            if content.upper() != "EOF":
                notices.for_owner(
                    "rest-ignored",
                    f"Everything from {quoted(content)} on is ignored.",
                    public="Everything after the coordinates is ignored.",
                )
            break
        id_, *coordinates = content.split()
        if len(coordinates) != dimensions:
            raise InvalidInput(
                f"line {line}: expected a node and {dimensions} coordinates; the file may be cut off"
            )
        ids.append(id_)
        points.append([parse_number(each, f"line {line}") for each in coordinates])
    if len(ids) != stated:
        cause = "the file is cut off" if len(ids) < stated else "DIMENSION is wrong"
        raise InvalidInput(
            f"line {line}: {cause}: it states {stated:,} nodes, and has {len(ids):,}"
        )
    if options.rounding:
        rounding = options.rounding
    elif stated_type == "CEIL_2D":
        rounding = "up"
    elif options.decimals:
        rounding = "nearest"
    else:
        rounding = "down"
        notices.for_all(
            "distances-rounded",
            "Distances are rounded down to whole numbers, as in the published p-median results. "
            "The options `rounding` and `decimals` change that.",
            level="note",
            options=["rounding", "decimals"],
        )
    given = {
        "voters": points,
        "metric": metric,
        "decimals": options.decimals or 0,
        "rounding": rounding,
    }
    election = parse_election({"candidates": ids, "points": given})
    return Reading(replace(election, name=header.get("NAME", "")[:MAX_TEXT])).telling(*notices)
