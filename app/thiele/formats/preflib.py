"""PrefLib: orders (`.soc`, `.soi`, `.toc`, `.toi`), categories (`.cat`) and stakes (`.dat`).

A file is `# KEY: value` lines, then `count: item, item, ...`, where an item is an alternative or a
group in braces. The format from before 2022 has a list of alternatives and totals for a header.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import NamedTuple
from urllib.parse import unquote

from thiele.base.errors import Ambiguous, InvalidInput, quoted
from thiele.base.limits import MAX_CANDIDATES, MAX_TEXT, check_shape
from thiele.base.notices import Notice, Notices
from thiele.base.numbers import Number, parse_non_negative, parse_whole
from thiele.election.builder import BallotBox
from thiele.election.model import make_candidates
from thiele.formats.gaps import Gaps
from thiele.formats.reading import Reading, ReadOptions
from thiele.formats.text import numbered_lines

_ORDERS = ("soc", "soi", "toc", "toi")
SUFFIXES = tuple(f".{each}" for each in (*_ORDERS, "cat", "dat"))
_ITEM = re.compile(r"\s*(?:\{([\d\s,]*)\}|(\d+))\s*(?:,|$)", re.ASCII)
_OLD_START = re.compile(r"\s*(\d{1,12}) *\n\s*[01] *,")
_KEY = re.compile(r"^ *# *(NUMBER ALTERNATIVES|DATA TYPE) *:", re.MULTILINE | re.IGNORECASE)
_STAKE_LINE = re.compile(r"^ *\{[\d, ]*\} *: *\d", re.MULTILINE)


class _Line(NamedTuple):
    number: int
    voters: int
    groups: list[list[int]]
    weight: Number = 1


@dataclass
class _File:
    header: dict[str, str] = field(default_factory=dict)
    body: list[tuple[int, str, str]] = field(default_factory=list)
    """For each line of votes: its number, and the texts before and after its colon."""
    first: int = 1
    """The number of the first alternative."""


def recognises(text: str) -> bool:
    head = text[:20_000]
    return bool(_KEY.search(head) or _OLD_START.match(head) or _STAKE_LINE.search(head))


def read(text: str, options: ReadOptions, stakes: str | None = None, suffix: str = "") -> Reading:
    file = _old_file(text) if _OLD_START.match(text[:1000]) else _file(text)
    data_type = file.header.get("DATA TYPE", "").lower()
    if _STAKE_LINE.search(text) or (not data_type and suffix == ".dat"):
        data_type = "dat"
    data_type = data_type or ("cat" if "NUMBER CATEGORIES" in file.header else suffix[1:] or "toi")
    if f".{data_type}" not in SUFFIXES:
        raise InvalidInput(f"DATA TYPE: {quoted(data_type)} is not one of {', '.join(SUFFIXES)}")

    notices = Notices()
    if data_type == "dat" and "NUMBER ALTERNATIVES" not in file.header:
        lines = list(_stake_lines(file, MAX_CANDIDATES))
        count = 1 + max((i for line in lines for group in line.groups for i in group), default=0)
        notices.for_all(
            "stakes-alone",
            f"The stakes came without their .cat file, so the candidates are 1 to {count}, with "
            "no names.",
        )
    else:
        count = parse_whole(
            file.header.get("NUMBER ALTERNATIVES", ""), "NUMBER ALTERNATIVES", least=1
        )
        check_shape(candidates=count)
        lines = list(_stake_lines(file, count) if data_type == "dat" else _count_lines(file, count))
    notices += _check_totals(file, lines, count, data_type)
    if stakes is not None:
        lines = _with_stakes(lines, list(_stake_lines(_file(stakes), count)))
    elif data_type != "dat" and ".dat" in file.header.get("RELATED FILES", ""):
        notices.for_all(
            "stakes-missing",
            "The file names a .dat companion. Without it as `stakes`, every voter has weight 1.",
        )

    numbers = range(file.first, file.first + count)
    ids = (unquote(file.header.get(f"ALTERNATIVE ID {number}", str(number))) for number in numbers)
    candidates = make_candidates(
        zip(ids, (file.header.get(f"ALTERNATIVE NAME {n}") for n in numbers), strict=True)
    )
    candidates = tuple(
        replace(each, cost=parse_non_negative(file.header[key], key))
        if (key := f"ALTERNATIVE COST {number}") in file.header
        else each
        for number, each in zip(numbers, candidates, strict=True)
    )
    as_ranking = options.kind == "ranking" or (
        data_type in _ORDERS and not options.approve and options.kind != "approval"
    )
    box = BallotBox("ranking" if as_ranking else "approval", candidates)
    approved = [] if as_ranking else _approved_groups(file.header, options, notices)
    gaps = Gaps(options.gaps)
    for line in lines:
        box.check_ranked_once(line.groups, f"line {line.number}")
        if line.voters and as_ranking:
            # An empty group skips a rank in an order, but a category may well hold nobody.
            is_order = data_type in _ORDERS
            tiers = gaps.settled(line.groups, count, line.voters) if is_order else line.groups
            box.rank(tiers, line.voters, line.weight)
        elif line.voters:
            box.approve(
                chain(*(line.groups[at] for at in approved if at < len(line.groups))),
                line.voters,
                line.weight,
            )
    if (
        as_ranking
        and data_type == "toc"
        and count > 2
        and all(len(line.groups) <= 2 for line in lines)
    ):
        notices.for_all(
            "two-groups",
            "Every order has two groups. If the first is what the voter approves, set `kind` "
            "to approval.",
            options=["kind"],
        )
    notices += gaps.notices()
    election = box.election().with_extras({"default_budget": file.header.get("DEFAULT BUDGET")})
    return Reading(replace(election, name=file.header.get("TITLE", "")[:MAX_TEXT])).telling(
        *notices
    )


def _file(text: str) -> _File:
    file = _File()
    for line, content in numbered_lines(text):
        before, colon, after = content.partition(":")
        if content.startswith("#"):
            file.header[" ".join(before[1:].upper().split())] = after.strip()
        elif colon:
            file.body.append((line, before, after))
        else:
            raise InvalidInput(
                f"line {line}: {quoted(content)} has no colon; the file may be cut off"
            )
    file.first = 0 if "ALTERNATIVE NAME 0" in file.header else 1
    return file


def _old_file(text: str) -> _File:
    lines = numbered_lines(text)
    line, stated = next(lines)
    count = parse_whole(stated, f"line {line}", least=1)
    check_shape(candidates=count)
    file = _File({"NUMBER ALTERNATIVES": stated})
    for position, (line, content) in enumerate(islice(lines, count)):
        number, _, name = (part.strip() for part in content.partition(","))
        file.first = 0 if (position, number) == (0, "0") else file.first
        if number != str(file.first + position):
            raise InvalidInput(
                f"line {line}: expected alternative {file.first + position}, found {quoted(content)}"
            )
        file.header[f"ALTERNATIVE NAME {number}"] = name
    line, totals = next(lines, (line, ""))
    if totals.count(",") != 2:
        raise InvalidInput(
            f"line {line}: expected three totals after the alternatives; the file may be cut off"
        )
    file.header["NUMBER VOTERS"] = totals.split(",")[1]
    file.body = [(line, *content.partition(",")[::2]) for line, content in lines]
    return file


def _groups(order: str, count: int, first: int, line: int) -> list[list[int]]:
    """The positions in each item of `1, {2, 3}, {}`."""
    groups, at, order = [], 0, order.strip()
    while at < len(order):
        item = _ITEM.match(order, at)
        if item is None:
            raise InvalidInput(
                f"line {line}: {quoted(order[at:])} is not a number or a whole group in braces"
            )
        numbers = (item[2] or item[1]).replace(",", " ").split()
        group = sorted({int(number) - first if len(number) < 10 else count for number in numbers})
        if group and not 0 <= group[0] <= group[-1] < count:
            raise InvalidInput(
                f"line {line}: {quoted(item[0].strip(' ,'))} is not among the {count} alternatives"
            )
        groups.append(group)
        at = item.end()
    return groups


def _count_lines(file: _File, count: int) -> Iterator[_Line]:
    for line, voters, order in file.body:
        yield _Line(
            line, parse_whole(voters, f"line {line}"), _groups(order, count, file.first, line)
        )


def _stake_lines(file: _File, count: int) -> Iterator[_Line]:
    cells = 0
    for line, order, stakes in file.body:
        groups = _groups(order, count, file.first, line)
        cells += sum(map(len, groups)) * (stakes.count(",") + 1)
        check_shape(cells=cells)
        for stake in stakes.split(","):
            yield _Line(line, 1, groups, parse_non_negative(stake, f"line {line} of the stakes"))


def _check_totals(file: _File, lines: list[_Line], count: int, data_type: str) -> list[Notice]:
    found, last = sum(line.voters for line in lines), lines[-1].number if lines else 1
    stated = parse_whole(file.header.get("NUMBER VOTERS") or found, "NUMBER VOTERS")
    if found < stated:
        raise InvalidInput(
            f"line {last}: the file is cut off: it states {stated:,} voters, and has {found:,}"
        )
    for line in lines if data_type in ("soc", "toc") else ():
        if sum(map(len, line.groups)) < count:
            raise InvalidInput(
                f"line {line.number}: a {data_type} order ranks all {count}; the file may be cut off"
            )
    text = f"The file states {stated:,} voters, but has {found:,}. All were read."
    return [Notice.for_all("more-than-stated", text, stated=stated, found=found)] * (found > stated)


def _with_stakes(lines: list[_Line], staked: list[_Line]) -> list[_Line]:
    """The lines of `staked`, one for each voter, after checking that they match the ballots in `lines`.

    A line of stakes names either a whole ballot or only the ballot's first category.
    """
    depth = max((len(line.groups) for line in staked), default=1)

    def key(line: _Line) -> str:
        return str(line.groups[:depth])

    unmatched: Counter[str] = Counter()
    for line in lines:
        unmatched[key(line)] += line.voters
    unmatched.subtract(map(key, staked))
    for line, source in chain(
        ((line, "") for line in lines), ((line, " of the stakes") for line in staked)
    ):
        if unmatched[key(line)]:
            raise InvalidInput(
                f"line {line.number}{source}: this ballot has not as many stakes as voters"
            )
    return staked


def _approved_groups(header: dict[str, str], options: ReadOptions, notices: Notices) -> list[int]:
    names = {
        key.split()[-1]: name
        for key, name in header.items()
        if re.fullmatch(r"CATEGORY NAME \d{1,6}", key)
    }
    first = 0 if "0" in names else 1
    if not options.approve:
        if len(names) > 2 or not names:
            listed = f" of {', '.join(names.values())}" if names else ""
            notices.for_all(
                "first-category",
                f"Only the first category{listed} counts as approval. The option `approve` names more.",
                options=["approve"],
            )
        return [0]
    numbers = {name.casefold(): number for number, name in names.items()}
    approved = []
    for given in options.approve:
        number = numbers.get(given.casefold(), given)
        if number not in names and (names or not re.fullmatch("[1-9][0-9]{0,5}", number)):
            raise Ambiguous(f"{quoted(given)} is not a category", "approve", list(names.values()))
        approved.append(int(number) - first)
    return approved
