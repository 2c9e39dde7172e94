"""What a column is for, as far as its name tells."""

import re
from collections.abc import Sequence

from thiele.election.errors import Ambiguous, InvalidInput, quoted
from thiele.election.numbers import Number, parse_non_negative
from thiele.election.profile import Kind
from thiele.formats.reading import ReadOptions
from thiele.formats.tables.cells import decimal_mark, is_mark, is_numeric, number
from thiele.formats.tables.grid import Column, Table

_ID = r"( (id|ids|name|number|no|code))?"
VOTER = re.compile(
    r"(voter|bidder|reviewer|student|respondent|participant|user|member|person|client"
    rf"|customer|origin|from|source|tract|zone|demand (point|node)|ballot){_ID}"
)
CANDIDATE = re.compile(
    r"(candidate|alternative|option|submission|paper|project|item|nominee|school"
    rf"|facility|site|store|depot|warehouse|destination|dest|to|target){_ID}"
)
VALUES: dict[Kind | None, re.Pattern[str]] = {
    "cost": re.compile(
        r"(travel |total |drive |driving )?(cost|distance|dist|time|duration|minutes"
        r"|seconds|km|miles|meters|metres)( \w+)?"
    ),
    "ranking": re.compile(r"rank|ranking|place|position"),
    "utility": re.compile(r"score|rating|utility|points|stars"),
    None: re.compile(r"value|bid|vote|approves?|approved|approval|answer|preference"),
}
_WEIGHT = re.compile(
    r"(voter |vote |voting )?(weights?|power)|demand|population|pop|stake|shares|count|voters"
)
_ABOUT_THE_ROW = re.compile(
    r"(\w+ )?(id|uuid|timestamp|token)|#|no|nr|index|row|unnamed 0|label|geoid|fid|objectid"
    r"|((your|full|first|last|user) ?)?name|(your )?e ?mail( address)?|zeitstempel"
    r"|horodateur|marca temporal"
    r"|((start|completion|submit|submission|vote|last modified|end) )?(time|date)"
    r"|(submitted|created|updated)( at| on)?"
    r"|ip( address)?|total( \w+)?|sum"
    r"|(your )?(age|sex|gender|zip|zip code|postcode)"
)
_COMMENT = re.compile(r"(any )?(other )?(comments?|notes?|remarks?|feedback)")
_MOMENT = re.compile(r"\d{1,4}[./-]\d{1,2}[./-]\d{1,4}\b.*|\w{3,9} \d{1,2}, \d{4}\b.*|[^\s@]++@\S+")


def is_about_the_row(column: Column) -> bool:
    """An id, a timestamp and the like. Marks overrule the name: a poll may offer Email."""
    if _COMMENT.fullmatch(column.key) or (
        column.answers and column.share(_MOMENT.fullmatch) >= 0.9
    ):
        return True
    named = _ABOUT_THE_ROW.fullmatch(column.key) or VOTER.fullmatch(column.key)
    counts_rows = len(column.answers) == len(column.cells) and column.share(is_numeric) == 1
    is_marked = column.answers and column.share(is_mark) == 1
    return bool(named) and (counts_rows or not is_marked)


def weight_column(table: Table, options: ReadOptions) -> Column | None:
    if options.weight_column is not None:
        is_none = options.weight_column.lower() == "none"
        return None if is_none else table.find(options.weight_column, "weight_column")
    found = [
        each
        for each in table.columns
        if _WEIGHT.fullmatch(each.key) and each.answers and each.share(is_numeric) >= 0.5
    ]
    if len(found) > 1 or (found and set(found[0].answers) == {"0", "1"}):
        raise Ambiguous(
            f"{quoted(found[0].name)} may or may not be the voters' weights",
            "weight_column",
            [*(each.name for each in found), "none"],
        )
    return found[0] if found else None


def weights_in(table: Table, column: Column | None, options: ReadOptions) -> Sequence[Number]:
    if column is None:
        return [1] * len(table.columns[0].cells)
    if options.weight_column is None:
        table.warnings.append(
            f"The column {quoted(column.name)} gives the voters' weights. If it should not, set "
            "`weight_column` to none."
        )
    mark = table_decimal_mark(table, [column], options)

    def weight(cell: str, place: str) -> Number:
        if not cell:
            raise InvalidInput(f"{place}: the weight is missing")
        return parse_non_negative(number(cell, mark, place), place)

    return column.converted(weight)


def table_decimal_mark(table: Table, columns: Sequence[Column], options: ReadOptions) -> str:
    """From these columns, or if they leave it open, from the whole table."""
    # A workbook's real numbers come with a point. Only those typed as text can have commas.
    has_commas = any("," in cell for column in columns for cell in column.answers)
    if not (table.delimiter or options.decimal_mark or has_commas):
        return "."
    try:
        return decimal_mark(
            (cell for column in columns for cell in column.answers),
            table.delimiter,
            options.decimal_mark,
        )
    except Ambiguous:
        others = [
            column
            for column in table.columns
            if column.holds_values and not is_about_the_row(column)
        ]
        return decimal_mark(
            (cell for column in (*columns, *others) for cell in column.answers),
            table.delimiter,
            None,
        )
