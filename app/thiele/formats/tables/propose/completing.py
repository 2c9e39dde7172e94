"""Completing a layout whose roles a person has set, by proposing the rest, such as what its marks mean."""

import numpy as np

from thiele.formats.reading import ReadOptions
from thiele.formats.tables.layout import Layout
from thiele.formats.tables.propose import choices, decimals, grid, long, names
from thiele.formats.tables.propose.draft import Draft, Part
from thiele.formats.tables.sheet import Sheet


def draft_of(sheet: Sheet, layout: Layout, options: ReadOptions) -> Draft:
    draft = Draft(sheet, options)
    for span in layout.records:
        if span.role != "ballot":
            first, end = np.searchsorted(sheet.lines, [span.first, span.last + 1]).tolist()
            draft.set_rows(range(first, end), span.role, span.reason)
            draft.row_marks |= {first: span.decimal_mark} if span.decimal_mark else {}
    for span in layout.fields:
        first, end = np.searchsorted(sheet.numbers, [span.first, span.last + 1]).tolist()
        draft.spans |= {
            n: span._replace(first=n, last=n, decimal_mark=None) for n in sheet.numbers[first:end]
        }
    draft.settings |= {
        name: getattr(layout, name)
        for name in ("count_prefix", "shares", "escaped", "repeats", "self_cost")
    }
    draft.is_bare = not draft.headers
    return draft


def complete(draft: Draft, earlier: Layout) -> None:
    shape = earlier.shape
    if not len(draft.ballots):
        return
    if not draft.headers and earlier.candidates and shape == "lists":
        # The ballots give candidates' numbers, and only the layout has their names.
        draft.settings |= {"candidates": earlier.candidates, "aliases": earlier.aliases}
    if shape == "points":
        draft.settings["kind"] = "cost"
    elif shape == "long":
        long.finish(draft)
    elif shape == "checkbox":
        for column in draft.having("ticked")[:1]:
            names.propose_ticked(draft, column)
    elif shape == "lists" and (columns := draft.having("choice")):
        choices.propose_choices(draft, columns, [each.title for each in columns])
    elif columns := draft.having("candidate"):
        spans = [draft.spans[each.number] for each in columns]
        parts = [Part("", s.name or c.title, s.rank) for s, c in zip(spans, columns, strict=True)]
        grid.propose_values(draft, list(zip(columns, parts, strict=True)))
    decimals.settle(draft)
