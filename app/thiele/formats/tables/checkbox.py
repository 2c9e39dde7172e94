"""One column whose cells list the options that each voter ticked."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from thiele.election.errors import Ambiguous, quoted
from thiele.election.limits import check_shape
from thiele.election.model import Election, make_candidates
from thiele.election.numbers import Number
from thiele.election.profile import Kind
from thiele.formats.reading import TABLE_OPTIONS, ReadOptions
from thiele.formats.tables.cells import folded, natural_order, spellings
from thiele.formats.tables.grid import Column, Table
from thiele.formats.tables.roles import weight_column, weights_in
from thiele.formats.tables.values import build

_NEVER_APART = 4
"""Two pieces that stand together in so many different answers, and in none alone, may be one option."""
_LONGEST_OPTION = 20


def _joiner(column: Column) -> str:
    return ";" if any(";" in cell for cell in column.answers) else ","


def _pieces(cell: str, joiner: str) -> list[str]:
    """Commas inside brackets or numbers do not separate options."""
    if joiner == ";":
        return [piece for piece in map(str.strip, cell.split(";")) if piece]
    pieces, depth, start = [], 0, 0
    for mark in re.finditer(r"[()]|,(?!\d{3}\b)|(?<!\d),", cell):
        if mark[0] != ",":
            depth = max(0, depth + (1 if mark[0] == "(" else -1))
        elif not depth:
            pieces.append(cell[start : mark.start()])
            start = mark.end()
    return [piece for piece in map(str.strip, [*pieces, cell[start:]]) if piece]


def is_checkbox(column: Column) -> bool:
    """Whether some option turns up in different company, as it does not in free text."""
    joiner = _joiner(column)
    answers = {frozenset(_pieces(cell.casefold(), joiner)) for cell in column.answers}
    uses = Counter(piece for answer in answers for piece in answer)
    return not column.holds_values and any(
        len(answer) > 1 and any(uses[piece] > 1 for piece in answer) for answer in answers
    )


def read_checkbox(
    table: Table, column: Column, options: ReadOptions
) -> tuple[Election, list[Column]]:
    usable = ("column", "voter_column", "weight_column", "candidates", *TABLE_OPTIONS)
    options.require_only(usable, "a column of ticked options")
    joiner = _joiner(column)
    answers = {cell: _pieces(cell, joiner) for cell in set(column.cells)}
    if joiner == "," and options.candidates:
        known = {folded(name).replace(", ", ",") for name in options.candidates}
        answers = {cell: _longest_matches(pieces, known) for cell, pieces in answers.items()}
    elif joiner == ",":
        answers = _rejoined(answers, table.warnings)
    kind: Kind = "ranking" if options.kind == "ranking" else "approval"
    orders = {tuple(answer) for answer in answers.values() if answer}
    if options.kind is None and len(orders) > 1 and len(set(map(frozenset, orders))) == 1:
        raise Ambiguous(
            "every answer lists the same options in its own order, as a ranking does",
            "kind",
            ["ranking", "approval"],
        )
    weighted = weight_column(table, options)
    ballots = [answers[cell] for cell in column.cells]
    election = named_ballots(
        ballots, kind, weights_in(table, weighted, options), options, table.warnings
    )
    return election, [column, weighted] if weighted else [column]


def named_ballots(
    ballots: Sequence[Sequence[str]],
    kind: Kind,
    weights: Sequence[Number],
    options: ReadOptions,
    warnings: list[str],
) -> Election:
    """From ballots that list names, best first."""
    ids, position_of = candidate_names(
        (name for ballot in ballots for name in ballot), options, warnings
    )
    rows = (
        (
            "",
            {
                position_of[name]: rank
                for rank, name in reversed(list(enumerate(ballot, 1)))
                if name in position_of
            },
        )
        for ballot in ballots
    )
    return build(kind, make_candidates((id_, None) for id_ in ids), rows, weights, options)


def candidate_names(
    names: Iterable[str], options: ReadOptions, warnings: list[str]
) -> tuple[Sequence[str], dict[str, int]]:
    """The candidates, and the position of each name as written.

    They are sorted unless `candidates` lists them, so that the order of the rows does not matter.
    """
    usual = spellings(names)
    check_shape(candidates=len(set(usual.values())))
    if other := sorted(name for name, spelling in usual.items() if name != spelling):
        warnings.append(
            f"{len(other):,} other spellings were merged, such as {quoted(other[0])} with "
            f"{quoted(usual[other[0]])}."
        )
    ids = options.candidates or sorted(set(usual.values()), key=natural_order)

    def key(name: str) -> str:
        return folded(name).replace(", ", ",") if options.candidates else folded(name)

    positions = {key(id_): position for position, id_ in enumerate(ids)}
    if unknown := sorted(
        {spelling for name, spelling in usual.items() if key(name) not in positions}
    ):
        warnings.append(
            f"{len(unknown):,} names are not among `candidates`, and were left out: "
            f"{', '.join(map(quoted, unknown[:10]))}."
        )
    return ids, {name: positions[key(name)] for name in usual if key(name) in positions}


def _longest_matches(pieces: list[str], known: set[str]) -> list[str]:
    found, at = [], 0
    while at < len(pieces):
        ends = range(min(len(pieces), at + _LONGEST_OPTION), at, -1)
        end = next((end for end in ends if folded(",".join(pieces[at:end])) in known), at + 1)
        found.append(", ".join(pieces[at:end]))
        at = end
    return found


def _rejoined(answers: dict[str, list[str]], warnings: list[str]) -> dict[str, list[str]]:
    """Put together the options that hold a comma themselves, where the text shows it."""
    before: defaultdict[str, set[str]] = defaultdict(set)
    after: defaultdict[str, set[str]] = defaultdict(set)
    uses: Counter[str] = Counter()
    for pieces in answers.values():
        uses.update(pieces)
        for left, right in zip(["", *pieces], [*pieces, ""], strict=True):
            after[left].add(right)
            before[right].add(left)
    capitalised = all(not first[:1].islower() for first in after[""])
    glued = set()
    for left in sorted(uses):
        for right in sorted(filter(None, after[left])):
            inseparable = after[left] == {right} and before[right] == {left}
            same_name = right.capitalize() in uses or right.title() in uses
            continues = re.match(r"(and|or|but|etc)\b", right) or (
                capitalised and right[0].islower() and not same_name
            )
            if continues and before[right] == {left}:
                glued.add(right)
                warnings.append(
                    f"{quoted(f'{left}, {right}')} was read as one option. The option "
                    "`candidates` can say otherwise."
                )
            elif inseparable and uses[left] >= _NEVER_APART:
                raise Ambiguous(
                    f"{quoted(f'{left}, {right}')} may be one option or two, as its parts are "
                    "never apart",
                    "candidates",
                )
            elif inseparable:
                warnings.append(
                    f"{quoted(f'{left}, {right}')} was read as two options. If it is one, list "
                    "the `candidates`."
                )
    joined: dict[str, list[str]] = {}
    for cell, pieces in answers.items():
        parts: list[list[str]] = []
        for piece in pieces:
            if piece in glued:
                parts[-1].append(piece)
            else:
                parts.append([piece])
        joined[cell] = [", ".join(part) for part in parts]
    return joined
