"""PrefLib's categorical files: `# KEY: value` lines, then `count: category, category, ...`."""

import re
from dataclasses import replace

from thiele.election.builder import BallotBox
from thiele.election.errors import InvalidInput, quoted
from thiele.election.limits import MAX_TEXT, check_shape
from thiele.election.model import make_candidates
from thiele.election.numbers import parse_whole
from thiele.formats.reading import Reading, ReadOptions
from thiele.formats.text import numbered_lines

_ITEM = re.compile(r"\s*(?:\{([\d\s,]*)\}|(\d+))\s*(?:,|$)", re.ASCII)


def recognises(text: str) -> bool:
    return (
        re.search(
            r"^ *# *(NUMBER ALTERNATIVES|DATA TYPE) *:", text[:20_000], re.MULTILINE | re.IGNORECASE
        )
        is not None
    )


def read(text: str, options: ReadOptions) -> Reading:
    header: dict[str, str] = {}
    body = []
    for line, content in numbered_lines(text):
        if content.startswith("#"):
            key, _, value = content[1:].partition(":")
            header[" ".join(key.upper().split())] = value.strip()
        else:
            body.append((line, content))
    if header.get("DATA TYPE") != "cat":
        raise InvalidInput("only PrefLib files of the type cat can be read")
    count = parse_whole(header.get("NUMBER ALTERNATIVES", ""), "NUMBER ALTERNATIVES", least=1)
    check_shape(candidates=count)
    box = BallotBox(
        "approval",
        make_candidates((str(i), header.get(f"ALTERNATIVE NAME {i}")) for i in range(1, count + 1)),
    )
    line = 1
    for line, content in body:
        voters, _, order = content.partition(":")
        box.approve(
            parse_groups(order, count, line)[0], parse_whole(voters, f"line {line}", least=1)
        )
    election = replace(box.election(), name=header.get("TITLE", "")[:MAX_TEXT])
    if election.voter_count < parse_whole(header.get("NUMBER VOTERS", 0), "NUMBER VOTERS"):
        raise InvalidInput(f"line {line}: the file is cut off")
    return Reading(election)


def parse_groups(order: str, count: int, line: int) -> list[list[int]]:
    """The positions in each item of `1, {2, 3}, {}`."""
    groups, at, order = [], 0, order.strip()
    while at < len(order):
        item = _ITEM.match(order, at)
        if item is None:
            raise InvalidInput(
                f"line {line}: {quoted(order[at:])} is not a number or a group in braces"
            )
        numbers = (item[2] or item[1]).replace(",", " ").split()
        group = [int(number) - 1 if len(number) < 10 else count for number in numbers]
        if group and not 0 <= min(group) <= max(group) < count:
            raise InvalidInput(
                f"line {line}: {quoted(item[0].strip(' ,'))} is not among the alternatives 1 to {count}"
            )
        groups.append(group)
        at = item.end()
    return groups
