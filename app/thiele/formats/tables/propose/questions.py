"""Finding the questions that a table holds and the shape of each, and choosing the question to count."""

import re
from collections import defaultdict
from typing import NamedTuple

from thiele.base.errors import Ambiguous, InvalidInput, quoted
from thiele.formats.reading import TABLE_OPTIONS
from thiele.formats.tables import words
from thiele.formats.tables.cells import folded, is_mark, ordinal, title_words
from thiele.formats.tables.column import Column
from thiele.formats.tables.propose import choices, grid, names, side_columns
from thiele.formats.tables.propose.draft import Draft, Part, holds_moments

_PARTED_TITLE = re.compile(r"([^\[]*?) ?\[(.+)\]|(.+?)!!(.+)")
"""Forms write `Question [Option]`, and BetterVoting `Race!!Candidate`."""
_SIDE = ("column", "voter_column", "weight_column", "candidates", "repeats", "sums", *TABLE_OPTIONS)
_BESIDE_RESULTS = ("format", "encoding", "kind", "sheet", "header", "decimal_mark", "ignore_rows")
"""The options under which a table of results is still refused.

Any other option shows that its user knows how the table holds votes.
"""
_USABLE = {
    "grid": (
        ("approve", "missing_cost", "self_cost", *_SIDE),
        "a table with a column for each candidate",
    ),
    "lists": (_SIDE, "lists of names"),
    "checkbox": (("separator", *_SIDE), "a column of ticked options"),
}


class Question(NamedTuple):
    title: str
    shape: str
    columns: list[Column]
    parts: list[Part] | None = None
    """What each column's title says, or None if the titles do not group the columns.

    For a grid, None means that the candidates' columns are yet to be told from the others.
    """


def propose(draft: Draft) -> None:
    for column in draft.open_columns:
        if column.number not in draft.parts and (found := _PARTED_TITLE.fullmatch(column.title)):
            question, option = (found[1], found[2]) if found[2] else (found[3], found[4])
            draft.parts[column.number] = Part(question, option.strip())
    question = _bare(draft) if draft.is_bare else _chosen(draft)
    if question.shape == "lists" and question.parts is None:
        question = question._replace(columns=choices.from_the_first(draft, question.columns))
    draft.options.require_only(*_USABLE[question.shape])
    if question.shape == "checkbox":
        names.propose_ticked(draft, question.columns[0])
    elif question.shape == "lists":
        titles = [each.title for each in question.columns]
        choices.propose_choices(
            draft, question.columns, [part.option for part in question.parts or ()] or titles
        )
    else:
        grid.propose(draft, question.columns, question.parts)


def refuse_results(draft: Draft) -> None:
    """Refuse a table with a row for each candidate and its number of votes: a count needs the ballots."""
    options = draft.options
    if options.given_beyond(_BESIDE_RESULTS) or options.kind == "cost" or len(draft.ballots) < 2:
        return
    columns = [
        each
        for each in draft.columns
        if not each.is_titled(words.NAMES_THE_ROW) or not each.holds_values
    ]
    if any(each.is_titled(words.ONE_PERSON, words.CHOICE) for each in columns):
        return
    titles = words.COUNT, words.RESULT, words.LIKE_A_TOTAL, words.PRICE
    figures = [each for each in columns if each.has_values]
    if not figures or not all(each.is_titled(*titles) for each in figures):
        return
    votes = [each for each in figures if each.is_titled(words.COUNT, words.TOTAL)]
    votes = [c for c in votes or (figures if len(figures) == 1 else []) if c.share(is_mark) < 1]
    texts = [each for each in columns if not each.holds_values]
    # Ballots beside their counts are a tally, in which names recur.
    if not (votes and texts and texts[0].is_unique) or any(map(names.is_ticked, texts)):
        return
    is_named = texts[0].is_titled(words.NAME) and len(columns) == 2 and options.kind != "approval"
    is_listed = texts[0].is_titled(words.CANDIDATES_BELOW) or (is_named and votes[0].key == "votes")
    is_listed = is_listed and not votes[0].is_titled(words.WEIGHT)
    if is_listed or (options.kind == "utility" and votes[0].is_titled(words.COUNT)):
        raise InvalidInput(
            f"this is a table of results, with {quoted(votes[0].label)} for each candidate, but a "
            "count needs the ballots. If each voter chose just one, set `weight_column` to that column"
        )


def _ask_about_counts(draft: Draft, columns: list[Column]) -> None:
    if columns and draft.options.weight_column is None:
        cause = f"the numbers in {columns[0].label} may say how many voters cast each ballot"
        raise Ambiguous(cause, "weight_column", [columns[0].label, "none"])


def _bare(draft: Draft) -> Question:
    columns = draft.open_columns
    if len(columns) == 1:
        is_joined = draft.options.separator or names.is_ticked(columns[0])
        return Question("", "checkbox" if is_joined else "lists", columns)
    if draft.numbers_are_names:
        return Question("", "lists", columns)
    first, *rest = columns
    counts = [each for each in rest if side_columns.is_whole(each)]
    counts = counts if len(counts) == 1 and len(columns) > 2 else []
    rest = [each for each in rest if each not in counts]
    if first.holds_values or holds_moments(first):
        has_voters = len(rest) > 2 and len(first) > 2 and rest[0].is_unique
        if has_voters and not any(each.answers.keys() & rest[0].answers for each in rest[1:]):
            is_count = side_columns.is_whole(first) and not side_columns.is_serial(first)
            _ask_about_counts(draft, counts or [first] * is_count)
            first, *rest = rest
        else:
            _ask_about_counts(draft, counts)
            return Question("", "lists", rest)
    _ask_about_counts(draft, counts)
    later = {cell for each in rest for cell in each.answers}
    if later.isdisjoint(first.answers):
        has_counts = len(draft.columns) > len(rest) + 1 and len(first) > 2
        if first.is_unique and (has_counts or len(first) > max(3, len(later))):
            what = "The first name of each line was read as its voter"
            draft.doubt(
                "first-name-as-voter",
                what,
                [first],
                "A `layout` can say otherwise",
                options=["layout"],
            )
            return Question("", "lists", rest)
        if len(first) > 3 and len(first.answers) > 1 and not first.cells[0].startswith("["):
            draft.doubt(
                "first-column",
                "The first name of each line was counted as a candidate, but never comes later",
                [first],
                "If it is the voter, name it as `voter_column`",
                options=["voter_column"],
            )
    return Question("", "lists", [first, *rest])


def _grouped(draft: Draft) -> list[Question]:
    """The questions whose titles say which columns are theirs."""
    groups: defaultdict[str, list[Column]] = defaultdict(list)
    for column in draft.open_columns:
        if column.number in draft.parts:
            groups[draft.parts[column.number].question].append(column)
    found = []
    for title, columns in groups.items():
        parts = [draft.parts[each.number] for each in columns]
        if draft.numbers_are_names or _asked_as_lists(draft, columns):
            found.append(Question(title, "lists", columns, parts))
        elif len(columns) > 1 and not _is_one_answer(parts):
            found.append(
                Question(title, "lists" if _hold_names(columns, parts) else "grid", columns, parts)
            )
    return found


def _asked_as_lists(draft: Draft, columns: list[Column]) -> bool:
    """Whether `shape` asks for lists, and these options are ticked by writing their names."""
    are_names = all(len(each.answers) <= 1 and not each.has_values for each in columns)
    return draft.options.shape == "lists" and len(columns) > 1 and are_names


def _is_one_answer(parts: list[Part]) -> bool:
    """Whether these are SurveyMonkey's columns for a single choice, with a second column for "Other"."""
    return parts[0].option in ("Response", "Open-Ended Response")


def _hold_names(columns: list[Column], parts: list[Part]) -> bool:
    is_series = all(
        ordinal(p.option) or words.CHOICE.fullmatch(title_words(p.option)) for p in parts
    )
    return is_series and not any(each.has_values for each in columns)


def _repeating_titles(columns: list[Column]) -> list[Question]:
    """The question, if any, whose columns are each ticked by writing the option's own name."""
    own = [
        each
        for each in columns
        if len(each.answers) == 1 and folded(each.title).endswith(folded(next(iter(each.answers))))
    ]
    own = [each for each in own if not each.holds_values]
    if len(own) < 2:
        return []
    between = [
        c
        for c in columns
        if c in own or (not c.answers and own[0].number < c.number < own[-1].number)
    ]
    parts = [Part("", next(iter(each.answers), each.title)) for each in between]
    return [Question(own[0].label, "grid", between, parts)]


def _rivals(draft: Draft) -> tuple[list[Question], list[Column]]:
    """The questions that the table plainly holds, and the open columns that belong to none of them."""
    questions = _grouped(draft)

    def loose() -> list[Column]:
        taken = {column.number for question in questions for column in question.columns}
        return [each for each in draft.open_columns if each.number not in taken]

    def may_hold_names(column: Column) -> bool:
        if column.is_titled(words.COMMENT) and names.list_style(column) == "ranks":
            return True
        return not side_columns.is_about_the_row(column) and not _names_rows(draft, column)

    questions += _repeating_titles(loose())
    ticked = [each for each in loose() if may_hold_names(each) and names.is_ticked(each)]
    named = [each for each in loose() if may_hold_names(each)]
    named = [each for each in named if each not in ticked or each.is_titled(words.CHOICE)]
    groups = choices.find_groups(draft, named)
    questions += [Question(group[0].label, "lists", group) for group in groups]
    questions += [Question(each.label, "checkbox", [each]) for each in loose() if each in ticked]
    if draft.is_survey:
        single = [
            each for each in loose() if each.number in draft.parts and _is_single_choice(each)
        ]
        questions += [Question(draft.parts[c.number].question, "checkbox", [c]) for c in single]
    return questions, loose()


def _is_single_choice(column: Column) -> bool:
    return 0 < len(column.answers) < column.answered


def _names_rows(draft: Draft, column: Column) -> bool:
    """Whether the column is a first column of voters. "Surname, Given name" can look like ticked options."""
    first, *others = draft.columns
    values = sum(each.holds_values for each in others)
    # One other column may be a comment.
    are_votes = values > 1 and values >= len(others) - 1
    return column is first and column.is_unique and are_votes


def _suits(draft: Draft, question: Question) -> bool:
    """Whether the question can be of the kind and the shape that the options ask for."""
    options = draft.options
    if options.shape not in (None, question.shape):
        return False
    if question.shape != "grid":
        return options.kind not in ("utility", "cost") and not (
            options.approve and options.shape is None
        )
    values = [each for each in question.columns if each.has_values]
    has_numbers = any(each.share(is_mark) < 1 for each in values)
    has_ranks = any(part.rank for part in question.parts or ())
    if options.kind is None or options.approve or has_ranks:
        return True
    return has_numbers != (options.kind == "approval")


def _chosen(draft: Draft) -> Question:
    options = draft.options
    if (
        options.candidates
        and options.column is None
        and grid.has_columns_for(draft, options.candidates)
    ):
        return Question("", "grid", draft.open_columns)
    questions, loose = _rivals(draft)
    if options.column is not None:
        return _named(draft, questions, options.column)
    suitable = [each for each in questions if _suits(draft, each)]
    if not suitable and len(questions) == 1 and questions[0].parts and options.shape is None:
        suitable = questions
    if len(suitable) > 1:
        raise Ambiguous(
            "the table has several questions", "column", [each.title for each in suitable]
        )
    if not suitable:
        return _without_plain_question(draft, loose)
    [question] = suitable
    _weigh_against_loose_columns(draft, question, loose)
    others = [each.columns[0] for each in questions if each is not question]
    draft.doubt(
        "other-questions",
        "Other questions were not counted",
        others,
        "The option `column` chooses one",
        options=["column"],
    )
    return question


def _weigh_against_loose_columns(draft: Draft, question: Question, loose: list[Column]) -> None:
    weights = side_columns.weight_columns(draft)
    values = [
        each
        for each in loose
        if each.has_values and each not in weights
        if not side_columns.is_about_the_row(each) and not each.is_titled(words.COUNT)
    ]
    marked = [each for each in values if each.share(is_mark) == 1]
    is_rival = len(marked) > 1 or (draft.options.kind == "ranking" and len(values) > 1)
    is_titled = question.parts is not None or question.columns[0].is_titled(words.CHOICE)
    if is_rival and not is_titled and draft.options.shape is None:
        raise Ambiguous(
            f"the votes may be the names in {quoted(question.columns[0].label)}, or the columns of marks",
            "shape",
            [question.shape, "grid"],
        )
    if is_rival:
        draft.doubt(
            "marks-left-out",
            "Some columns of marks or numbers were not counted",
            values,
            "Set `shape` to grid to count them instead",
            options=["shape"],
        )


def _named(draft: Draft, questions: list[Question], name: str) -> Question:
    wanted = folded(name)
    for matches in (
        [each for each in questions if folded(each.title) == wanted],
        [each for each in questions if each.parts and folded(each.title).startswith(wanted + " ")],
        [each for each in questions if each.parts and wanted in folded(each.title)],
    ):
        if len(matches) == 1 and draft.options.shape in (None, matches[0].shape):
            return matches[0]
    try:
        column = draft.find(name, "column")
    except Ambiguous as error:
        series = [q for q in questions if all(wanted in folded(each.title) for each in q.columns)]
        if len(series) == 1:
            return series[0]
        raise Ambiguous(
            error.cause, "column", [each.title for each in questions] or error.choices
        ) from None
    return Question(column.label, "checkbox", [column])


def _without_plain_question(draft: Draft, loose: list[Column]) -> Question:
    """The question to count if `_rivals` found none that suits.

    It is usually a grid with plain titles, or else one column in which each voter names one option.
    """
    options, weights = draft.options, side_columns.weight_columns(draft)
    dates = [each for each in loose if names.lists_dates(each)]
    open_ = [
        c for c in loose if c.answers and c not in weights and not side_columns.is_about_the_row(c)
    ]
    open_ = [each for each in open_ if each.title or not draft.headers]
    values = [each for each in open_ if each.holds_values]
    texts = [each for each in open_ if each not in values] + dates
    if options.shape == "lists":
        return Question(
            "", "lists", [c for c in texts if not c.is_unique] or texts or _none_clear(draft)
        )
    if options.shape == "grid" or options.approve or options.kind in ("utility", "cost"):
        return Question("", "grid", draft.open_columns)
    if len(values) == 1 and not texts and names.lists_numbers(values[0], surely=False):
        if options.kind is None and not names.lists_numbers(values[0]):
            cause = f"{quoted(values[0].label)} may list candidates' numbers, or hold one number"
            raise Ambiguous(cause, "kind", ["approval", "ranking", "utility", "cost"])
        return Question("", "checkbox", values)
    if len(texts) == 1:
        values = [each for each in values if not each.is_titled(words.COUNT)]
    answered = [each for each in texts if _is_single_choice(each) or each in dates]
    if len(values) == 1 and answered and options.shape is None:
        # An election with one candidate is more likely a side question.
        raise Ambiguous(
            "the table has several questions", "column", [c.label for c in (*answered, *values)]
        )
    if options.shape is None and (values or not texts):
        return Question("", "grid", draft.open_columns)
    texts = answered if len(texts) > 1 and len(answered) == 1 and texts[0].is_unique else texts
    [column] = texts if len(texts) == 1 else _none_clear(draft, texts)
    is_tally = len(loose) == 2 and any(each.is_titled(words.COUNT, words.WEIGHT) for each in loose)
    is_told = options.shape or options.candidates or options.separator or is_tally or dates
    if column.is_unique and not is_told and (len(column) > 3 or len(draft.columns) == 1):
        raise Ambiguous(
            "the file is in no known format, and as a table no two of its rows share an option",
            "column",
            [column.label],
        )
    return Question(column.label, "checkbox", [column])


def _none_clear(draft: Draft, columns: list[Column] | None = None) -> list[Column]:
    raise Ambiguous(
        "no column clearly holds the votes (for marks in words, set `approve` instead)",
        "column",
        [each.label for each in columns or draft.columns],
    )
