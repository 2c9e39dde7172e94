"""A row for each point. The sites are rows of the same table, or of a second one."""

from dataclasses import replace

import numpy as np

from thiele.base.errors import InvalidInput, quoted
from thiele.base.numbers import Exact, Indexes
from thiele.election.locations import Location
from thiele.election.model import Election
from thiele.formats import systems
from thiele.formats.json_election import parse_election
from thiele.formats.reading import LeftOut
from thiele.formats.systems import DEGREES, PLANE
from thiele.formats.tables import words
from thiele.formats.tables.apply.coordinates import (
    COORDINATE_ROLES,
    ON_THE_GLOBE,
    Placed,
    is_missing,
    lines_in_words,
    placed,
    suits_a_plane,
    with_system,
)
from thiele.formats.tables.apply.site_facts import with_site_facts
from thiele.formats.tables.apply.table import Table

_FAR_AWAY = "The sites lie far from the clients. Check both files' axes, signs and `crs`."


def locations(table: Table) -> list[Location | None] | None:
    """Where each row is on a map, or None if the table has no coordinates."""
    if not table.having(*COORDINATE_ROLES):
        return None
    points = placed(table)
    if points.system is None and systems.look_like_degrees(points.floats):
        points = points._replace(
            system=DEGREES if systems.fit_degrees(points.floats).all() else None
        )
    if len(points.rows) and points.system not in (None, PLANE):
        points = points.in_degrees()
    found: list[Location | None] = [None] * len(table.lines)
    for row, (x, y) in zip(points.rows.tolist(), points.floats.tolist(), strict=True):
        found[row] = Location(x, y, is_on_the_globe=points.system == DEGREES)
    return found


def read(table: Table, sites: Table | None = None) -> Election:
    """The election of a table of points.

    With `sites`, every row of `table` is a client, and the rows of `sites` are the candidates.
    """
    layout = table.layout
    if layout.kind != "cost":
        raise InvalidInput.at(
            "kind", f"points make an election of the kind cost, not {layout.kind}"
        )
    parts = _in_one_measure(table, sites)
    first, last = parts[0], parts[-1]
    are_clients = _among(first, words.VOTER_POINTS) if sites is None else slice(None)
    are_sites = _among(first, words.SITE_POINTS) if sites is None else slice(None)
    client_rows, site_rows = first.rows[are_clients], last.rows[are_sites]
    is_in_degrees = first.system == DEGREES
    # An election has the latitude first.
    axes = [1, 0] if is_in_degrees else list(range(min(each.exact.shape[1] for each in parts)))
    with last.table.in_errors():
        labels = _site_labels(last.table, site_rows)
    election = parse_election(
        {
            "candidates": labels,
            "points": {
                "voters": first.exact[are_clients][:, axes].tolist(),
                "candidates": last.exact[are_sites][:, axes].tolist(),
                "metric": layout.metric or ("haversine" if is_in_degrees else "euclidean"),
                "decimals": layout.decimals,
                "rounding": layout.rounding,
            },
            "voter_weights": _demand(table, client_rows).to_json() if table.the("weight") else None,
        }
    )
    with last.table.in_errors():
        election = with_site_facts(last.table, election, site_rows, np.arange(len(site_rows)))
    if (label := table.the("voter")) is not None:
        election = replace(election, voters=label.cells_at(client_rows))
    assert election.points is not None
    if election.points.is_on_the_globe:
        election = replace(election, unit="km")
    elif first.system not in (None, PLANE, DEGREES):
        election = replace(election, unit=systems.unit_of(first.system), crs=first.system)
    if len(axes) < 3 and (height := table.the("z")) is not None:
        text, public = (
            f"The heights in {quoted(height.label)} were not used.",
            "Heights were not used.",
        )
        table.notices.for_owner("heights-unused", text, public=public, columns=[height.label])
    _tell_how(table, election, has_second_file=sites is not None)
    table.notices += election.notices
    return election


def _in_one_measure(table: Table, sites: Table | None) -> list[Placed]:
    """The points of each table, all in degrees or all on one plane."""
    metric = table.layout.metric
    parts = [_complete(table, "client" if sites else "point", metric)]
    if sites is not None:
        with sites.in_errors():
            second = with_system(_complete(sites, "site", metric), parts[0])
        parts = [with_system(parts[0], second), second]
    if metric in ON_THE_GLOBE and parts[0].system == PLANE:
        raise InvalidInput.at("metric", f"{metric} is for the globe, and the points are on a plane")
    if metric not in ON_THE_GLOBE and suits_a_plane(parts, is_asked_for=metric is not None):
        if sites is not None and systems.lie_far_apart(parts[0].floats, parts[1].floats):
            table.notices.for_all("sites-far-away", _FAR_AWAY, options=["crs"])
        return parts
    named = list(dict.fromkeys(str(each.system) for each in parts))
    if len(named) > 1 or not systems.is_in_degrees(named[0]):
        if metric not in (None, *ON_THE_GLOBE):
            raise InvalidInput.at(
                "metric", f"{metric} needs one plane, and the points are in {' and '.join(named)}"
            )
        converted = " and ".join(each for each in named if each != DEGREES)
        text = f"Coordinates in {converted} were converted to latitude and longitude."
        table.notices.for_all("crs-converted", text, "note")
    parts[0] = parts[0].in_degrees(keeps_datum=len(named) == 1)
    if sites is not None:
        with sites.in_errors():
            parts[1] = parts[1].in_degrees(keeps_datum=len(named) == 1)
        if not systems.lie_together(parts[0].floats, parts[1].floats):
            table.notices.for_all("sites-far-away", _FAR_AWAY, options=["crs"])
    for each in parts:
        _doubt_zeros(each)
    return parts


def _complete(table: Table, noun: str, metric: str | None) -> Placed:
    """The table's points, with a warning about the rows that have none."""
    points = placed(table)
    if not len(points.rows):
        raise InvalidInput(f"no {noun} has coordinates")
    if len(blank := np.delete(np.arange(len(table.lines)), points.rows)):
        where = lines_in_words(table, blank)
        subject = f"A {noun} has" if len(blank) == 1 else f"{len(blank):,} {noun}s have"
        text = f"{subject} no coordinates, and {'were' if len(blank) > 1 else 'was'} left out: {where}."
        table.notices.for_all("coordinates-missing", text, rows=len(blank))
        table.left_out.append(LeftOut(where, "it has no coordinates"))
    is_in_degrees = points.system is None and metric in ON_THE_GLOBE
    return points._replace(system=DEGREES) if is_in_degrees else points


def _doubt_zeros(points: Placed) -> None:
    is_zero = ~points.exact.astype(bool).any(axis=1)
    if not is_zero.any() or is_zero.all():
        return
    if np.abs(points.floats[~is_zero]).max(axis=1).min() > 10:
        where = lines_in_words(points.table, points.rows[is_zero])
        text = f"Latitude 0 and longitude 0 often stand for an address that was not found: {where}."
        points.table.notices.for_all("coordinates-zero", text)


def _among(points: Placed, names: frozenset[str]) -> Indexes | slice:
    """Which of the points are clients, or which are sites.

    `names` is `words.VOTER_POINTS` for the clients, and `words.SITE_POINTS` for the sites.
    """
    table = points.table
    if (column := table.the("site")) is None:
        return slice(None)

    def is_among(cell: str, place: str) -> bool:
        meaning = table.layout.marks.get(cell, cell).lower()
        if meaning not in words.VOTER_POINTS | words.SITE_POINTS:
            raise InvalidInput.at(place, f"{quoted(cell)} is not one of client, site and both")
        return meaning in names

    column = column.take(points.rows)
    if not len(found := np.flatnonzero(np.array(table.converted(column, is_among))[column.codes])):
        noun = "site" if "site" in names else "client"
        raise InvalidInput(f"the column {quoted(column.label)} makes no point a {noun}")
    return found


def _site_labels(table: Table, rows: Indexes) -> list[str]:
    if (column := table.the("voter")) is None:
        return [str(row + 1) for row in rows.tolist()]
    first_rows: dict[str, int] = {}
    for row in rows.tolist():
        if not (label := column.cell(row)):
            raise InvalidInput.at(lines_in_words(table, np.array([row])), "the site has no name")
        if first_rows.setdefault(label, row) != row:
            where = lines_in_words(table, np.array([first_rows[label], row]))
            raise InvalidInput.at(where, f"the site {quoted(label)} is listed twice")
    return list(first_rows)


def _demand(table: Table, rows: Indexes) -> Exact:
    """The demand in each of `rows`. A client with no demand given stays on the map, with a demand of 0."""
    column = table.needed("weight")
    is_blank = np.array(list(map(is_missing, column.texts)))[column.codes[rows]]
    if not is_blank.any():
        return table.weights(rows)
    if is_blank.all():
        raise InvalidInput(f"the column {quoted(column.label)} gives no client a demand")
    where = lines_in_words(table, rows[is_blank])
    table.notices.for_owner(
        "demand-missing",
        f"The column {quoted(column.label)} gives no demand for {where}, so it counts as 0 there.",
        public=f"No demand is given for {where}, so it counts as 0 there.",
        columns=[column.label],
    )
    given = table.weights(rows[~is_blank])
    numerators = np.zeros(len(rows), dtype=given.numerators.dtype)
    numerators[~is_blank] = given.numerators
    return Exact(numerators, given.denominator)


def _tell_how(table: Table, election: Election, *, has_second_file: bool) -> None:
    assert election.points is not None
    unit = f", in {election.unit}" if election.unit else ""
    how = f"Distances are {election.points.metric}{unit}."
    if has_second_file:
        table.notices.for_all("points", how, "note")
    elif (site := table.the("site")) is None:
        table.notices.for_all("points", f"Every point is both a client and a site. {how}", "note")
    else:
        says = f"says which points are sites. {how}"
        table.notices.for_owner(
            "points", f"The column {quoted(site.label)} {says}", "note", public=f"A column {says}"
        )
