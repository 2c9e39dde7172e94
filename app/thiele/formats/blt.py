"""BLT, the format of STV counts: `m seats`, ballots `weight c c ... 0`, a lone 0, names and a title.

It is also found as CSV, mostly without the zeros, and with rows `Candidate 1,name,party`. The
counting program Droop adds lines such as `[withdrawn 2]`, nicknames and `/* comments */`.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain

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
_WELL_QUOTED = re.compile(rf'((?:{_QUOTED.pattern}[\s,;]*+)++)(?:[^"#]*+(?:#.*)?|"[^"]*+)')
_IN_COMMENT = r"(?!/\*|\*/)[\s\S]"
# Quoted text and comments after # are matched too, so that a /* in them starts no comment.
_BLOCK_COMMENT = re.compile(
    rf'"[^"\n]*+"|#.*|(?<!\S)(/\*(?:{_IN_COMMENT}|/\*(?:{_IN_COMMENT})*+\*/)*+\*/)'
)
_BALLOT_ID = re.compile(r"^\([^)]*\)")
_CSV_START = re.compile(r"\s*(\d{1,9}) *([,;]) *\d+[,; ]*\n")
_CSV_TEXT_LINE = re.compile(r"^[\d,;=. \t-]*+[^\n]", re.MULTILINE)
_CSV_FIRST_NAME = re.compile(r'"?Candidate 1"? *[,;] *"?[^\W\d]', re.IGNORECASE)
# Many of the published Scottish files have their title in several pairs of quotes.
_OVERQUOTED = re.compile(r'^"{2,}+([^"\n,;][^"\n]*+)""[" ]*+(?=[,;]*$)', re.MULTILINE)
_PADDING = re.compile(r"(?<![, \t])[, \t]++$", re.MULTILINE)


def recognises(text: str) -> bool:
    if _is_csv(text):
        return True
    head = re.sub(r"\[(?:nick|tie|withdrawn|undeclared|droop)\b.*", "", _uncommented(text[:5000]))
    lines = [content for _, content, _ in _numbers(numbered_lines(head))]
    if not lines or not re.fullmatch(r"\d+[ \t]+\d+[, ]*", lines[0]):
        return False
    if lines[0].endswith(","):
        # A table may start with the cell `1 2`, but its next rows do not end as ballots do.
        return any(re.fullmatch(r"[\d.]+[ \t][\d \t=-]*[ \t]0[, ]*", line) for line in lines[1:3])
    return "\t" not in lines[0] or "0" in lines or any(len(line.split()) > 2 for line in lines)


def _is_csv(text: str) -> bool:
    """Whether the text is BLT saved as CSV.

    Rows of numbers could be any table, so the names after them or their uneven shape must show BLT.
    """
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
    text = _uncommented(text)
    _, first, _ = next(_numbers(numbered_lines(text)), (1, "", False))
    return _PADDING.sub("", text) if first.endswith(",") else text


def _uncommented(text: str) -> str:
    """The text without its `/* comments */`. Every line keeps its line number."""
    if "/*" not in text:
        return text
    return _BLOCK_COMMENT.sub(lambda it: " " + "\n" * it[1].count("\n") if it[1] else it[0], text)


def _numbers(lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str, bool]]:
    """Each line's number, its text without comment and ballot id, and whether it had an id."""
    for line, content in lines:
        bare, ids = _BALLOT_ID.subn("", content.partition("#")[0])
        if bare.strip():
            yield line, bare.strip(), bool(ids)


@dataclass
class _Header:
    """What a file says before its first ballot."""

    count: int
    seats: int
    withdrawn: set[int] = field(default_factory=set)
    nicknames: dict[str, int] = field(default_factory=dict)
    is_droops: bool = False
    terms: dict[str, list[str]] = field(default_factory=dict)
    """The words of Droop's options `tie`, `undeclared` and `droop`, which affect the count but no ballot."""

    def candidate(self, text: str, line: int) -> int:
        if text in self.nicknames and not text.isdecimal():
            return self.nicknames[text]
        number = parse_whole(text, f"line {line}", least=1)
        if number > self.count:
            raise InvalidInput(f"line {line}: candidate {number}, but there are only {self.count}")
        return number

    def take(self, text: str, line: int) -> None:
        """Note one of Droop's options, given the text between its brackets."""
        self.is_droops = True
        name, *words = text.split() or [""]
        if name == "nick":
            self.nicknames = {word: number for number, word in enumerate(words, 1)}
        elif name == "withdrawn":
            self.withdrawn.update(self.candidate(word, line) for word in words)
        elif name in ("tie", "undeclared", "droop"):
            words = words if name == "droop" else [str(self.candidate(w, line)) for w in words]
            self.terms[name] = words if name == "tie" else self.terms.get(name, []) + words
        else:
            raise InvalidInput(
                f"line {line}: {quoted(name)} is not one of the options in brackets, which are "
                "nick, withdrawn, tie, undeclared and droop"
            )
        if name in ("nick", "tie") and not len(words) == len(set(words)) == self.count:
            raise InvalidInput(f"line {line}: [{name}] must list every candidate once")

    def tell(self, notices: Notices) -> None:
        """Add a notice for each of Droop's options that an election cannot hold, and a run must be given."""
        for name, words in self.terms.items():
            ids = [word for word in words if name != "droop" and int(word) not in self.withdrawn]
            if name == "tie":
                # Droop excludes the tied candidate who is listed first, and Thiele the one who is last
                # in `priority`. So the order is reversed.
                text = (
                    "The file's order for ties is not applied by itself. To exclude the same one "
                    f"of tied candidates as Droop, give the `priority` {','.join(ids[::-1])}."
                )
                notices.for_all("term-not-applied", text, term=name, priority=ids[::-1])
            elif ids:
                text = (
                    "The file marks undeclared write-ins, who can still win. To bar them, give "
                    f"`exclude` {','.join(ids)}."
                )
                notices.for_all("term-not-applied", text, term=name, exclude=ids)
            elif name == "droop" and words:
                text = f"The file's options for Droop are not applied: {quoted(' '.join(words))}."
                notices.for_all("term-not-applied", text, term=name)


def _header(
    lines: Iterator[tuple[int, str, bool]],
) -> tuple[_Header, tuple[int, str, bool]]:
    """The header, and the first line after it. Options in brackets may share or span lines."""
    line, first, _ = next(lines, (1, "", False))
    sizes = first.partition("[")[0]
    if len(sizes.split()) != 2:
        raise InvalidInput(
            f"line {line}: expected the numbers of candidates and seats, found {quoted(first)}"
        )
    count, seats = (parse_whole(each, f"line {line}") for each in sizes.split())
    check_shape(candidates=count)
    header, start = _Header(count, seats), line
    option: list[str] | None = None
    rest = chain([(line, first[len(sizes) :], False)], lines)
    for line, content, has_id in rest:
        for found in re.finditer(r"[][]|[^][\s]+", content):
            word = found[0]
            if option is None and word == "[":
                option, start = [], line
            elif option is None and word.startswith("-") and not has_id:
                header.withdrawn.add(header.candidate(word.lstrip("-"), line))
            elif option is None and content.startswith("-") and "[" not in content and not has_id:
                header.withdrawn.add(header.candidate(word, line))
            elif option is None:
                return header, (line, content[found.start() :], has_id)
            elif word == "]":
                header.take(" ".join(option), start)
                option = None
            else:
                option.append(word)
    if option is not None:
        raise InvalidInput(f"line {start}: the option has no closing bracket")
    raise InvalidInput(f"line {line}: the file is cut off before the 0 that ends the ballots")


def read(text: str, options: ReadOptions) -> Reading:
    for name, choices in (("separator", ("newline", "space")), ("weight_column", ("1", "none"))):
        if getattr(options, name) not in (None, *choices):
            raise InvalidInput.at(name, f"for a BLT file, give {' or '.join(choices)}")
    lines = numbered_lines(_plain(text))
    header, first = _header(_numbers(lines))
    count, withdrawn, notices = header.count, header.withdrawn, Notices()
    header.tell(notices)
    # Droop puts a ballot's id in place of its weight, and other programs put it before the weight.
    id_is_weight = options.weight_column == "none" or (
        header.is_droops and not options.weight_column
    )
    ballots: list[tuple[Number, list[list[int]]]] = []
    all_have_ids = True
    for line, content, has_id in chain([first], _numbers(lines)):
        weight, *ranks = ["1", *content.split()] if has_id and id_is_weight else content.split()
        if weight == "0" and not ranks:
            break
        if ranks[-1:] != ["0"]:
            raise InvalidInput(f"line {line}: a ballot must end with 0; the file may be cut off")
        tiers = [
            [] if rank == "-" else [header.candidate(each, line) for each in rank.split("=")]
            for rank in ranks[:-1]
        ]
        ballots.append((parse_non_negative(weight, f"line {line}"), tiers))
        all_have_ids &= has_id
    else:
        raise InvalidInput(f"line {line}: the file is cut off before the 0 that ends the ballots")
    if options.weight_column == "none" and not all_have_ids:
        raise InvalidInput.at("weight_column", "only BLT ballots with ids can lack weights")
    if all_have_ids and not options.weight_column and _could_be_choices(ballots, count):
        text = (
            "The number after each ballot's id was read as its weight. If it is the first choice, "
            "as in Droop's files, set `weight_column` to none."
        )
        notices.for_all("row-in-doubt", text, options=["weight_column"])

    names, title = _names(
        [content for _, content in lines], count, line, options.separator, notices
    )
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
        replace(box.election(), name=title[:MAX_TEXT], default_size=header.seats or None)
    ).telling(*notices, *gaps.notices())


def _could_be_choices(ballots: list[tuple[Number, list[list[int]]]], count: int) -> bool:
    """Whether the ballots' weights could be first choices instead.

    They could if some weight is not 1, and each is the number of a candidate whom its ballot does not
    rank.
    """
    return any(weight != 1 for weight, _ in ballots) and all(
        isinstance(weight, int) and 1 <= weight <= count and weight not in chain(*tiers)
        for weight, tiers in ballots
    )


def _texts(content: str, line: int) -> list[str]:
    """The quoted texts on one line, or the whole line if it starts with no quote."""
    if content.startswith("/*"):
        raise InvalidInput(f"after line {line}: a comment has no end")
    if not content.startswith('"'):
        return [content]
    if found := _WELL_QUOTED.fullmatch(content):
        return [text.replace('""', '"') for text in _QUOTED.findall(found[1])]
    if content.count('"') == 1:
        raise InvalidInput(
            f"after line {line}: a name has no closing quote; the file may be cut off"
        )
    # A name holds quotes that are not doubled, as in "Robert "Bob" Ash".
    inner = re.split(r'(?<=")\s++#', content)[0].rpartition('"')[0][1:]
    texts = re.split(r'"[\s,;]++"', inner)
    return [inner] if any(text.count('"') % 2 for text in texts) else texts


def _names(
    lines: list[str], count: int, line: int, separator: str | None, notices: Notices
) -> tuple[list[str], str]:
    """The candidates' names and the title, from the lines after the ballots.

    Quoted texts that share a line are either a name and its party, or several names. `separator` says
    which. Without it, the numbers of lines and texts decide, and a doubtful choice gets a notice.
    """
    lines = [named[1].strip() if (named := _NAME_LINE.match(each)) else each for each in lines]
    lines = [each for each in lines if not each.startswith("#")]
    parts = [_texts(each, line) for each in lines]
    sizes, are_quoted = [len(part) for part in parts], [each.startswith('"') for each in lines]
    # A title, a source and a comment may follow the names.
    texts_fit = sum(size for size, q in zip(sizes, are_quoted, strict=True) if q) <= count + 3
    # A last line that is quoted unlike the one before it is the title.
    lines_fit = len(lines) > count or (len(lines) == count and len(set(are_quoted[-2:])) == 1)
    shared = [at for at, size in enumerate(sizes[:count]) if size > 1]
    all_on_one_line = shared == [0] and sizes[0] >= count > 1
    if separator:
        by_line = separator == "newline"
    elif not lines_fit:
        by_line = len(lines) == count and sum(sizes) > count + 1
    elif all_on_one_line:
        by_line = not texts_fit
    else:
        by_line = shared != [count - 1] or sum(sizes) > count + 1
    names = [" ".join(part) for part in parts] if by_line else list(chain(*parts))
    if len(names) < count or (len(shared) > 1 and not (by_line or texts_fit or separator)):
        found = len(parts) if len(names) >= count else len(names)
        raise InvalidInput(
            f"after line {line}: the file is cut off: {found} names for {count} candidates"
        )
    if by_line:
        is_doubtful = texts_fit and len(set(sizes[:count])) > 1
    elif all_on_one_line:
        is_doubtful = len(lines) >= count or not texts_fit
    else:
        is_doubtful = shared not in ([], [count - 1])
    if is_doubtful and not separator:
        taken, other = ("one name", "space") if by_line else ("several names", "newline")
        text = (
            f"A line with several quoted texts was read as {taken}. Check the candidates' names, "
            f"and if they are wrong, set `separator` to {other}."
        )
        notices.for_all("names-in-doubt", text, options=["separator"])
    return names[:count], "".join(names[count : count + 1])
