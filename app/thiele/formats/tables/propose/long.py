"""Long form: a row for each pair of a voter and a candidate."""

from itertools import combinations, pairwise

import numpy as np

from thiele.base.errors import Ambiguous, quoted
from thiele.formats.reading import TABLE_OPTIONS
from thiele.formats.tables import words
from thiele.formats.tables.apply.site_facts import SITE_FACTS
from thiele.formats.tables.cells import is_mark, is_numeric
from thiele.formats.tables.column import Column
from thiele.formats.tables.propose import side_columns
from thiele.formats.tables.propose.draft import Draft, holds_moments
from thiele.formats.tables.propose.marks import propose_kind, propose_marks
from thiele.formats.tables.propose.names import (
    is_ticked,
    list_style,
    lists_numbers,
    propose_name_marks,
)

_MOST_COLUMNS = 30
"""A table in long form is narrow, so a wider one is not searched for pairs."""
_FEW_ANSWERS = 12
_ENOUGH_PAIRS = 6
"""In fewer rows, two columns of costs may hold every pair of their values by chance."""


def _pairs_all_differ(*columns: Column) -> bool:
    return len(set(zip(*(each.cells for each in columns), strict=True))) == len(columns[0].cells)


def _is_every_pair(left: Column, right: Column) -> bool:
    counts = len(left.answers), len(right.answers)
    return min(counts) > 1 and counts[0] * counts[1] == len(left) and _pairs_all_differ(left, right)


def _value_columns(draft: Draft) -> list[Column]:
    named = [each for each in draft.open_columns if each.is_titled(*words.VALUES.values())]
    return [each for each in named if each.has_values]


def _weights(draft: Draft) -> list[Column]:
    """The columns of weights, but not the value, nor a `demand` that numbers the voters."""
    found = side_columns.weight_columns(draft)
    if draft.options.weight_column is not None:
        return found
    found = [each for each in found if each is not draft.named_by("value_column")]
    others = [each for each in draft.open_columns if each not in (*found, *_value_columns(draft))]
    return (
        []
        if len(others) == 1 and _value_columns(draft) and found and found[0].has_repeats
        else found
    )


def _id_columns(draft: Draft) -> list[Column]:
    others = [*_weights(draft), *_value_columns(draft), draft.named_by("value_column")]
    return [each for each in draft.open_columns if each not in others]


def recognise(draft: Draft) -> bool:
    options = draft.options
    if options.candidate_column or options.value_column:
        return True
    if options.column or draft.is_bare or draft.parts or len(draft.columns) > _MOST_COLUMNS:
        return False
    ids, values = _id_columns(draft), _value_columns(draft)
    voters = [each for each in ids if each.is_titled(words.VOTER)]
    may_repeat = values and any(each.has_repeats for each in voters)
    named = [
        each for each in ids if each.is_titled(words.CHOSEN if may_repeat else words.CANDIDATE)
    ]
    if voters and len(named) == 1 and (named[0].share(is_mark) < 1 or may_repeat):
        if values or (len(ids) == 2 and not _may_list_several(named[0])):
            return True
        # With further columns, each voter must come with different candidates.
        if (
            voters[0].has_repeats
            and not is_ticked(named[0])
            and _pairs_all_differ(voters[0], named[0])
        ):
            return 2 * len(voters[0].answers) <= len(voters[0].cells) + 2
    if _pair_by_content(ids, values) is not None:
        return True
    may_be_pairs = options.kind == "cost" and len(draft.columns) > 2 and not options.candidates
    if may_be_pairs and (pairs := _numbered_pairs(ids)):
        left, right = (quoted(each.label) for each in pairs[0])
        cause = f"{left} and {right} may pair clients with sites (long), or be two sites (grid)"
        raise Ambiguous(cause, "shape", ["long", "grid"])
    return False


def _may_list_several(column: Column) -> bool:
    """Whether the cells may list several candidates. A cell such as 87,180 may be two ids."""
    is_listing = lists_numbers(column, surely=False) and list_style(column) == "numbers"
    return is_listing or is_ticked(column)


def _numbered_pairs(columns: list[Column]) -> list[tuple[Column, Column]]:
    """The pairs of columns whose repeated ids together tell the rows apart, as costs would not."""
    ids = [c for c in columns if c.has_repeats and c.is_full and len(c.answers) > 1]
    ids = [each for each in ids if side_columns.is_whole(each) or not each.holds_values]

    has_measures = any(
        c.share(is_numeric) == 1 and (c.sample.numbers() % 1 > 0).any() for c in columns
    )

    def is_listing(left: Column, right: Column) -> bool:
        runs = [c.answers.values() for c in (left, right) if _comes_in_runs([c])]
        # A table of each client's nearest sites has only some of the pairs.
        is_nearest = any(
            len(set(sizes)) == 1 or (has_measures and 2 * len(sizes) <= len(left)) for sizes in runs
        )
        is_long = len(left) >= (_ENOUGH_PAIRS if runs else 2 * _ENOUGH_PAIRS)
        is_regular = _is_every_pair(left, right) or is_nearest
        return is_long and is_regular and _pairs_all_differ(left, right)

    pairs = [pair for pair in combinations(ids, 2) if is_listing(*pair)]
    return [pair for pair in pairs if _is_every_pair(*pair)] or pairs


def _ranks_within(rank: Column, voter: Column, columns: list[Column]) -> bool:
    """Whether the column only numbers each voter's rows in the order of another column's values."""
    if rank is voter or not side_columns.is_whole(rank) or "1" not in rank.answers:
        return False
    # The sample of a long table starts with whole groups of rows, and then has single ones.
    voters, ranks = voter.sample.codes, rank.sample.numbers()
    order = np.lexsort((ranks, voters))
    is_next = voters[order][1:] == voters[order][:-1]
    steps = np.diff(ranks[order])[is_next]
    if not len(steps) or (steps == 1).mean() < (0.8 if rank.sample is rank else 0.4):
        return False
    values = [c for c in columns if c is not rank and c.has_values and not _is_row_id(c)]
    return any(
        (np.diff(each.sample.numbers()[order])[is_next] >= 0).all()
        for each in values
        if not _depends_on(each, voter) and not _depends_on(each, rank)
    )


def _is_row_id(column: Column) -> bool:
    return side_columns.is_serial(column) or (
        column.is_unique and column.is_titled(words.NAMES_THE_ROW)
    )


def _pair_by_content(ids: list[Column], values: list[Column]) -> tuple[Column, Column] | None:
    """Two columns of repeated ids whose pairs all differ, beside one value."""
    ids = [each for each in ids if not (each.is_unique and side_columns.is_about_the_row(each))]
    ids = [each for each in ids if not holds_moments(each)]
    texts = [each for each in ids if not each.holds_values]
    pair = ids if values and len(ids) == 2 else texts if len(ids) == 3 and not values else []
    if len(pair) != 2:
        is_narrow = len(ids) == 3 and not values and len(ids[0]) > 5
        pair = next(
            (list(two) for two in combinations(ids, 2) if is_narrow and _is_every_pair(*two)), []
        )
        # A grid of 0s and 1s can hold every pair too, but not with three ids on one side.
        if not pair or max(len(each.answers) for each in pair) < 3 or not _comes_in_runs(pair):
            return None
    if (
        not all(each.has_repeats for each in pair)
        or any(map(is_ticked, pair))
        or "" in pair[1].cells
    ):
        return None
    # Columns of choices share their names too, but then each voter has one row, and no value.
    if all(each.is_titled(words.CHOICE) for each in pair):
        return None
    return (pair[0], pair[1]) if _pairs_all_differ(*pair) else None


def _comes_in_runs(pair: list[Column]) -> bool:
    """Whether, in any of these columns, all rows with the same id stand together."""

    def runs(cells: list[str]) -> int:
        return 1 + sum(a != b for a, b in pairwise(cells))

    return any(runs(each.cells) == len(each.answers) for each in pair)


def _only(columns: list[Column]) -> Column | None:
    return columns[0] if len(columns) == 1 else None


def _depends_on(weights: Column, ids: Column) -> bool:
    """Whether rows with the same cell in `ids` always have the same cell in `weights`."""
    return len(set(zip(ids.cells, weights.cells, strict=True))) == len(set(ids.cells))


def _pair(draft: Draft) -> tuple[Column, Column]:
    """The voters' column and the candidates' column. Raises `Ambiguous` if either is unclear."""
    values = _value_columns(draft)
    voter, candidate = draft.named_by("voter_column"), draft.named_by("candidate_column")
    ids = _id_columns(draft)
    if not any(each.is_titled(words.VOTER, words.CHOSEN) for each in ids):
        ids = list(_pair_by_content(ids, values) or ids)
    pairs = _numbered_pairs(ids) if len(ids) > 2 else []
    if pairs:
        titled = [each for each in ids if each.is_titled(words.VOTER, words.CHOSEN)]
        ids = [each for each in ids if each in titled or any(each in pair for pair in pairs)]
        both_ways = (*pairs, *(pair[::-1] for pair in pairs))
        ranks = [b for a, b in both_ways if b not in titled and _ranks_within(b, a, draft.columns)]
        # Sites may be numbered in the order of their costs too. An export gives the rank last.
        ids = [each for each in ids if each not in ranks[-1:] or len(ids) == 2]
    ids = [each for each in ids if each not in (voter, candidate)]
    if len(ids) > (voter is None) + (candidate is None) and not (values or pairs):
        ids = [
            c for c in ids if not c.holds_values or c.is_titled(words.VOTER, words.CHOSEN)
        ] or ids
    # A weight belongs to a voter. So the id column on which the weights depend is the voters', even under a
    # title such as DestinationName.
    if voter is None and (weights := _weights(draft)):
        voter = _only([each for each in ids if each.has_repeats and _depends_on(weights[0], each)])
    voter = voter or _only([each for each in ids if each.is_titled(words.VOTER)])
    ids = [each for each in ids if each is not voter]
    named = _only([each for each in ids if each.is_titled(words.CANDIDATE)])
    named = named or _only([each for each in ids if each.is_titled(words.CHOSEN)])
    if voter is None and named and not named.key.startswith(("dest", "to", "target")):
        candidate = candidate or named
    if voter is None and candidate:
        voter = _only([each for each in ids if each is not candidate])
    labels = [each.label for each in ids]
    if voter is None:
        raise Ambiguous(
            draft.worded(
                "each row pairs a voter with a candidate, but which column is the voter is open"
            ),
            "voter_column",
            labels,
        )
    candidate = candidate or _only(ids) or named
    if candidate is None or candidate is voter:
        raise Ambiguous(
            draft.worded("which column names the candidate is open"), "candidate_column", labels
        )
    return voter, candidate


def _is_of_the_pair(column: Column, pair: tuple[Column, Column]) -> bool:
    """Whether the column's cells depend on the pair, and not on the voter or the candidate alone."""
    return not any(each.has_repeats and _depends_on(column, each) for each in pair)


def _may_be_value(column: Column, pair: tuple[Column, Column]) -> bool:
    """Whether the column may hold each pair's value.

    A title such as `Total_TravelTime` does not rule that out, if the cells differ from pair to pair.
    """
    if column.is_titled(words.LIKE_A_TOTAL):
        return _is_of_the_pair(column, pair)
    return not side_columns.is_about_the_row(column)


def _value_column(
    draft: Draft, pair: tuple[Column, Column], weights: list[Column]
) -> Column | None:
    if (named := draft.named_by("value_column")) is not None:
        return named
    others = [each for each in draft.open_columns if each not in (*pair, *weights)]
    values = [each for each in _value_columns(draft) if each not in pair]
    ranks = [each for each in others if each.is_titled(words.VALUES["ranking"])]
    ranks += [c for c in others if c not in values and _ranks_within(c, pair[0], others)]
    rest = [each for each in others if each not in ranks]
    has_costs = any(
        c.has_values and _may_be_value(c, pair) and _is_of_the_pair(c, pair) for c in rest
    )
    if draft.options.kind == "cost" and has_costs:
        values, others = [each for each in values if each not in ranks], rest
    elif draft.options.kind != "ranking":
        others.sort(key=lambda each: each in ranks or len(each.answers) == 1)
    if not values and len(others) > 1:
        # What is the same in every row, or different in each, is no vote.
        others = [each for each in others if len(each.answers) > 1 or each.share(is_mark) == 1]
        others = [each for each in others if _may_be_value(each, pair)]
    others = [each for each in others if not holds_moments(each)]
    values = values or [each for each in others if each.has_values]
    values = values or [each for each in others if 0 < len(each.answers) <= _FEW_ANSWERS]
    if len(values) > 1:
        labels = [each.label for each in values]
        raise Ambiguous("several columns may hold the value", "value_column", labels)
    return values[0] if values else None


def propose(draft: Draft) -> None:
    weights, pair = _weights(draft), _pair(draft)
    valued = _value_column(draft, pair, weights)
    draft.give(pair[0], "voter")
    draft.give(pair[1], "name")
    if valued is not None:
        draft.give(valued, "value")
    finish(draft)


def finish(draft: Draft) -> None:
    """Propose the rest, once the voter, the candidate and any value have their columns."""
    usable = ("voter_column", "candidate_column", "value_column", "weight_column", "candidates")
    draft.options.require_only(
        (*usable, "approve", "missing_cost", "self_cost", "repeats", *TABLE_OPTIONS),
        "a table in long form",
    )
    side_columns.take_named(draft)
    side_columns.propose_weight(draft)
    voters, names = draft.having("voter"), draft.having("name")
    if len(voters) != 1 or len(names) != 1:
        labels = [each.label for each in draft.columns]
        raise Ambiguous("the voter and the candidate need a column each", "voter_column", labels)
    for valued in draft.having("value"):
        kinds = (kind for kind, pattern in words.VALUES.items() if valued.is_titled(pattern))
        propose_kind(draft, [valued], next(kinds, None))
        propose_marks(draft, [valued])
    draft.settings["kind"] = draft.settings["kind"] or "approval"
    if draft.settings["kind"] == "cost":
        # A column titled just "cost" would give the cost of the pair, and not of opening the site.
        side_columns.propose_site_facts(draft, SITE_FACTS | {"cost": words.OPENING_COST})
    else:
        propose_name_marks(draft, set(names[0].texts))
    voter, candidate = draft.worded("a voter"), draft.worded("a candidate")
    values = "".join(f", and {quoted(each.label)} has the value" for each in draft.having("value"))
    draft.notices.for_owner(
        "long-form",
        f"Each row pairs {voter} in {quoted(voters[0].label)} with {candidate} in "
        f"{quoted(names[0].label)}{values}.",
        public=f"Each row pairs {voter} with {candidate}.",
        level="note",
        columns=[voters[0].label, names[0].label],
    )
