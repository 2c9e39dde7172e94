"""Working out a table's layout from its content. What could be read two ways raises `Ambiguous`.

The steps run from the outside in. `outline` recognises a known product's export, or else finds the rows
around the ballots. The reader then asks `orientation` whether to transpose the table. Last, `fill_in` finds
the totals, the question to count, and what the other columns are for.
"""

from thiele.base.errors import InvalidInput
from thiele.formats.tables.propose import (
    bare_lists,
    choices,
    decimals,
    fact_rows,
    frame,
    grid,
    long,
    marks,
    places,
    points,
    products,
    questions,
    side_columns,
    total_rows,
)
from thiele.formats.tables.propose.draft import Draft


def outline(draft: Draft) -> None:
    """Find the titles, the header, and the totals and notes that a label gives away."""
    if products.recognise(draft):
        return
    frame.find_count_prefix(draft)
    if bare_lists.recognise(draft):
        return
    frame.find_titles_and_header(draft)
    total_rows.find_labelled(draft)
    questions.refuse_results(draft)


def _ballots_in_rows(draft: Draft) -> None:
    fact_rows.skip_demand(draft)
    marks.find_scale(draft)
    side_columns.take_named(draft)
    if not choices.take_numbers_under_names(draft):
        total_rows.find_by_arithmetic(draft)
        side_columns.take_demand(draft)
        questions.propose(draft)
        side_columns.propose(draft)


def fill_in(draft: Draft) -> None:
    """Give the columns their roles."""
    if not len(draft.ballots):
        raise InvalidInput(
            f"{draft.sheet.unit} {draft.sheet.lines[-1]}: the table has a header but no voters, or "
            "the file is in no known format"
        )
    frame.check_lengths(draft)
    shape = draft.options.shape
    if not draft.settings.get("escaped"):
        if draft.having("name"):
            long.finish(draft)
        elif shape == "points" or (shape is None and points.recognise(draft)):
            points.propose(draft)
        elif shape == "long" or (shape is None and long.recognise(draft)):
            long.propose(draft)
        else:
            _ballots_in_rows(draft)
        fact_rows.settle(draft)
        side_columns.doubt_unused_numbers(draft)
        places.propose_self_cost(draft)
    decimals.settle(draft)
    side_columns.explain_the_rest(draft)
    grid.keep_left_out_ranks(draft)
