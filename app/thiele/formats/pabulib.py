"""Pabulib's participatory budgets: sections META, PROJECTS and VOTES of semicolon CSV."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from thiele.base.errors import InvalidInput, quoted
from thiele.base.limits import MAX_TEXT, check_shape
from thiele.base.notices import Notices
from thiele.base.numbers import Number, parse_non_negative, parse_number, parse_whole
from thiele.election.builder import BallotBox
from thiele.election.kinds import Kind
from thiele.election.model import Election, make_candidates
from thiele.formats.gaps import Gaps
from thiele.formats.reading import Reading, ReadOptions
from thiele.formats.text import numbered_rows
from thiele.request.rules import Rule

Rows = Iterator[tuple[int, list[str]]]

_KINDS: dict[str, Kind] = {
    "approval": "approval",
    "choose-1": "approval",
    "ordinal": "ranking",
    "cumulative": "utility",
    "scoring": "utility",
}

_RULES: dict[str, dict[str, Any]] = {
    "greedy": {"name": "greedy"},
    "greedy-threshold": {"name": "greedy"},
    "greedy-no-skip": {"name": "greedy", "skip": False},
    "equalshares": {"name": "equal-shares", "completion": "none"},
    "equalshares/add1": {"name": "equal-shares", "completion": "add1", "stop": "exhaustive"},
}
"""Pabulib's names for the rules that Thiele counts. Pabulib's add1 is the variant of equalshares.net."""
_THRESHOLD = "min_project_score_threshold"
_CITY_TERMS = {
    _THRESHOLD: "give it to the rule greedy as min_votes",
    "budget_per_category": "give it as quotas with max_spend",
    "budget_per_neighborhood": "give it as quotas with max_spend",
}
_FUNDED_BEYOND_THE_BUDGET = ("2", "3")
"""The values of `selected` for projects that a city funded from a reserve, or with leftover money."""
_MOST_NAMED = 10


def recognises(text: str) -> bool:
    return re.match(r'[\s;]*"?META"?[ \t;]*\n', text, re.IGNORECASE) is not None


def read(text: str, options: ReadOptions) -> Reading:
    rows = (row for row in numbered_rows(text, ";", strict=False) if any(map(str.strip, row[1])))
    next(rows, None)
    meta = {
        row[0].strip().lower(): row[1].strip()
        for _, row in _section(rows, "PROJECTS")
        if len(row) > 1
    }
    projects = _projects(_section(rows, "VOTES"))
    candidates = make_candidates(
        (id_, cells.get("name", "")[:MAX_TEXT]) for id_, cells in projects.items()
    )
    vote_type = meta.get("vote_type", "").lower()
    if vote_type not in _KINDS:
        raise InvalidInput(f"META: vote_type {quoted(vote_type)} is not one of {', '.join(_KINDS)}")
    box = BallotBox(_KINDS[vote_type], candidates)
    line, header = _header(rows, "VOTES")
    used = ("vote", "points") if box.kind == "utility" else ("vote",)
    columns = [_column(header, name, line) for name in used]
    default: Number = 0
    # The format gives only scoring votes a default. Cumulative votes leave the rest at 0.
    if vote_type == "scoring" and meta.get("default_score"):
        default = parse_number(meta["default_score"], "META: default_score")
    gaps = Gaps(options.gaps)
    line, repeats = _votes(rows, box, columns, len(header), line, default, gaps)

    election, notices = _with_budget(box.election(), projects, meta)
    notices += gaps.notices()
    if default:
        notices.for_all(
            "default-score",
            f"A project that a vote does not list gets the default_score, {meta['default_score']}.",
            level="note",
        )
    elif vote_type != "scoring" and re.search("[1-9]", meta.get("default_score", "")):
        notices.for_all(
            "default-score-ignored",
            "The default_score is ignored: it applies only to scoring votes.",
        )
    if repeats:
        notices.for_all(
            "named-twice",
            f"{repeats:,} votes name a project twice. It counts once, at its first place or "
            "with its points added up.",
            votes=repeats,
        )
    for key, found in (("num_projects", len(candidates)), ("num_votes", len(box))):
        stated = parse_whole(meta[key], f"META: {key}") if meta.get(key) else found
        if found < stated:
            raise InvalidInput(
                f"line {line}: the file is cut off: {key} is {stated:,}, but there are {found:,}"
            )
        if found > stated:
            notices.for_all(
                "more-than-stated",
                f"{key} is {stated:,}, but there are {found:,}. All were read.",
                stated=stated,
                found=found,
            )
    name = " ".join(filter(None, (meta.get(key) for key in ("unit", "subunit", "instance"))))
    election = replace(election, name=(name or meta.get("description", ""))[:MAX_TEXT])
    ignored = tuple(column for column in header if column and column not in used)
    return Reading(election, columns_used=used, columns_ignored=ignored).telling(*notices)


def _section(rows: Rows, following: str) -> Rows:
    line = 1
    for line, row in rows:
        if row[0].strip().upper() == following and not any(map(str.strip, row[1:])):
            return
        yield line, row
    raise InvalidInput(f"line {line}: the file is cut off before its {following} section")


def _header(rows: Rows, section: str) -> tuple[int, list[str]]:
    for line, row in rows:
        return line, [cell.strip().lower() for cell in row]
    raise InvalidInput(f"the {section} section has no header line: the file is cut off")


def _column(header: list[str], name: str, line: int) -> int:
    if name not in header:
        raise InvalidInput(f"line {line}: the header has no column {name}")
    return header.index(name)


def _projects(rows: Rows) -> dict[str, dict[str, str]]:
    line, header = _header(rows, "PROJECTS")
    _column(header, "project_id", line)
    projects: dict[str, dict[str, str]] = {}
    for line, row in rows:
        cells = dict(zip(header, map(str.strip, row), strict=False))
        project = cells.get("project_id", "")
        if not project or project in projects:
            raise InvalidInput(
                f"line {line}: the project id {quoted(project)} is blank or listed twice"
            )
        projects[project] = cells
        check_shape(candidates=len(projects))
    return projects


def _with_budget(
    election: Election, projects: dict[str, dict[str, str]], meta: dict[str, str]
) -> tuple[Election, Notices]:
    """The election with the file's costs, budget, rule and official outcome, and the notices about them.

    If a cost or the budget cannot be read, the election has no default budget, but can still fill
    seats.
    """
    notices = Notices()
    rule = _own_rule(election, meta, notices)
    extras: dict[str, object] = {
        "unit": meta.get("currency", "")[:MAX_TEXT] or None,
        "selected": _selected(projects, notices) or None,
        "default_rule": rule and rule.to_json(),
    }
    for key, how in _CITY_TERMS.items():
        is_in_the_rule = key == _THRESHOLD and rule is not None and rule.min_votes
        if re.search("[1-9]", meta.get(key, "")) and not is_in_the_rule:
            text = f"The file's {key} is not applied by itself: {how}."
            notices.for_all("term-not-applied", text, term=key)
    try:
        candidates = tuple(
            replace(
                each, cost=_money(projects[each.id].get("cost"), f"the cost of project {number}")
            )
            for number, each in enumerate(election.candidates, 1)
        )
        election = replace(election, candidates=candidates)
        extras["default_budget"] = _money(meta.get("budget"), "the budget")
    except InvalidInput as error:
        notices.for_owner(
            "no-budget",
            f"There is no default budget, because of {error}.",
            public="There is no default budget, because a cost or the budget could not be read.",
        )
    return election.with_extras(extras), notices


def _own_rule(election: Election, meta: dict[str, str], notices: Notices) -> Rule | None:
    """The rule that the file names, with its threshold and its points for ranks."""
    name = meta.get("rule", "").lower()
    if name in ("", "unknown"):
        return None
    fields, why = _RULES.get(name), "is not one that Thiele counts"
    if fields is not None:
        try:
            return Rule.parse(fields | _settings(Rule.parse(fields), election, meta))
        except InvalidInput as error:
            why = f"cannot be counted, because of {error}"
    notices.for_all(
        "rule-not-counted",
        f"The file's rule, {quoted(name)}, {why}. A result may differ from the official one.",
        rule=name[:MAX_TEXT],
    )
    return None


def _settings(rule: Rule, election: Election, meta: dict[str, str]) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    if meta.get(_THRESHOLD) and "min_votes" in rule.fields:
        settings["min_votes"] = _money(meta[_THRESHOLD], _THRESHOLD)
    if election.kind == "ranking" and meta.get("max_length") and "points" in rule.fields:
        # The first rank gets as many points as a ballot may have ranks.
        most = parse_whole(meta["max_length"], "max_length", least=1)
        settings["points"] = list(range(most, 0, -1)[: len(election.ids)])
    return settings


def _selected(projects: dict[str, dict[str, str]], notices: Notices) -> list[str]:
    """The projects that the city funded from this budget, which a result can be compared with."""
    marks = {id_: cells.get("selected") for id_, cells in projects.items()}
    if beyond := [id_ for id_, mark in marks.items() if mark in _FUNDED_BEYOND_THE_BUDGET]:
        named = ", ".join(map(quoted, beyond[:_MOST_NAMED])) + ", …" * (len(beyond) > _MOST_NAMED)
        notices.for_all(
            "selected-beyond-budget",
            f"A `selected` of 2 or 3 says that the city also funded {named}, with money from outside "
            "this budget. The official outcome here has only the projects with 1.",
            projects=beyond,
        )
    return [id_ for id_, mark in marks.items() if mark == "1"]


def _money(text: str | None, place: str) -> Number:
    if not text:
        raise InvalidInput.at(place, "it is missing")
    # Some files write 1234,5. Three digits after a comma could be thousands, and are refused.
    return parse_non_negative(re.sub(r",(?=\d\d?$)", ".", text), place)


def _votes(
    rows: Rows,
    box: BallotBox,
    columns: list[int],
    width: int,
    line: int,
    default: Number,
    gaps: Gaps,
) -> tuple[int, int]:
    """Fill the box. Returns the last line, and how many votes repeat a project."""
    position_of = {candidate.id: position for position, candidate in enumerate(box.candidates)}
    defaults = dict.fromkeys(position_of.values(), default) if default else {}
    repeats, short_rows, row = 0, 0, [""] * width
    for line, row in rows:
        if len(row) != width:
            short_rows += len(row) < width
            if len(row) <= max(columns) or any(map(str.strip, row[width:])):
                raise InvalidInput(f"line {line}: {len(row)} fields, but the header has {width}")
        try:
            named = [position_of[project] for project in row[columns[0]].split(",")]
        except KeyError:
            named = []
            for project in _items(row[columns[0]]):
                if project not in position_of:
                    raise InvalidInput(
                        f"line {line}: the vote names {quoted(project)}, which is not a project"
                    ) from None
                named.append(position_of[project])
        repeats += len(set(named)) < len(named)
        if box.kind == "approval":
            box.approve(named)
        elif box.kind == "ranking":
            # An empty item skips a rank. A project that is named again fills one, and adds no tier.
            gap = _items_before_gap(row[columns[0]])
            tiers = [[position] for position in dict.fromkeys(named)]
            gap = None if gap is None else len(set(named[:gap]))
            box.rank(gaps.settled_at(gap, tiers, len(position_of)))
        else:
            if default:
                check_shape(cells=(len(box) + 1) * len(defaults))
            box.score(defaults | _points(named, _items(row[columns[1]]), line))
    if len(row) < width and short_rows == 1:
        raise InvalidInput(
            f"line {line}: the file is cut off: {len(row)} fields, but the header has {width}"
        )
    return line, repeats


def _items(cell: str) -> list[str]:
    return [item for item in map(str.strip, cell.split(",")) if item]


def _items_before_gap(cell: str) -> int | None:
    items = list(map(str.strip, cell.split(",")))
    return items.index("") if "" in items else None


def _points(named: list[int], points: list[str], line: int) -> dict[int, Number]:
    if len(points) != len(named):
        raise InvalidInput(f"line {line}: {len(named)} projects, but {len(points)} points")
    scores: dict[int, Number] = {}
    for position, given in zip(named, points, strict=True):
        scores[position] = scores.get(position, 0) + parse_number(given, f"line {line}")
    return scores
