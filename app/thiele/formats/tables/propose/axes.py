"""Which columns hold coordinates, and whether these are degrees."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, pairwise
from typing import Literal, NamedTuple

import numpy as np

from thiele.base.errors import Ambiguous, InvalidInput, quoted
from thiele.base.numbers import Floats
from thiele.formats import systems
from thiele.formats.geometry import PAIR, is_geometry, pair_in
from thiele.formats.systems import DEGREES, PLANE
from thiele.formats.tables import words
from thiele.formats.tables.apply.coordinates import ON_THE_GLOBE, system_within
from thiele.formats.tables.cells import approximate, is_numeric, title_words
from thiele.formats.tables.column import Column
from thiele.formats.tables.propose.draft import Draft

_LONGITUDE, _LATITUDE = re.compile(r"lon(g(it\w*)?)?|lng"), re.compile(r"lat(it\w*)?")
_X, _Y = re.compile(r"eastings?|\bx|x\b"), re.compile(r"northings?|\by|y\b")
_REMARK = re.compile(r"[(\[].*|[ _°]+(?:[NSEW]|north|south|east|west)$", re.IGNORECASE)


class Axes(NamedTuple):
    """The columns of x and y, or one column of whole points, and what shows that they are."""

    columns: list[Column]
    evidence: Literal["titles", "similar titles", "cells", "numbers"]
    is_on_the_globe: bool = False

    @property
    def named(self) -> str:
        return " and ".join(quoted(each.label) for each in self.columns)


def titled(draft: Draft, *names: tuple[str, ...]) -> list[Column]:
    """One open column for each of these sets of titles, or an empty list if any set has no column."""
    found = [[each for each in draft.open_columns if each.key in axis] for axis in names]
    return [each[0] for each in found] if all(found) else []


def find(draft: Draft) -> Axes | None:
    """The coordinates with the strongest evidence."""
    options = draft.options
    if options.x_column or options.y_column:
        return _chosen(draft)
    globe, plane = titled(draft, words.LONGITUDE, words.LATITUDE), titled(draft, words.X, words.Y)
    wants_plane = options.metric not in (None, *ON_THE_GLOBE) or (
        options.crs and not systems.is_geographic(systems.system_named(options.crs))
    )
    if globe and not (plane and wants_plane):
        return Axes(globe, "titles", is_on_the_globe=True)
    twins = list(_twins(draft))
    if plane:
        return Axes(plane, "titles")
    on_globe = [each for each in twins if each.is_on_the_globe]
    if len(likely := twins if wants_plane else on_globe or twins) == 1:
        return likely[0]
    if whole := [each for each in draft.open_columns if holds_points(each)]:
        return Axes(whole[:1], "cells")
    return twins[0]._replace(evidence="numbers") if twins else _by_numbers(draft)


def _numeric(draft: Draft) -> list[Column]:
    return [each for each in draft.open_columns if each.answers and each.share(is_numeric) >= 0.5]


def _twins(draft: Draft) -> Iterator[Axes]:
    """Pairs of titles that differ only in the axis, such as INTPTLAT and INTPTLON."""
    keys = [(title_words(_REMARK.sub("", each.title)), each) for each in draft.open_columns]
    for patterns in ((_LONGITUDE, _LATITUDE), (_X, _Y)):
        east, north = (
            {pattern.sub("@", key): each for key, each in keys if pattern.search(key)}
            for pattern in patterns
        )
        for stem in (each for each in east if each in north):
            pair = [east[stem], north[stem]]
            if not all(each.answers and each.share(is_numeric) >= 0.5 for each in pair):
                continue
            if patterns[0] is _LONGITUDE:
                yield Axes(pair, "similar titles", is_on_the_globe=True)
            # Site X and Site Y may as well be two sites.
            elif re.search("coord|koord|easting", pair[0].key) or _are_far_out(pair, decimals=2):
                yield Axes(pair, "similar titles")


def holds_points(column: Column) -> bool:
    def is_point(cell: str) -> bool:
        found = PAIR.fullmatch(cell)
        return is_geometry(cell) or bool(found and "." in found[1] and "." in found[2])

    # Most columns fail at their first answers, which spares a pass over all.
    return any(map(is_point, islice(column.answers, 20))) and column.share(is_point) >= 0.8


def _by_numbers(draft: Draft) -> Axes | None:
    """Two neighbouring columns whose numbers are unlike costs or votes, whatever their titles."""
    columns = [each for each in _numeric(draft) if not each.is_titled(words.WEIGHT)]
    columns = [each for each in columns if not each.is_titled(words.NAMES_THE_ROW, words.VOTER)]
    for pair in map(list, pairwise(columns) if len(draft.ballots) > 2 else ()):
        if _are_far_out(pair, decimals=2 if len(columns) == 2 else 4):
            return Axes(pair, "numbers")
        points = sample(pair)
        is_fine = len(columns) == 2 and len(points) > 2 and systems.share_beyond(points, 3) > 0.5
        if is_fine and systems.look_like_degrees(points):
            return Axes(pair, "numbers")
    return None


def _are_far_out(pair: list[Column], decimals: int) -> bool:
    """Whether the points lie close together far from the origin, as degrees and grid metres do."""
    if len(points := sample(pair)) < 2:
        return False
    spans, middles = np.ptp(points, axis=0), np.median(points, axis=0)
    # The ranges of the costs to two sites overlap, whereas those of a map's two axes seldom do.
    if abs(middles[0] - middles[1]) <= spans.sum() or 4 * spans.max() > np.abs(middles).max():
        return False
    is_fine = systems.share_beyond(points, decimals - 1) >= 0.5
    is_grid = np.abs(middles).min() > 10**4 and np.abs(middles).max() > 10**5
    return bool(is_grid or (is_fine and systems.look_like_degrees(points)))


def sample(columns: list[Column]) -> Floats:
    """The approximate coordinates of some rows, of shape (points, 2), in the order written.

    `columns` has either both axes or one column of whole points. Rows that lack a coordinate are left out.
    """
    if len(columns) == 2:
        points = np.array([list(map(approximate, each.cells)) for each in columns]).T
    else:
        pairs = []
        for cell in columns[0].cells[:200]:
            # A faulty cell is skipped here. Applying the layout reports it with its line.
            with suppress(InvalidInput):
                pairs += [[approximate(each) for each in pair_in(cell, "") or ("", "")]]
        points = np.array(pairs).reshape(-1, 2)
    return np.asarray(points[np.isfinite(points).all(axis=1)])


def _chosen(draft: Draft) -> Axes:
    """The columns that `x_column` and `y_column` name. Asks for whichever is not given."""
    x, y = draft.named_by("x_column"), draft.named_by("y_column")
    if (whole := x or y) is not None and (holds_points(whole) or whole.cell(0).endswith(")")):
        return Axes([whole], "titles")
    if x is None or y is None:
        raise which_axis(draft, x or y)
    if x is y:
        raise InvalidInput("`x_column` and `y_column` name the same column")
    is_on_the_globe = bool(_LONGITUDE.search(x.key) and _LATITUDE.search(y.key))
    return Axes([x, y], "titles", is_on_the_globe)


def which_axis(draft: Draft, other: Column | None = None) -> InvalidInput:
    """The question for the next coordinate, or a refusal if the table has too few numbers."""
    twins = [each.columns for each in _twins(draft) if other is None or other in each.columns]
    if not twins and (found := _by_numbers(draft)):
        points = sample(found.columns)
        # Degrees are mostly written with the latitude first.
        is_turned = systems.may_be_degrees(points) and np.abs(points[:, 0]).max() <= 90
        twins = [found.columns[::-1] if is_turned else found.columns]
    likely = [each for each in (twins[0] if twins else ()) if each is not other]
    columns = [*likely, *(c for c in _numeric(draft) if c is not other and c not in likely)]
    if len(columns) < (1 if other else 2):
        return InvalidInput(
            "a table of points needs the columns x and y, or latitude and longitude"
        )
    is_y = draft.options.x_column is not None
    return Ambiguous(
        f"no title says which column is the {'latitude, or y' if is_y else 'longitude, or x'}",
        "y_column" if is_y else "x_column",
        [each.label for each in columns],
        likely[0].label if likely else None,
    )


def give(draft: Draft, axes: Axes, *, may_ask: bool) -> None:
    """Give the coordinate columns their roles.

    If a column of whole points may start with either axis, `may_ask` chooses between raising `Ambiguous`
    and taking the latitude first with a notice.
    """
    if len(axes.columns) == 1:
        is_latitude_first = _is_latitude_first(draft, axes, may_ask=may_ask)
        draft.give(axes.columns[0], "lat_lon" if is_latitude_first else "geometry")
        return
    options, (x, y) = draft.options, axes.columns
    if options.pair_order:
        raise InvalidInput("the option pair_order applies only to a column that holds whole points")
    named = options.crs or draft.sheet.crs
    is_in_degrees = (
        systems.is_geographic(systems.system_named(named))
        if named
        else options.metric in ON_THE_GLOBE
    )
    if is_in_degrees and not (axes.is_on_the_globe or options.x_column):
        points = sample(axes.columns)
        if systems.fit_degrees(points[:, ::-1]).all() and not systems.fit_degrees(points).any():
            x, y = y, x
        text = (
            f"{quoted(x.label)} was read as the longitude, and {quoted(y.label)} as the latitude."
        )
        public = "The coordinates were read as degrees."
        draft.notices.for_owner("axes", text, "note", public=public, options=["x_column"])
    is_projected = options.crs and not is_in_degrees and options.crs.lower() != PLANE
    if is_projected and axes.is_on_the_globe and systems.fit_degrees(sample(axes.columns)).all():
        raise InvalidInput.at("crs", f"the coordinates are degrees, and {named} is a projection")
    is_on_the_globe = is_in_degrees or (axes.is_on_the_globe and not named)
    draft.give(x, "longitude" if is_on_the_globe else "x")
    draft.give(y, "latitude" if is_on_the_globe else "y")


def _is_latitude_first(draft: Draft, axes: Axes, *, may_ask: bool) -> bool:
    (column,), options = axes.columns, draft.options
    if options.pair_order:
        return options.pair_order == "latitude"
    if any(map(is_geometry, column.answers)):
        return False
    points = sample(axes.columns)
    as_written, swapped = (systems.fit_degrees(each).all() for each in (points, points[:, ::-1]))
    if not (as_written and swapped) or (options.crs or "").lower() == PLANE:
        return bool(swapped and not as_written)
    latitude, longitude = _LATITUDE.search(column.key), _LONGITUDE.search(column.key)
    if latitude and longitude:
        return latitude.start() < longitude.start()
    if may_ask:
        cause = f"the points in {axes.named} may start with the latitude or with the longitude"
        raise Ambiguous(cause, "pair_order", ["latitude", "longitude"], "latitude")
    what, remedy = "Points were read with the latitude first", "`pair_order` can say otherwise"
    draft.doubt("pair-order", what, [column], remedy, options=["pair_order"])
    return True


def settle_system(draft: Draft, axes: Axes) -> None:
    """Ask or warn if the coordinates do not fit their reference system, or if the file names none."""
    options, sheet = draft.options, draft.sheet
    if options.crs or options.metric or draft.having("latitude", "lat_lon"):
        return
    points, is_whole = sample(axes.columns), len(axes.columns) == 1
    if is_whole and system_within(axes.columns[0]):
        return
    if is_whole and not any(map(is_geometry, axes.columns[0].answers)):
        if systems.fit_degrees(points).all():
            draft.settings["crs"] = DEGREES
        return
    subject = "the coordinates" if sheet.has_features else f"the coordinates in {axes.named}"
    if sheet.crs is not None:
        if sheet.crs != PLANE and systems.look_like_degrees(points):
            cause = f"the file names the system {sheet.crs}, but {subject} look like degrees"
            raise Ambiguous(cause, "crs", [DEGREES, sheet.crs], DEGREES)
    elif systems.look_like_degrees(points) or (is_whole and _may_be_places(points)):
        cause = f"{subject} look like degrees of longitude and latitude, but may be on a plane"
        raise Ambiguous(cause, "crs", [DEGREES, PLANE], DEGREES)
    elif systems.may_be_degrees(points) and np.abs(points).max() > 10:
        what, remedy = (
            "Coordinates were measured on a plane",
            "If they are degrees, set `crs` to degrees",
        )
        draft.doubt("plane-assumed", what, axes.columns, remedy, options=["crs"])
    elif sheet.has_features or (len(points) and np.abs(points).max() > 10**6):
        draft.notices.for_all(
            "plane-assumed",
            "The file names no known reference system, so its coordinates were measured on a plane. "
            "That is right for a national grid or UTM. For Web Mercator, set `crs` to EPSG:3857.",
            "caution" if sheet.has_features else "note",
            options=["crs"],
        )


def _may_be_places(points: Floats) -> bool:
    return bool(systems.fit_degrees(points).all() and (points % 1).any())
