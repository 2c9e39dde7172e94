"""A list of voters as an organiser types it, or pastes it from a spreadsheet or a mail program.

A header says what each column is. Without one, an address is known by its @, and a number is a weight
only if the organiser says so, since it may as well be a member's number.
"""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, takewhile
from typing import Any, NamedTuple

from thiele.api.voting.voters import parse_voters, repeated_addresses
from thiele.base.addresses import check_address
from thiele.base.errors import InvalidInput, quoted
from thiele.base.notices import Notice, Notices
from thiele.base.numbers import json_number, parse_non_negative
from thiele.formats.tables import numbers, words
from thiele.formats.tables.cells import title_words
from thiele.formats.typed_numbers import plain
from thiele.store.invitations import Voter
from thiele.web import typed_lists

FIELDS = ("voters", "have_weights", "count")
_TITLES = {"email": words.EMAIL_TITLE, "weight": words.VOTING_WEIGHT, "name": words.PART_OF_A_NAME}
_LINES_BEFORE_A_HEADER = 5
_MOST_NAMED = 5
"""The most names that one message quotes."""

Rows = dict[int, list[str]]
"""The cells of each line, by the line's number."""


class Listed(NamedTuple):
    voters: list[Voter]
    notices: Sequence[Notice] = ()
    """How the list was read, and anything in it that the organiser may not have meant."""


class _Entry(NamedTuple):
    line: int
    name: str
    email: str | None
    weight: str | None


def read(form: Mapping[str, Any]) -> Listed:
    """The voters, from the fields `voters`, `have_weights` and `count`."""
    if "count" in form:
        if "voters" in form:
            raise InvalidInput.at("count", "either list the voters or give their number, not both")
        return Listed(parse_voters({"count": plain(form["count"], "count")}))
    notices = Notices()
    entries = _entries(form.get("voters"), notices, have_weights=form.get("have_weights") is True)
    typed_lists.refuse_repeats(
        [(each.line, each.name or each.email or "") for each in entries], "voters"
    )
    voters = parse_voters({"voters": list(map(_document, entries))})
    without = [each.name for each in entries if each.email is None]
    if 0 < len(without) < len(entries):
        text = f"No address was found for {_named(without)}. You hand out such links yourself."
        notices.for_all("no-email", text)
    return Listed(voters, [*notices, *repeated_addresses(each.email for each in voters)])


def as_typed(voters: Sequence[Mapping[str, Any]]) -> dict[str, str]:
    """The fields that `read` takes, for a draft's voters."""
    if not any(each["label"] or each["email"] or each["weight"] != 1 for each in voters):
        return {"voters": "", "count": str(len(voters) or "")}
    columns = {
        "Name": [
            each["label"] or ("" if each["email"] else f"Voter {number}")
            for number, each in enumerate(voters, 1)
        ],
        "Email": [each["email"] or "" for each in voters],
    }
    if any(each["weight"] != 1 for each in voters):
        columns["Weight"] = [typed_lists.beyond_doubt(each["weight"]) for each in voters]
    # The header keeps a name with a comma or a number in it from being read as anything else.
    rows = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    return {"voters": typed_lists.as_lines(rows), "count": ""}


def _fault(line: int, problem: str) -> InvalidInput:
    return InvalidInput.at("voters", f"line {line}: {problem}", joint=", ")


def _named(texts: Sequence[str]) -> str:
    more = f" and {len(texts) - _MOST_NAMED:,} more" if texts[_MOST_NAMED:] else ""
    return ", ".join(map(quoted, texts[:_MOST_NAMED])) + more


def _document(entry: _Entry) -> dict[str, Any]:
    try:
        email = entry.email and check_address(entry.email, "the address")
        weight = parse_non_negative(plain(entry.weight or "1", "the weight"), "the weight")
    except InvalidInput as error:
        raise _fault(entry.line, str(error)) from None
    if email and "." not in email.rpartition("@")[2]:
        raise _fault(entry.line, f"the address {quoted(email)} lacks an ending such as .org")
    if not weight:
        raise _fault(entry.line, "a weight must be above 0. Leave out whoever has no vote.")
    return {"label": entry.name or None, "email": email, "weight": json_number(weight)}


def _entries(text: object, notices: Notices, *, have_weights: bool) -> list[_Entry]:
    rows = typed_lists.cells_by_line(text, "voters")
    if len(first := next(iter(rows.values()))) == 1 and re.fullmatch("sep=.", first[0]):
        del rows[min(rows)]
    # The list has columns only if most lines do, so that a stray tab does not spoil a list with commas.
    has_columns = 2 * sum(len(cells) > 1 for cells in rows.values()) > len(rows)
    for delimiter in (None,) if has_columns else (";", ",", None):
        cut = rows if delimiter is None else _cut_rows(rows, delimiter)
        if (line := _header_line(cut, least_cells=1 if delimiter is None else 2)) is not None:
            entries = list(_under_a_header(cut, line, notices, have_weights=have_weights))
            break
    else:
        entries = [
            entry
            for line, cells in rows.items()
            for entry in _without_a_header(line, cells, have_weights=have_weights)
        ]
        if not have_weights and any(_has_a_number(cells) for cells in rows.values()):
            text = (
                "The numbers were read as part of the names, so every voter has one vote. If they "
                "are weights, tick the box for that, or give the column the heading Weight."
            )
            notices.for_all("numbers-in-names", text)
    if entries[1:] and entries[-1].email is None and _is_a_total(entries[-1].name):
        notices.for_all("rows-skipped", f"Line {entries.pop().line} was skipped as a total.")
    if not entries:
        raise InvalidInput.at("voters", "list them, one on each line")
    return entries


def _is_a_total(name: str) -> bool:
    return bool(words.TOTAL.fullmatch(title_words(name).rstrip("0123456789 ")))


def _cut(text: str, delimiter: str) -> list[str]:
    try:
        [cells] = csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict=True)
    except (csv.Error, ValueError):
        # A mail program quotes only the name, as in "Smith, Jo" <jo@example.org>.
        cells = re.findall(rf'(?:"[^"]*+"|[^{delimiter}])++', text)
    return [cell.strip() for cell in cells]


def _cut_rows(rows: Rows, delimiter: str) -> Rows:
    cut = {line: _cut(" ".join(cells), delimiter) for line, cells in rows.items()}
    return {line: cells for line, cells in cut.items() if any(cells)}


def _role(title: str) -> str | None:
    return next(
        (role for role, each in _TITLES.items() if each.fullmatch(title_words(title))), None
    )


def _header_line(rows: Rows, *, least_cells: int) -> int | None:
    """The number of the header's line, or None if the list has no header.

    A title may stand above the header. So may a row of other headings, if at least two of the header's own
    headings are known. `least_cells` is the fewest cells that a header on the first line must have.
    """
    top = islice(rows.items(), _LINES_BEFORE_A_HEADER)
    above = dict(takewhile(lambda row: not any("@" in cell for cell in row[1]), top))
    for line, cells in above.items():
        if sum(bool(_role(cell)) for cell in cells) > 1:
            return line
    for at, (line, cells) in enumerate(above.items()):
        if sum(map(bool, cells)) >= (2 if at else least_cells):
            # In "Ann Lee | Member" the second cell only looks like a heading.
            is_header = any(map(_role, cells)) and (_role(cells[0]) or _stands_out(cells, rows))
            is_header = is_header or _heads_addresses(line, rows)
            if is_header and not any(map(_is_a_number, cells)):
                return line
            if any(cells[1:]):
                break
    return None


def _stands_out(header: list[str], rows: Rows) -> bool:
    """Whether a known heading has addresses or numbers in its column, or some heading means a name."""
    columns = [at for at, title in enumerate(header) if _role(title)]
    cells = (row[at] for row in rows.values() for at in columns if at < len(row))
    return any("@" in cell or _is_a_number(cell) for cell in cells) or any(
        words.NAME.fullmatch(title_words(title)) for title in header
    )


def _heads_addresses(line: int, rows: Rows) -> bool:
    """Whether a heading that may mean any kind of address has mail addresses below it."""
    columns = [
        at for at, title in enumerate(rows[line]) if words.CONTACT.fullmatch(title_words(title))
    ]
    return any("@" in cells[at] for cells in rows.values() for at in columns if at < len(cells))


def _under_a_header(
    rows: Rows, header_line: int, notices: Notices, *, have_weights: bool
) -> Iterator[_Entry]:
    titles = rows[header_line]
    body = {line: cells for line, cells in rows.items() if line > header_line and cells != titles}
    for line, cells in body.items():
        if any(cells[len(titles) :]):
            raise _fault(line, f"it has more cells than the header on line {header_line}")
        body[line] = [*cells, *[""] * len(titles)][: len(titles)]
    roles = _roles(titles, list(body.values()), header_line, have_weights=have_weights)
    used = [
        f"{quoted(title)} as the {role}" for title, role in zip(titles, roles, strict=True) if role
    ]
    unused = [title for title, role in zip(titles, roles, strict=True) if title and not role]
    text = f"Line {header_line} was read as a header, with {', '.join(used)}."
    text += f" Not used: {_named(unused)}." if unused else ""
    text += " What stands above it was skipped." if min(rows) < header_line else ""
    notices.for_all("header", text, "note")
    for line, cells in body.items():
        of = {
            role: " ".join(
                cell for cell, its in zip(cells, roles, strict=True) if its == role
            ).strip()
            for role in _TITLES
        }
        if "weight" in roles and not of["weight"]:
            raise _fault(line, "it has no weight")
        if "email" not in roles:
            name, email = _name_and_address(line, of["name"])
        elif of["email"].casefold() in words.NO_ANSWER:
            name, email = of["name"], None
        else:
            beside, email = _name_and_address(line, of["email"])
            name, email = of["name"] or beside, email or of["email"]
        if not (name or email):
            raise _fault(line, "it has neither a name nor an address")
        yield _Entry(line, " ".join(name.split()), email, of["weight"] or None)


def _roles(
    titles: list[str], body: list[list[str]], line: int, *, have_weights: bool
) -> list[str | None]:
    """Each column's role: "name", "email", "weight" or None. The content decides if no heading does."""
    roles = list(map(_role, titles))

    def untitled() -> dict[int, list[str]]:
        free = (at for at, role in enumerate(roles) if role is None)
        return {at: cells for at in free if (cells := [row[at] for row in body if row[at]])}

    if "email" not in roles:
        for at, cells in untitled().items():
            roles[at] = "email" if any("@" in cell for cell in cells) else None
    if have_weights and "weight" not in roles:
        for at, cells in untitled().items():
            roles[at] = "weight" if all(map(_is_a_number, cells)) else None
        if "weight" not in roles:
            raise _fault(line, "no column holds weights. Give one the heading Weight.")
    for role in ("email", "weight"):
        if len(rivals := [t for t, its in zip(titles, roles, strict=True) if its == role]) > 1:
            raise _fault(line, f"each of {_named(rivals)} could be the {role}. Keep only one.")
    if "name" not in roles and (free := untitled()):
        in_words = (at for at, cells in free.items() if not all(map(_is_a_number, cells)))
        roles[next(in_words, min(free))] = "name"
    return roles


def _is_a_number(cell: str) -> bool:
    found = numbers.written(cell)
    return found is not None and not any(each.unit for each in found.parts)


def _has_a_number(cells: list[str]) -> bool:
    cells = cells if cells[1:] else re.split("[;,]", cells[0])
    return len(cells) > 1 and any(_is_a_number(cell.strip()) for cell in cells)


def _name_and_address(line: int, text: str) -> tuple[str, str | None]:
    """The name and the address in a text that has either, or both as in `Jo Smith <jo@example.org>`."""
    if "@" not in text:
        return text, None
    if text.count("@") > 1:
        raise _fault(
            line, "it has more than one address. Give each voter a line, with one address."
        )
    found = next(word for word in re.split(r'[\s<>(),;:"]', text) if "@" in word)
    before, _, after = text.partition(found)
    before, after = before.removesuffix("mailto:").rstrip("<( "), after.lstrip(">) ")
    return f"{before} {after}".strip(' ,;:"'), found


def _without_a_header(line: int, cells: list[str], *, have_weights: bool) -> Iterator[_Entry]:
    joint = " "
    if len(cells) == 1 and ("@" in cells[0] or have_weights):
        # A comma may be part of a name, so the cells that turn out to be a name are joined with commas again.
        delimiter = ";" if ";" in cells[0] else ","
        cells, joint = (
            list(filter(None, _cut(cells[0], delimiter))),
            " " if delimiter == ";" else ", ",
        )
        if len(cells) > 1 and not have_weights and all("@" in cell for cell in cells):
            yield from (_Entry(line, *_name_and_address(line, cell), None) for cell in cells)
            return
    weight = None
    if have_weights:
        found = [at for at, cell in enumerate(cells) if _is_a_number(cell)]
        if not found or len(cells) < 2:
            raise _fault(line, "it has no weight. Put that after a |.")
        if found[1:] and (joint != " " or found[-1] != len(cells) - 1):
            raise _fault(line, "it has several numbers. Put the weight last, after a |.")
        weight = cells[found[-1]]
        cells = cells[: found[-1]] + cells[found[-1] + 1 :]
    beside, email = _name_and_address(line, " ".join(cell for cell in cells if "@" in cell))
    name = joint.join(filter(None, (beside if "@" in cell else cell for cell in cells)))
    if not (name or email):
        raise _fault(line, "it has neither a name nor an address")
    yield _Entry(line, name, email, weight)
