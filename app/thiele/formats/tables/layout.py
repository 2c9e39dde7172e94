"""A layout: the role of every row and column of a table, as plain data. docs/formats.md has its JSON."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import pairwise
from typing import Any, NamedTuple

from thiele.base.errors import InvalidInput, Place, Where, quoted
from thiele.base.iterables import as_list
from thiele.base.numbers import parse_whole
from thiele.election.kinds import KINDS, Kind
from thiele.election.model import check_text, choice, known_fields
from thiele.election.points import METRICS, ROUNDINGS
from thiele.formats.gaps import GAPS
from thiele.formats.reading import REPEATS
from thiele.formats.tables.sheet import DELIMITERS

RECORD_ROLES = (
    *("ballot", "header", "title", "total", "note"),
    *("names", "costs", "capacities", "budget"),
)
"""The roles that a row can have, or a column if the table is transposed."""
SHAPE_OF_ROLE = {
    "candidate": "grid",
    "choice": "lists",
    "ticked": "checkbox",
    "name": "long",
    "value": "long",
    **dict.fromkeys(("x", "y", "z", "latitude", "longitude", "geometry", "lat_lon"), "points"),
}
"""The roles that hold votes or coordinates, each with the shape of table that it implies."""
LEFT_OUT = ("fact", "total", "title", "note")
FIELD_ROLES = (
    "voter",
    *SHAPE_OF_ROLE,
    "count",
    "weight",
    "time",
    "site",
    "capacity",
    "cost",
    "existing",
    "label",
    "selected",
    *LEFT_OUT,
)
"""The roles that a column can have, or a row if the table is transposed."""
_CHOICES: dict[str, Sequence[str]] = {
    "kind": tuple(KINDS),
    "repeats": REPEATS,
    "gaps": GAPS,
    "decimal_mark": ("point", "comma"),
    "delimiter": list(DELIMITERS),
    "list_style": ("numbers", "brackets", "ranks"),
    "metric": METRICS,
    "rounding": ROUNDINGS,
}
_MOST_SEPARATORS = 10


class Span(NamedTuple):
    """Neighbouring rows or columns that have one role. They count from 1, and `last` is included."""

    first: int
    last: int
    role: str
    name: str | None = None
    """The candidate's name, if it differs from the column's title."""
    rank: int | None = None
    reason: str | None = None
    """Why the rows or columns were left out."""
    decimal_mark: str | None = None
    """The decimal mark of these rows or columns, which overrides the table's."""

    def to_json(self) -> dict[str, Any]:
        return {key: value for key, value in self._asdict().items() if value is not None}


@dataclass(frozen=True)
class Layout:
    records: tuple[Span, ...]
    """The spans of the file's rows, by line number, or of its columns if `transpose` is set."""
    fields: tuple[Span, ...]
    """The spans of the file's columns, or of its rows if `transpose` is set."""
    transpose: bool = False
    kind: Kind | None = None
    marks: Mapping[str, str] = field(default_factory=dict)
    """What a cell means: yes, no, blank, overvote, or a number. For points: client, site or both."""
    separators: tuple[str, ...] = ()
    whole_names: tuple[str, ...] = ()
    """Names that contain a separator, and must not be cut at it."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    """Maps another way of writing a candidate to the candidate's name."""
    candidates: tuple[str, ...] = ()
    count_prefix: bool = False
    """Whether a row may start with the number of voters who cast it, as in `12: Ash`."""
    shares: bool = False
    """Whether each row's scores are parts of one vote, and so are scaled to add up to 1."""
    escaped: bool = False
    """Whether the table is Thiele's own export, whose names are escaped by `cells.as_text`."""
    repeats: str = "all"
    decimal_mark: str = "point"
    missing_cost: str | None = None
    self_cost: str | None = None
    """The cost of a client for the site of the same name, where the table gives none."""
    list_style: str | None = None
    """How a cell lists its names, if separators alone do not say it."""
    metric: str | None = None
    decimals: str | None = None
    rounding: str | None = None
    sheet: str | None = None
    delimiter: str | None = None
    gaps: str | None = None
    crs: str | None = None

    @property
    def axes(self) -> tuple[tuple[Span, ...], tuple[Span, ...]]:
        """The spans of the file's rows, and the spans of its columns."""
        return (self.fields, self.records) if self.transpose else (self.records, self.fields)

    @property
    def shape(self) -> str:
        shapes = {SHAPE_OF_ROLE[span.role] for span in self.fields if span.role in SHAPE_OF_ROLE}
        if len(shapes) != 1:
            roles = sorted({span.role for span in self.fields} & SHAPE_OF_ROLE.keys())
            raise InvalidInput.at(
                "layout",
                f"the roles {' and '.join(roles)} do not go together"
                if roles
                else "nothing has a role that holds votes, such as candidate",
            )
        return shapes.pop()

    def to_json(self) -> dict[str, Any]:
        """The layout as JSON. Default settings are left out, to keep it short enough for a query string."""
        document: dict[str, Any] = {"transpose": self.transpose, "kind": self.kind}
        for name, spans in zip(("rows", "columns"), self.axes, strict=True):
            document[name] = [span.to_json() for span in spans]
        blank = Layout((), ())
        for name in _SETTINGS:
            if (value := getattr(self, name)) != getattr(blank, name):
                document[name] = list(value) if isinstance(value, tuple) else value
        return document

    @classmethod
    def parse(cls, document: object) -> "Layout":
        given = known_fields(document, ("rows", "columns", *_SETTINGS), "layout")
        layout = cls(
            (), (), **{name: _setting(name, given[name]) for name in _SETTINGS if name in given}
        )
        records, across = ("columns", "rows") if layout.transpose else ("rows", "columns")
        return replace(
            layout,
            records=_spans(given.get(records), Place("layout", records), RECORD_ROLES),
            fields=_spans(given.get(across), Place("layout", across), FIELD_ROLES),
        )


_SETTINGS = tuple(each.name for each in fields(Layout))[2:]


def _setting(name: str, value: Any) -> Any:
    place = Place("layout", name)
    if name in _CHOICES:
        return choice(value, _CHOICES[name], place)
    if name in ("transpose", "count_prefix", "shares", "escaped"):
        if not isinstance(value, bool):
            raise InvalidInput.at(place, f"{quoted(value)} is neither true nor false")
        return value
    if name in ("marks", "aliases"):
        if not isinstance(value, Mapping):
            raise InvalidInput.at(place, f"must be an object, not {quoted(value)}", joint=" ")
        return {
            check_text(cell, place): check_text(str(each), place) for cell, each in value.items()
        }
    if name in ("separators", "whole_names", "candidates"):
        texts = tuple(check_text(each, place) for each in as_list(value, place))
        if "" in texts or (name == "separators" and len(texts) > _MOST_SEPARATORS):
            raise InvalidInput.at(place, "one is empty, or there are too many")
        return texts
    return check_text(str(value), place)


def _spans(given: object, place: Where, roles: Sequence[str]) -> tuple[Span, ...]:
    spans = []
    for number, each in enumerate(as_list(given, place)):
        here = Place(place, number)
        span = known_fields(each, Span._fields, here)
        first = parse_whole(span.get("first"), Place(here, "first"), least=1)
        last = parse_whole(span.get("last", first), Place(here, "last"), least=first)
        name, reason = (
            check_text(span[key], Place(here, key)) if key in span else None
            for key in ("name", "reason")
        )
        rank = parse_whole(span["rank"], Place(here, "rank"), least=1) if "rank" in span else None
        if max(last, rank or 0) >= 2**31:
            raise InvalidInput.at(here, "no table is that large")
        role = choice(span.get("role"), roles, Place(here, "role"))
        mark = span.get("decimal_mark")
        mark = mark and choice(mark, _CHOICES["decimal_mark"], Place(here, "decimal_mark"))
        spans.append(Span(first, last, role, name, rank, reason, mark or None))
    spans.sort(key=lambda span: span.first)
    for earlier, later in pairwise(spans):
        if later.first <= earlier.last:
            raise InvalidInput.at(place, f"{later.first} is given two roles")
    return tuple(spans)


def joined(spans: Iterable[Span]) -> tuple[Span, ...]:
    """Merge neighbouring spans that differ only in their position.

    The spans must come in order and leave no row or column out, since a merged span covers any gap.
    """
    found: list[Span] = []
    for span in spans:
        if found and found[-1][2:] == span[2:]:
            found[-1] = found[-1]._replace(last=span.last)
        else:
            found.append(span)
    return tuple(found)


def with_role(spans: Sequence[Span], changed: Span) -> tuple[Span, ...]:
    """Add the span `changed`, and cut its rows or columns out of the other spans."""
    kept = [changed]
    for span in spans:
        if span.first < changed.first:
            kept.append(span._replace(last=min(span.last, changed.first - 1)))
        if span.last > changed.last:
            kept.append(span._replace(first=max(span.first, changed.last + 1)))
    return joined(sorted(kept, key=lambda span: span.first))
