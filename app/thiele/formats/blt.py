"""BLT, the format of STV counts: `m seats`, ballots `weight c c ... 0`, a lone 0, names and a title.

It is also found as CSV, mostly without the zeros, and with rows `Candidate 1,name,party`.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

from thiele.base.errors import InvalidInput, quoted
from thiele.base.limits import MAX_TEXT, check_shape
from thiele.base.notices import Notices
from thiele.base.numbers import Number, parse_non_negative, parse_whole
from thiele.election.builder import BallotBox
from thiele.election.model import make_candidates
from thiele.formats.gaps import Gaps, tier_after_gap
from thiele.formats.reading import Reading, ReadOptions
from thiele.formats.text import numbered_lines, numbered_rows

_NAME_LINE = re.compile(r"# *ALTERNATIVE NAME \d+ *:(.*)", re.IGNORECASE)
_QUOTED = re.compile(r'"((?:[^"]|"")*+)"')
_CSV_START = re.compile(r"\s*(\d{1,9}) *([,;]) *\d+[,; ]*\n")
_CSV_TEXT_LINE = re.compile(r"^[\d,;=. \t-]*+[^\n]", re.MULTILINE)
_CSV_FIRST_NAME = re.compile(r'"?Candidate 1"? *[,;] *"?[^\W\d]', re.IGNORECASE)
# Many of the published Scottish files have their title in several pairs of quotes.
_OVERQUOTED = re.compile(r'^"{2,}+([^"\n,;][^"\n]*+)""[" ]*+(?=[,;]*$)', re.MULTILINE)
_PADDING = re.compile(r"(?<![, \t])[, \t]++$", re.MULTILINE)


def recognises(text: str) -> bool:
    if _is_csv(text):
        return True
    lines = [content for _, content in _numbers(numbered_lines(text[:5000]))]
    if not lines or not re.fullmatch(r"\d+[ \t]+\d+[, ]*", lines[0]):
        return False
    if lines[0].endswith(","):
        # A table may start with the cell `1 2`, but its next rows do not end as ballots do.
        return any(re.fullmatch(r"[\d.]+[ \t][\d \t=-]*[ \t]0[, ]*", line) for line in lines[1:3])
    return "\t" not in lines[0] or "0" in lines or any(len(line.split()) > 2 for line in lines)


def _is_csv(text: str) -> bool:
    """Rows of numbers could be any table. What follows them, or their odd shape, must show BLT."""
    start = _CSV_START.match(text)
    if start is None:
        return False
    count, delimiter = int(start[1]), start[2]
    names = _CSV_TEXT_LINE.search(text, start.end())
    end = names.start() if names else len(text)
    if _CSV_FIRST_NAME.match(text, end):
        return True
    # A line for each candidate, and perhaps a title and a source.
    name_lines = [line for line in text[end:].split("\n", 2 * count + 4) if line.strip(",; ")]
    if names and not 2 <= count <= len(name_lines) <= count + 2:
        return False
    lines = text[start.end() : min(end, 5000)].split("\n")[:-1]
    rows = [line.replace(delimiter, " ").replace("=", " ").split() for line in lines]
    ballots = [row for row in rows if row and all(c.isdecimal() and len(c) < 10 for c in row)]
    if any(int(cell) > count for row in ballots for cell in row[1:]):
        return False
    if not any(len(row) > 2 for row in ballots):
        return False
    if names:
        return not any(re.search(r"[,;] *\d", line) for line in name_lines)
    # Cut off before its names: uneven rows, each closed by one delimiter, and led by counts.
    return (
        all(line.endswith(delimiter) and delimiter * 2 not in line for line in lines)
        and len(set(map(len, ballots))) > 1
        and any(int(row[0]) > count for row in ballots)
    )


def _from_csv(text: str, delimiter: str) -> str:
    """The CSV text as plain BLT, with every ballot on the line that it had."""
    numbers: list[str] = []
    names: list[str] = []
    is_labelled = False
    for line, row in numbered_rows(_OVERQUOTED.sub(r'"\1"', text), delimiter):
        cells = [cell.strip() for cell in row if cell.strip()]
        if not cells:
            continue
        if not names and re.fullmatch(r"[\d=. -]+", " ".join(cells)):
            is_ballot = bool(numbers) and not cells[0].startswith("-")
            numbers += [""] * (line - 1 - len(numbers))
            numbers.append(" ".join(_with_skipped_ranks(row) if is_ballot else cells))
        elif len(cells) > 1 and (label := re.fullmatch(r"(?i)Candidate (\d+)", cells[0])):
            if label[1] != str(len(names) + 1):
                raise InvalidInput(f"line {line}: expected Candidate {len(names) + 1}")
            names.append(cells[1])
            is_labelled = True
        else:
            # A title must not pass for the name of a candidate whose row is missing.
            if is_labelled and len(names) < int(next(filter(None, numbers)).split()[0]):
                raise InvalidInput(f"line {line}: expected Candidate {len(names) + 1}")
            names.append(cells[0])
    if not names:
        raise InvalidInput(f"line {len(numbers)}: the BLT file is cut off before its names")
    if numbers[-1] != "0":
        first = next(at for at, content in enumerate(numbers) if content) + 1
        for at, content in enumerate(numbers[first:], first):
            if content and not content.startswith("-") and not content.endswith(" 0"):
                numbers[at] += " 0"
        numbers.append("0")
    quoted_names = ['"' + " ".join(name.split()).replace('"', '""') + '"' for name in names]
    return "\n".join(numbers + quoted_names)


def _with_skipped_ranks(row: list[str]) -> list[str]:
    """A ballot's cells, with BLT's mark for a skipped rank in each empty cell between the others."""
    filled = [at for at, cell in enumerate(row) if cell.strip()]
    return [cell.strip() or "-" for cell in row[filled[0] : filled[-1] + 1]]


def _plain(text: str) -> str:
    """The text without the delimiters and padding that a spreadsheet added."""
    if start := _CSV_START.match(text):
        return _from_csv(text, start[2])
    _, first = next(_numbers(numbered_lines(text)), (1, ""))
    return _PADDING.sub("", text) if first.endswith(",") else text


def _numbers(lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Lines without their comments and ballot ids."""
    for line, content in lines:
        if bare := re.sub(r"^\([^)]*\)", "", content.partition("#")[0]).strip():
            yield line, bare


def read(text: str, options: ReadOptions) -> Reading:
    lines = numbered_lines(_plain(text))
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
                [] if rank == "-" else [_candidate(each, count, line) for each in rank.split("=")]
                for rank in ranks[:-1]
            ]
            ballots.append((parse_non_negative(weight, f"line {line}"), tiers))
    else:
        raise InvalidInput(f"line {line}: the file is cut off before the 0 that ends the ballots")

    names, title = _names([content for _, content in lines], count, line)
    standing = {
        number: at for at, number in enumerate(sorted(set(range(1, count + 1)) - withdrawn))
    }
    box = BallotBox("ranking", make_candidates((number, names[number - 1]) for number in standing))
    repeats, gaps = 0, Gaps(options.gaps)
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
            times, worth = (voters, 1) if isinstance(voters, int) else (1, voters)
            # The gap is sought in the ballot as written, where a withdrawn candidate fills a rank.
            counted = gaps.settled_at(tier_after_gap(tiers), kept, len(standing), times)
            box.rank(map(list, counted), times, worth)
    notices = Notices()
    if repeats:
        text = f"{repeats:,} lines rank a candidate twice. The higher place counts."
        notices.for_all("ranked-twice", text, rows=repeats)
    if withdrawn:
        notices.for_all(
            "withdrawn",
            f"Withdrawn, and left out: {', '.join(names[number - 1] for number in sorted(withdrawn))}.",
            level="note",
        )
    return Reading(
        replace(box.election(), name=title[:MAX_TEXT], default_size=seats or None)
    ).telling(*notices, *gaps.notices())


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
