"""Whether a table's rows are its voters or its candidates."""

import re

import numpy as np

from thiele.base.errors import quoted
from thiele.formats.tables import words
from thiele.formats.tables.cells import folded, is_numeric, title_words
from thiele.formats.tables.column import Column
from thiele.formats.tables.propose import fact_rows, points
from thiele.formats.tables.propose.draft import (
    Draft,
    holds_moments,
    numbers_of,
    ranking_share,
    unqualified,
)

_MOST_CANDIDATE_ROWS = 2000
"""A table with more rows, each a candidate, would hardly be typed or read by a person."""


def _labels_and_values(draft: Draft) -> tuple[Column, list[Column]] | None:
    """The first column and the columns of values, or None if the table cannot be a transposed grid.

    Such a grid has names down its first column and across its header, and values between.
    """
    if draft.is_upright or not draft.headers or not 1 < len(draft.ballots) <= _MOST_CANDIDATE_ROWS:
        return None
    if len(draft.columns) < 3 or draft.options.shape not in (None, "grid"):
        return None
    labels, *others = draft.columns
    values = [each for each in others if each.holds_values]
    if len(labels.answers) < labels.answered or labels.answered < len(labels) - 3:
        return None
    if holds_moments(labels) or len(values) < max(2, len(others) - 2):
        return None
    if labels.holds_values and not labels.is_titled(words.CANDIDATES_BELOW):
        return None
    return None if points.axes_of(draft) else (labels, values)


def _are_numbered_voters(names: list[str]) -> bool:
    stems = [re.sub(r" ?(\d+|\b\w)$", "", title_words(name)) for name in names]
    return 2 * sum(words.VOTER.fullmatch(stem) is not None for stem in stems) > len(names)


def _have_site_facts(draft: Draft, labels: Column, values: list[Column]) -> bool:
    """Whether the rows are sites, as in a transport table: supply at the side, and demand below."""
    titles = [unqualified(each.title) for each in values]
    named = {folded(draft.options.weight_column or ""), folded(draft.options.voter_column or "")}
    if named & {folded(each.label) for each in draft.columns}:
        return False
    if 0 < sum(bool(words.SAYS_DEMAND.search(title)) for title in titles) <= len(titles) / 2:
        return False
    if any(role in ("costs", "capacities") for role, _ in draft.row_roles.values()):
        return False
    facts = sum(
        title == "supply"
        or bool(words.OPENING_COST.fullmatch(title))
        or "capacity" in title.split()
        for title in titles
    )
    has_demand = fact_rows.demand_rows(draft) and not labels.is_titled(words.VOTER)
    return 0 < facts < len(titles) or bool(has_demand)


def candidates_are_rows(draft: Draft) -> bool | None:
    """Whether the rows are the candidates, so that the table must be transposed. None if nothing shows it."""
    found = _labels_and_values(draft)
    if found is None:
        return False
    (labels, values), options = found, draft.options
    titles = [each.title for each in values]
    if options.candidates:
        wanted = set(map(folded, options.candidates))
        return wanted <= set(map(folded, labels.answers)) and not wanted <= set(map(folded, titles))
    if options.kind == "ranking":
        table = numbers_of(
            [each for each in values if not each.is_titled(words.LIKE_A_TOTAL)] or values
        )
        by_rows, by_columns = ranking_share(table), ranking_share(table.T)
        if abs(by_rows - by_columns) >= 0.5:
            return by_columns > by_rows
    if options.kind == "cost" and _have_site_facts(draft, labels, values):
        return True
    if set(labels.answers) == set(titles):
        # Rows and columns name the same places, so only a symmetric table leaves no doubt.
        table = numbers_of(values)
        return (
            False
            if table.shape == table.T.shape and np.array_equal(table, table.T, equal_nan=True)
            else None
        )
    if _are_numbered_voters(list(labels.answers)) or labels.is_titled(
        words.VOTER, words.ONE_PERSON
    ):
        return False
    if options.voter_column or options.weight_column or options.column:
        return False
    if labels.is_titled(words.CANDIDATES_BELOW) or _are_numbered_voters(titles):
        return True
    return False if all(map(is_numeric, labels.answers)) else None


def doubt(draft: Draft) -> None:
    corner = draft.columns[0].title
    under = f": those under {quoted(corner)}" if corner else ""
    read, sites = draft.worded("Each row was read as a voter"), draft.worded("the candidates")
    draft.notices.for_owner(
        "rows-as-voters",
        f"{read}{under}. If the rows are {sites}, set `transpose`.",
        public=f"{read}, but the rows may be {sites}.",
        options=["transpose"],
    )
