"""Cells that name candidates: what separates the names, and which cells are no names at all."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from itertools import chain

from thiele.base.errors import Ambiguous, InvalidInput, quoted
from thiele.formats.listing import listed
from thiele.formats.tables import words
from thiele.formats.tables.cells import folded, is_answer, is_numeric
from thiele.formats.tables.column import Column
from thiele.formats.tables.propose.draft import Draft
from thiele.formats.tables.propose.marks import marker_meanings
from thiele.formats.tables.splitting import (
    Splitter,
    pieces,
    ranked_names,
    tidy_lines,
    within_brackets,
)

_USUAL = ("\n", ";", "|", ">", ",")
"""The separators that are accepted wherever they occur. On a tie the earlier one wins."""
_UNUSUAL = (" / ", "/", " + ", "+", " & ", " and ", " ")
"""The separators that are often part of a name, and so need evidence."""
_NAMED_SEPARATORS = {"newline": ("\n",), "\\n": ("\n",), "space": (" ",), "none": ()}
_MOST_CELLS = 5000
"""The most distinct cells that are looked at to find the separator."""
_NEVER_APART = 4
"""If two pieces stand together in this many distinct answers, and never apart, ask if they are one name."""
_LIST_OF_NUMBERS = re.compile(r"\d+((, ?| ?; ?| )\d+)+")
_ONE_NUMBER = re.compile(r"\d+,\d+|\d{1,3}([, ]\d{3})+")
_WITH_ID = re.compile(r"(.+) \(\d+\)")


def _cells(column: Column) -> list[str]:
    """The different answers, with their line breaks."""
    source = column.sample if column.written.codes is None else column
    written = source.written.mapped(tidy_lines)[1]
    return [cell for cell in written if is_answer(cell)][:_MOST_CELLS]


def lists_numbers(column: Column, *, surely: bool = True) -> bool:
    """Whether the column lists numbers, as in `1, 3`. With `surely`, `1,3` is taken for one number."""
    lists = [cell for cell in column.answers if _LIST_OF_NUMBERS.fullmatch(cell)]
    if any(not (surely and _ONE_NUMBER.fullmatch(cell)) for cell in lists):
        return True
    # Lists of three-digit ids reuse a few pieces in many cells, whereas amounts such as 12,500 do not.
    ids = {piece for cell in column.answers for piece in cell.split(",")} if lists else set()
    are_ids = 0 < len(ids) < len(column.answers) and all(len(each) == 3 for each in ids)
    return are_ids and list_style(column) == "numbers"


def _names(cells: Iterable[str], separators: Sequence[str]) -> set[str]:
    return {piece.casefold() for cell in cells for piece in pieces(cell, separators)}


def _mixes(cells: list[str], separator: str) -> bool:
    """Whether some piece changes its place from cell to cell, as no word of a name does."""
    answers = [pieces(cell.casefold(), [separator]) for cell in cells]
    firsts = {answer[0] for answer in answers if answer[1:]}
    others = {piece for answer in answers for piece in answer[1:] or answer}
    alone = {answer[0] for answer in answers if len(answer) == 1}
    later = {piece for answer in answers for piece in answer[1:]}
    return bool(firsts & others or alone & later)


def _separates(separator: str, cell: str) -> bool:
    """Whether the separator cuts or ends the cell. Microsoft Forms ends even one name with a semicolon."""
    return pieces(cell, [separator]) != pieces(cell, [])


def find_separators(cells: list[str]) -> tuple[str, ...]:
    """The separators between the names in these cells, or none.

    The first gives the fewest distinct names. Another is added if it only stands between names that the
    first gives too.
    """
    usual = [each for each in _USUAL if any(_separates(each, cell) for cell in cells)]
    if usual:
        best = min(usual, key=lambda each: len(_names(cells, [each])))
        names = _names(cells, [best])
        others = [each for each in usual if each != best]
        return best, *(each for each in others if _names(names, [each]) < names)
    if any(words.MOMENT.fullmatch(cell) for cell in cells):
        return ()
    unsplit = len(_names(cells, []))
    for each in _UNUSUAL:
        if any(each in cell for cell in cells):
            names = _names(cells, [each])
            is_plain = each in (" / ", " + ") or len(names) < unsplit
            if (each == " " and all(map(str.isdigit, names))) or (is_plain and _mixes(cells, each)):
                return (each,)
    return ()


def list_style(column: Column) -> str | None:
    """The layout's `list_style` for this column, if every answer is written in that style."""
    first = next(iter(column.answers), "")
    if not (
        first.replace(",", "").replace(" ", "").isdigit()
        or within_brackets(first) is not None
        or ranked_names(first)
    ):
        return None
    cells = _cells(column)
    if all(within_brackets(cell) is not None for cell in cells):
        inner = [within_brackets(cell) or "" for cell in cells]
        return "brackets" if find_separators(inner) or re.search("[,'\"]", "".join(inner)) else None
    ranked = list(map(ranked_names, cells))
    pairs = set(chain.from_iterable(ranked))
    # An option such as "2. Elm" keeps its number from ballot to ballot.
    if all(ranked) and max(map(len, ranked)) > 1 and len({name for _, name in pairs}) < len(pairs):
        return "ranks"
    later = [piece for cell in cells for piece in cell.split(",")[1:]]
    # Amounts such as 1,000 and 2,500 end in round numbers, or have zeros after the comma.
    starts = {cell.partition(",")[0] for cell in cells if "," in cell[3:4]}
    are_amounts = all(re.fullmatch(r"\d\d0", each) for each in later) and starts.isdisjoint(
        [*later, *cells]
    )
    are_numbers = all(re.fullmatch(r"\d+(, ?\d+)*", cell) for cell in cells)
    is_grouped = any(re.fullmatch(r"0\d\d", each) for each in later) and all(
        len(each) == 3 or each[0] == " " for each in later
    )
    return "numbers" if are_numbers and not (are_amounts or is_grouped) else None


def is_ticked(column: Column) -> bool:
    """Whether the column's cells list several ticked options.

    The sign of it is an option that occurs in different combinations, which does not happen in free text.
    """
    if column.holds_values:
        return lists_numbers(column)
    if list_style(column):
        return True
    cells = _cells(column)
    separators = find_separators(cells)
    answers = {frozenset(pieces(cell.casefold(), separators)) for cell in cells}
    uses = Counter(chain.from_iterable(answers))
    return any(len(answer) > 1 and any(uses[piece] > 1 for piece in answer) for answer in answers)


def lists_dates(column: Column) -> bool:
    def is_list(cell: str) -> bool:
        parts = pieces(cell, [",", ";"])
        return len(parts) > 1 and all(words.MOMENT.fullmatch(part) for part in parts)

    return any(map(is_list, column.answers))


def propose_ticked(draft: Draft, column: Column) -> None:
    options, cells = draft.options, _cells(column)
    draft.give(column, "ticked")
    style = list_style(column) if options.separator in (None, ",", "newline") else None
    if style == "brackets":
        separators = find_separators([(within_brackets(c) or "").replace(",", ", ") for c in cells])
    elif options.separator is None:
        separators = (",",) if style == "numbers" else () if style else find_separators(cells)
    else:
        separators = _NAMED_SEPARATORS.get(options.separator.lower(), (options.separator,))
    whole_names: list[str] = []
    is_guessed = not (options.candidates or options.separator or style)
    if separators == (",",) and is_guessed:
        answers = [pieces(cell, separators) for cell in cells]
        whole_names = _surnames_first(draft, answers) or _continued(draft, column, answers)
    if ">" in separators and any("=" in cell for cell in cells):
        raise InvalidInput(
            "rankings with > cannot hold ties: give each candidate a column of ranks"
        )
    splitter = Splitter(separators, (*whole_names, *(options.candidates or ())), style)
    ballots = {cell: splitter.names(cell) for cell in cells}
    names = set(chain.from_iterable(ballots.values()))
    if is_guessed:
        _doubt_separators(draft, separators, names)
    draft.settings |= {"separators": separators, "whole_names": tuple(whole_names)}
    draft.settings["list_style"] = style
    if style == "ranks":
        draft.settings["kind"] = draft.settings["kind"] or "ranking"
    every_cell = column.written.mapped(tidy_lines)[1]
    # "N/A" is one marker even where / separates names.
    unsplit = {cell for cell in every_cell if not is_answer(cell)}
    rest = (
        splitter.names(cell) for cell in every_cell if cell not in ballots and cell not in unsplit
    )
    propose_name_marks(draft, names.union(unsplit, chain.from_iterable(rest)))
    _propose_kind(draft, separators, list(ballots.values()))
    sample = column.sample.written
    counted = (splitter.names(tidy_lines(sample.cell(row))) for row in range(len(sample)))
    draft.vote_counts = [sum(map(is_answer, each)) for each in counted]


def _propose_kind(draft: Draft, separators: Sequence[str], ballots: list[list[str]]) -> None:
    if draft.settings["kind"] is not None:
        return
    orders = {tuple(ballot) for ballot in ballots if ballot}
    if ">" not in separators and len(orders) > 1 and len(set(map(frozenset, orders))) == 1:
        raise Ambiguous(
            "every answer lists the same options in its own order, as a ranking does",
            "kind",
            ["ranking", "approval"],
        )
    draft.settings["kind"] = "ranking" if ">" in separators else "approval"


def _doubt_separators(draft: Draft, separators: Sequence[str], names: set[str]) -> None:
    if separators and separators[0] in _UNUSUAL:
        draft.notices.for_owner(
            "unusual-separator",
            f"The names in a cell were cut apart at each {quoted(separators[0])}. The option "
            "`separator` can say otherwise.",
            public="The names in a cell were cut apart at an unusual separator.",
            separator=separators[0],
            options=["separator"],
        )
    known = {name.casefold() for name in names}
    joined = [
        name
        for name in sorted(names)[:_MOST_CELLS]
        for parts in (pieces(name.casefold(), [each]) for each in (*_USUAL, *_UNUSUAL[:-1]))
        if parts[1:] and known.intersection(parts)
    ]
    if not separators and not joined:
        for each in _UNUSUAL[:-1]:
            uses = Counter(
                chain.from_iterable(pieces(name, [each]) for name in names if each in name)
            )
            joined += [
                name
                for name in sorted(names)
                if any(uses[part] > 1 for part in pieces(name, [each]))
            ]
    if joined:
        draft.notices.for_owner(
            "names-joined",
            f"Some answers were read as one name, but may be several: "
            f"{listed(list(map(quoted, dict.fromkeys(joined))))}. Set `separator` if they are.",
            public="Some answers were read as one name, but may be several.",
            options=["separator"],
        )


def _surnames_first(draft: Draft, answers: list[list[str]]) -> list[str]:
    """The names, if they are all written like `Marsh, Ivo`. Otherwise the list is empty.

    Every answer must have pairs of pieces, and no piece may be first in one pair and second in another.
    """
    if len(answers) < 2 or any(len(answer) % 2 for answer in answers):
        return []
    surnames, given = ({piece for answer in answers for piece in answer[at::2]} for at in (0, 1))
    pairs = {pair for answer in answers for pair in zip(answer[::2], answer[1::2], strict=True)}
    # Voters who tick one option from each of two groups give far more pairs than a list of people has.
    if surnames & given or len(pairs) >= len(surnames) + len(given) or any(map(is_numeric, given)):
        return []
    names = sorted(map(", ".join, pairs))
    draft.notices.for_owner(
        "surnames-first",
        f"Names were read as a surname, a comma and a given name: {listed(list(map(quoted, names)))}. "
        "If the comma separates options, set `separator` to it.",
        public="Names were read as a surname, a comma and a given name.",
        options=["separator"],
    )
    return names


def _continued(draft: Draft, column: Column, answers: list[list[str]]) -> list[str]:
    """The options whose own text holds a comma, as when the next piece starts with "and" or in lower case."""
    before: defaultdict[str, set[str]] = defaultdict(set)
    after: defaultdict[str, set[str]] = defaultdict(set)
    uses = Counter(chain.from_iterable(answers))
    for answer in answers:
        for left, right in zip(["", *answer], [*answer, ""], strict=True):
            after[left].add(right)
            before[right].add(left)
    capitalised, glued = all(not first[:1].islower() for first in after[""]), set()
    for left in sorted(uses):
        for right in sorted(filter(None, after[left])):
            both = quoted(f"{left}, {right}")
            same_name = right.capitalize() in uses or right.title() in uses
            continues = re.match(r"(and|or|but|etc)\b", right) or (
                capitalised and right[0].islower() and not same_name and is_answer(right)
            )
            if before[right] != {left}:
                continue
            # One voter's own words may follow an option that others tick without them.
            is_write_in = (
                continues
                and uses[right] == 1
                and sum(n for cell, n in column.answers.items() if right in cell) == 1
                and any(not other[:1].islower() for other in after[left] - {right})
                and any(name[:1].isupper() for name in before[left] | after[left] - {right})
            )
            if continues and not is_write_in:
                glued.add(right)
                draft.notices.for_owner(
                    "comma-joins",
                    f"{both} was read as one option. The option `candidates` can say otherwise.",
                    public="Some text with a comma was read as one option.",
                    options=["candidates"],
                )
            elif after[left] == {right} and uses[left] >= _NEVER_APART:
                raise Ambiguous(
                    f"{both} may be one option or two, as its parts are never apart", "candidates"
                )
            elif after[left] == {right} or is_write_in:
                draft.notices.for_owner(
                    "comma-separates",
                    f"{both} was read as two options. If it is one, list the `candidates`.",
                    public="Some text with a comma was read as two options.",
                    options=["candidates"],
                )
    names: list[list[str]] = []
    for piece in chain.from_iterable(answers):
        if piece in glued:
            names[-1].append(piece)
        else:
            names.append([piece])
    return sorted({", ".join(parts) for parts in names if parts[1:]})


def propose_name_marks(draft: Draft, cells: set[str], *, one_to_a_cell: bool = False) -> None:
    """Propose which of these cells are blanks or overvotes, and which are aliases of other names.

    A marker such as "none" stands as a candidate only if `candidates` lists it. With `one_to_a_cell`, a
    cell that joins several names is an overvote.
    """
    cells = cells - {""}
    marks = marker_meanings(cells) | {c: "blank" for c in cells if c.casefold() in words.NO_CHOICE}
    if one_to_a_cell:
        marks |= dict.fromkeys(_several_names(cells), "overvote")
    standing = set(map(folded, draft.options.candidates or ()))
    marks = {cell: marks[cell] for cell in sorted(marks) if folded(cell) not in standing}
    draft.settings["marks"] = draft.settings.get("marks", {}) | marks
    # ES&S writes one candidate both with and without an id.
    with_id = {cell: found[1] for cell in sorted(cells) if (found := _WITH_ID.fullmatch(cell))}
    uses = Counter(with_id.values())
    if not standing and "aliases" not in draft.settings:
        draft.settings["aliases"] = {
            c: n for c, n in with_id.items() if n in cells and uses[n] == 1
        }


def _several_names(cells: Collection[str]) -> list[str]:
    def joins_names(cell: str, separator: str) -> bool:
        parts = [part.strip() for part in cell.split(separator)]
        return len(parts) > 1 and all(part in cells for part in parts)

    return [cell for cell in cells if any(joins_names(cell, each) for each in "|;=")]
