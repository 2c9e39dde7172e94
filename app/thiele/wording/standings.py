"""The table of every candidate, with votes, outcome and reason: for the page, the CSV and the command."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from thiele.base.languages import gettext as _
from thiele.base.numbers import Number, as_float, as_number
from thiele.wording.count_reasons import count_reasons
from thiele.wording.figures import figure, money, percent
from thiele.wording.reasons import SearchReasons, by_the_terms, of_the_load
from thiele.wording.run import Run, currency

_LOSERS_IN_VIEW = 100
"""How many losers are shown at first. A city's ballot has about this many projects, and a longer table
would hide all that follows it."""
_OTHER_SITES_IN_VIEW = 5
"""How many unchosen sites are shown at first. Their rows say little, and all say the same."""


class Column(NamedTuple):
    """A column of numbers."""

    key: str
    """The column's name in a CSV file."""
    title: str
    value: Callable[[str], Number | None]
    """Gives the number for a candidate's id, or None for an empty cell."""
    worded: Callable[[Number], str]


class Cell(NamedTuple):
    value: float | None
    text: str


class Row(NamedTuple):
    id: str
    name: str
    has_won: bool
    cells: list[Cell]
    outcome: str
    reason: str
    paid_for: list[tuple[str, str]]
    """The names of the winners on which a loser's supporters spent most, each with the amount."""


class Standings:
    """A run's table of candidates. Rows are worded on demand, since a map can have 500,000 sites."""

    def __init__(self, run: Run) -> None:
        self.run, self.columns = run, list(_columns(run))

    @cached_property
    def _ranked(self) -> list[str]:
        run = self.run
        sizes = run.votes if run.service is None else run.service["loads"]
        return sorted(run.candidates, key=lambda id_: sizes.get(id_, -1), reverse=True)

    @cached_property
    def winners(self) -> list[str]:
        """The winners' ids, by falling votes or load. `losers` is sorted in the same way."""
        return [id_ for id_ in self._ranked if id_ in self.run.winners]

    @cached_property
    def losers(self) -> list[str]:
        return [id_ for id_ in self._ranked if id_ not in self.run.winners]

    @property
    def losers_in_view(self) -> int:
        """How many losers a reader sees at first. None are hidden unless they outnumber those shown."""
        most = _OTHER_SITES_IN_VIEW if self.run.kind.is_about_sites else _LOSERS_IN_VIEW
        return most if len(self.losers) > 2 * most else len(self.losers)

    def rows(self, ids: Sequence[str]) -> Iterator[Row]:
        run = self.run
        for id_ in ids:
            paid_for = run.purses[id_].paid_for if id_ in run.purses else ()
            yield Row(
                id=id_,
                name=run.names[id_],
                has_won=id_ in run.winners,
                cells=[_cell(column, id_) for column in self.columns],
                outcome=outcome(run, has_won=id_ in run.winners),
                reason=self._reason(id_),
                paid_for=[(run.names[winner], run.means(amount)) for winner, amount in paid_for],
            )

    @cached_property
    def _by_the_rule(self) -> Callable[[str], str]:
        if self.run.rule.is_counted:
            return count_reasons(self.run).__getitem__
        return SearchReasons(self.run)

    def _reason(self, id_: str) -> str:
        reason = by_the_terms(self.run, id_) or self._by_the_rule(id_)
        if self.run.service is not None and id_ in self.run.winners:
            return ". ".join(filter(None, (reason, of_the_load(self.run, id_))))
        return reason

    def further_csv_columns(self) -> list[list[object]]:
        """The columns to add to a result's CSV: a header, and a row for each candidate in election order.

        The costs are left out, because that file has them already.
        """
        numbers = [at for at, column in enumerate(self.columns) if column.key != "cost"]
        has_payments = bool(self.run.purses)
        header = [self.columns[at].key for at in numbers] + ["outcome", "reason"]
        table: list[list[object]] = [[*header, *["supporters_paid_for"] * has_payments]]
        for row in self.rows(list(self.run.candidates)):
            values = [row.cells[at].value for at in numbers]
            paid_for = "; ".join(f"{name}: {amount}" for name, amount in row.paid_for)
            table.append([*values, row.outcome, row.reason, *[paid_for] * has_payments])
        return table


def outcome(run: Run, *, has_won: bool) -> str:
    if run.kind.is_about_sites:
        return _("Chosen") if has_won else _("Not chosen")
    if run.funds_projects:
        return _("Funded") if has_won else _("Not funded")
    return _("Elected") if has_won else _("Not elected")


def _cell(column: Column, id_: str) -> Cell:
    value = column.value(id_)
    return Cell(None, "") if value is None else Cell(as_number(value), column.worded(value))


def _figure(value: Number) -> str:
    return figure(as_float(value))


def _columns(run: Run) -> Iterator[Column]:
    def exact(given: float | str | None) -> Fraction | None:
        return None if given is None else Fraction(given)

    def share_of_needed(id_: str) -> Fraction | None:
        return run.purses[id_].start / price if (price := run.price(id_)) else None

    if run.service is not None:
        loads = run.service["loads"]
        yield Column("load", _("Load"), lambda id_: exact(loads.get(id_)), _figure)
        if any("capacity" in each for each in run.candidates.values()):
            yield Column(
                "capacity",
                _("Capacity"),
                lambda id_: exact(run.candidates[id_].get("capacity")),
                _figure,
            )
    elif run.rule.family.follows_ranks:
        yield Column("first_preferences", _("First preferences"), run.votes.get, _figure)
    else:
        title = _("Votes") if run.has_approvals else _(run.kind.support)
        yield Column("votes", title, run.votes.get, _figure)
    if run.result.get("spent") is not None:
        unit = currency(run.election)
        yield Column(
            "cost", _("Cost (%(unit)s)", unit=unit) if unit else _("Cost"), run.cost, money
        )
    if run.purses:
        yield Column(
            "share_of_needed_support", _("Share of needed support"), share_of_needed, percent
        )
