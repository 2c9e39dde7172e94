"""BLT, the format of STV counts: `m seats`, ballots `weight c c ... 0`, a lone 0, names and a title."""

import re
from collections.abc import Iterator
from dataclasses import replace

from thiele.election.builder import BallotBox
from thiele.election.errors import InvalidInput, quoted
from thiele.election.limits import MAX_TEXT, check_shape
from thiele.election.model import make_candidates
from thiele.election.numbers import Number, parse_non_negative, parse_whole
from thiele.formats.reading import Reading, ReadOptions
from thiele.formats.text import numbered_lines

_NAME_LINE = re.compile(r"# *ALTERNATIVE NAME \d+ *:(.*)", re.IGNORECASE)
_QUOTED = re.compile(r'"((?:[^"]|"")*+)"')


def recognises(text: str) -> bool:
    lines = [content for _, content in _numbers(numbered_lines(text[:5000]))]
    if not lines or not re.fullmatch(r"\d+[ \t]+\d+", lines[0]):
        return False
    return "\t" not in lines[0] or "0" in lines or any(len(line.split()) > 2 for line in lines)


def _numbers(lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Lines without their comments and ballot ids."""
    for line, content in lines:
        if bare := re.sub(r"^\([^)]*\)", "", content.partition("#")[0]).strip():
            yield line, bare


def read(text: str, options: ReadOptions) -> Reading:
    lines = numbered_lines(text)
    line, first = next(_numbers(lines), (1, ""))
    if len(first.split()) != 2:
        raise InvalidInput(
            f"line {line}: expected the numbers of candidates and seats, found {quoted(first)}"
        )
    count, seats = (parse_whole(field, f"line {line}") for field in first.split())
    check_shape(candidates=count)
    withdrawn: set[int] = set()
    ballots: list[tuple[Number, list[list[int]]]] = []
    for line, content in _numbers(lines):
        weight, *ranks = content.split()
        if content == "0":
            break
        if content.startswith("-") and not ballots:
            withdrawn.update(_candidate(each.lstrip("-"), count, line) for each in content.split())
        elif ranks[-1:] != ["0"]:
            raise InvalidInput(f"line {line}: a ballot must end with 0; the file may be cut off")
        else:
            tiers = [
                [_candidate(each, count, line) for each in rank.split("=")]
                for rank in ranks[:-1]
                if rank != "-"
            ]
            ballots.append((parse_non_negative(weight, f"line {line}"), tiers))
    else:
        raise InvalidInput(f"line {line}: the file is cut off before the 0 that ends the ballots")

    names, title = _names([content for _, content in lines], count, line)
    standing = {
        number: at for at, number in enumerate(sorted(set(range(1, count + 1)) - withdrawn))
    }
    box = BallotBox("ranking", make_candidates((number, names[number - 1]) for number in standing))
    repeats = 0
    for voters, tiers in ballots:
        places: dict[int, int] = {}
        for place, tier in enumerate(tiers):
            for number in tier:
                places.setdefault(number, place)
        repeats += len(places) < sum(map(len, tiers))
        kept = [
            {standing[n] for n in tier if n in standing and places[n] == place}
            for place, tier in enumerate(tiers)
        ]
        if voters:
            box.rank(map(list, kept), *((voters, 1) if isinstance(voters, int) else (1, voters)))
    warnings = [f"{repeats:,} lines rank a candidate twice. The higher place counts."] * (
        repeats > 0
    )
    if withdrawn:
        warnings.append(
            f"Withdrawn, and left out: {', '.join(names[number - 1] for number in sorted(withdrawn))}."
        )
    return Reading(replace(box.election(), name=title[:MAX_TEXT], default_size=seats or None)).warn(
        *warnings
    )


def _candidate(text: str, count: int, line: int) -> int:
    number = parse_whole(text, f"line {line}", least=1)
    if number > count:
        raise InvalidInput(f"line {line}: candidate {number}, but there are only {count}")
    return number


def _names(lines: list[str], count: int, line: int) -> tuple[list[str], str]:
    """The names and the title. Several quoted names may share a line."""
    lines = [named[1].strip() if (named := _NAME_LINE.match(each)) else each for each in lines]
    lines = [each for each in lines if not each.startswith("#")]
    parts = [
        [part.replace('""', '"') for part in _QUOTED.findall(each)]
        if each.startswith('"')
        else [each]
        for each in lines
    ]
    if not all(parts):
        raise InvalidInput(
            f"after line {line}: a name has no closing quote; the file may be cut off"
        )
    names = [name for part in parts for name in part]
    if len(names) > count + 1 and len(parts) >= count:
        names = [" ".join(part) for part in parts]
    if len(names) < count:
        raise InvalidInput(
            f"after line {line}: the file is cut off: {len(names)} names for {count} candidates"
        )
    return names[:count], "".join(names[count : count + 1])
