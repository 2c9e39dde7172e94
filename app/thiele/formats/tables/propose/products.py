"""Recognising the exports of known products.

Each recogniser returns whether the table is its product's. It only proposes roles and settings, which a
person can still change.
"""

import re
from collections.abc import Callable

import numpy as np

from thiele.base.errors import InvalidInput
from thiele.election.kinds import KINDS
from thiele.formats.tables.cells import fault_in, is_numeric, says_total, title_words
from thiele.formats.tables.column import Column
from thiele.formats.tables.propose import frame, total_rows
from thiele.formats.tables.propose.draft import Draft, Part, numbers_of
from thiele.formats.tables.propose.frame import extent
from thiele.formats.tables.propose.marks import propose_marks

OWN_HEADER = "voter (thiele {kind})"
OWN_NAMES_ROW = "(names)"
OWN_COSTS_ROW = "(budget and costs)"
OWN_CAPACITIES_ROW = "(capacities)"
_POLIS = {"participant", "group-id", "n-comments", "n-votes", "n-agree", "n-disagree"}
_ABOUT_THE_RESPONSE = "it is about the response"


def _thiele(draft: Draft) -> bool:
    """Recognise Thiele's own export, whose header names the kind of ballot in its first cell."""
    sheet, kinds = draft.sheet, {OWN_HEADER.format(kind=kind): kind for kind in KINDS}
    start = next((at for at, row in enumerate(sheet.top) if row[0].lower() in kinds), None)
    if start is None:
        return False
    draft.options.require_only(
        ("sheet", "decimal_mark", "ignore_rows"), "a table that Thiele exported"
    )
    draft.set_rows(range(start), "title")
    draft.set_rows([start], "header")
    draft.settings |= {"kind": kinds[sheet.top[start][0].lower()], "escaped": True}
    # Not tidied, since an id may be all invisible characters.
    width = extent([column.cell(start).strip() for column in sheet.columns])
    labels = sheet.columns[0]
    if width < 4:
        raise InvalidInput(f"line {sheet.lines[start]}: the header is cut off")
    below = range(start + 1, len(sheet))
    draft.set_rows([at for at in below if says_total(labels.cell(at))], "total")
    roles = {OWN_NAMES_ROW: "names", OWN_COSTS_ROW: "costs", OWN_CAPACITIES_ROW: "capacities"}
    for at in below[: len(roles)]:
        label, count = sheet.row(at)[:2]
        if label in roles and not count:
            draft.set_rows([at], roles[label])
    if len(draft.ballots):
        for column in sheet.body([start], draft.ballots)[:width]:
            draft.give(column, ("voter", "count", "weight", "candidate")[min(column.number, 4) - 1])
        propose_marks(draft, draft.having("candidate"))
    return True


def _polis_matrix(draft: Draft) -> bool:
    """Recognise Polis's participants-votes.csv, which has 1 for agree, -1 for disagree and 0 for pass."""
    titles = [cell.lower() for cell in draft.sheet.top[0]]
    if not _POLIS.issubset(titles[:8]):
        return False
    draft.set_rows([0], "header")
    for number, title in zip(draft.sheet.numbers, titles, strict=True):
        if title in _POLIS - {"participant"} or title == "xid":
            draft.leave_out(number, "it is about the participant")
    draft.approving = ("1",)
    total_rows.find_labelled(draft)
    return True


def _polis_votes(draft: Draft) -> bool:
    """Recognise Polis's votes.csv, which has a row for each vote. A voter may change an earlier vote."""
    roles = {"comment id": "name", "voter id": "voter", "vote": "value", "timestamp": "time"}
    titles = list(map(title_words, draft.sheet.top[0]))
    if len(draft.sheet) < 2 or not {"comment id", "voter id", "vote"}.issubset(titles):
        return False
    draft.set_rows([0], "header")
    for column in draft.columns:
        if column.key in roles:
            draft.give(column, roles[column.key])
    draft.approving, draft.settings["repeats"] = ("1",), "last"
    return True


def _qualtrics(draft: Draft) -> bool:
    """Recognise Qualtrics's header rows: short names, `Question - Option`, and (since 2016) import ids."""
    top = draft.sheet.top
    if len(top) < 3:
        return False
    has_ids = sum("ImportId" in cell for cell in top[2]) > len(top[2]) // 2
    first, second = ({title_words(cell) for cell in row} for row in top[:2])
    if not has_ids and not ("response id" in second and first & {"response id", "v1", "record id"}):
        return False
    draft.set_rows([0, 1], "header")
    draft.set_rows([2] if has_ids else [], "note", "Qualtrics's import ids")
    ids = top[2] if has_ids else top[0]
    for number, short, text, id_ in zip(draft.sheet.numbers, top[0], top[1], ids, strict=True):
        stem = re.sub(r"_\d+$", "", short)
        if not re.search(r'"QID' if has_ids else r"^Q", id_):
            draft.leave_out(number, _ABOUT_THE_RESPONSE)
        elif "_TEXT" in short or "_TEXT" in id_ or "_DO" in short:
            draft.leave_out(number, "it holds free text")
        elif stem != short:
            question, _, option = text.replace(" - Selected Choice", "").partition(" - ")
            # Some exports have ids in the first row, and the short name in place of the question.
            title = (
                re.sub(r"_\d+$", "", question) if stem.startswith("QID") else f"{stem} {question}"
            )
            draft.parts[number] = Part(title, option) if option else Part(stem, text)
    return True


def _survey_monkey(draft: Draft) -> bool:
    """Recognise SurveyMonkey's header: each question above its first column, and options in a second row."""
    top = draft.sheet.top
    if len(top) < 3:
        return False
    has_id = not top[1][0] and title_words(top[0][0]) == "respondent id"
    if not has_id and not ("" in top[0] and {"Response", "Open-Ended Response"} & set(top[1])):
        return False
    draft.set_rows([0, 1], "header")
    frame.group_by_upper_row(draft, top[0], top[1])
    return True


def _dominion(draft: Draft) -> bool:
    """Recognise Dominion's cast vote records.

    The first rows name the election, the contests and the candidates. The last header row has the parties,
    and the titles of the other columns.
    """
    top = draft.sheet.top
    at = next(
        (at for at in range(2, min(len(top), 6)) if title_words(top[at][0]) == "cvr number"), None
    )
    if at is None or top[at - 1][0]:
        return False
    draft.set_rows(range(at - 2), "title")
    draft.set_rows(range(at - 2, at + 1), "header")
    for number, contest, name in zip(draft.sheet.numbers, top[at - 2], top[at - 1], strict=True):
        ranked = re.fullmatch(r"(.+?) ?\(([1-9]\d{0,3})\)", name) if "ranks=" in contest else None
        if not name:
            draft.leave_out(number, "it is about the ballot")
        else:
            draft.parts[number] = (
                Part(contest, ranked[1], int(ranked[2])) if ranked else Part(contest, name)
            )
    total_rows.find_labelled(draft)
    return True


def _clear_ballot(draft: Draft) -> bool:
    """Recognise Clear Ballot's export, which has a column for each candidate and rank.

    The titles are like `Choice_1_1:Contest:rank:Vote For 1:Name:Party`.
    """
    for number, title in zip(draft.sheet.numbers, draft.sheet.top[0], strict=True):
        if found := re.fullmatch(r"Choice_\d+_\d+:(.+):([1-9]\d{0,3}):[^:]*:([^:]+):[^:]*", title):
            draft.parts[number] = Part(found[1], found[3], int(found[2]))
    draft.set_rows([0] if draft.parts else [], "header")
    return bool(draft.parts)


def _snapshot(draft: Draft) -> bool:
    """Recognise Snapshot's export of votes.

    `choice.N` holds the number of the Nth option chosen, or in a weighted vote option N's share.
    """
    titles = draft.sheet.top[0]
    if len(draft.sheet) < 2 or not {"address", "voting_power"}.issubset(titles):
        return False
    numbered = {title for title in titles if re.fullmatch(r"choice(\.\d{1,5})?", title)}
    if not numbered:
        return False
    draft.set_rows([0], "header")
    chosen = [each for each in draft.columns if each.title in numbered]
    is_weighted = draft.options.kind == "utility" or not _are_packed_numbers(chosen)
    if is_weighted:
        draft.settings |= {"kind": draft.options.kind or "utility", "shares": True}
    for number, title in zip(draft.sheet.numbers, titles, strict=True):
        place = title.partition(".")[2] or "1"
        if title in numbered:
            draft.parts[number] = Part("choice", place if is_weighted else f"choice {place}")
        elif title not in ("address", "voting_power"):
            draft.leave_out(number, "it is about the vote")
    draft.numbers_are_names = not is_weighted
    return True


def _are_packed_numbers(columns: list[Column]) -> bool:
    """Whether each row has different whole numbers, with no gap before the last."""
    table = numbers_of(columns)
    blank = np.isnan(table)
    has_gap = (blank[:, :-1] & ~blank[:, 1:]).any()
    has_twice = (np.diff(np.sort(table, axis=1), axis=1) == 0).any()
    return not (has_gap or has_twice or (table[~blank] % 1).any() or (table == 0).any())


def _doodle(draft: Draft) -> bool:
    """Recognise Doodle's export, which starts with the poll's title and address.

    Whatever the poll's owner typed beside them is skipped too.
    """
    top = draft.sheet.top[:3]
    at = next((at for at, row in enumerate(top) if re.match(r"https?://\S*doodle", row[0])), None)
    if at is None or at + 1 == len(draft.sheet):
        return False
    while at + 2 < len(draft.sheet.top) and all(
        not cell or is_numeric(cell) or fault_in(cell) for cell in draft.sheet.top[at + 1]
    ):
        at += 1
    draft.set_rows(range(at + 1), "title")
    frame.find_titles_and_header(draft)
    total_rows.find_labelled(draft)
    return True


_RECOGNISERS: tuple[Callable[[Draft], bool], ...] = (
    _polis_matrix,
    _polis_votes,
    _qualtrics,
    _survey_monkey,
    _dominion,
    _clear_ballot,
    _snapshot,
    _doodle,
)


def recognise(draft: Draft) -> bool:
    """Whether the table is a known product's export. If so, the draft now has that product's roles.

    An option that denies the header, or that names a column of long form, overrules every product but
    Thiele.
    """
    options = draft.options
    if _thiele(draft):
        return True
    if options.header == "false" or options.candidate_column or options.value_column:
        return False
    draft.is_upright = any(recognises(draft) for recognises in _RECOGNISERS)
    return draft.is_upright
