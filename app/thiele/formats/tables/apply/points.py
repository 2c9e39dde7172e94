"""A row for each point: x and y, or latitude and longitude."""

from dataclasses import replace

import numpy as np

from thiele.base.errors import InvalidInput, quoted
from thiele.base.numbers import Indexes
from thiele.election.model import Election
from thiele.formats.json_election import parse_election
from thiele.formats.tables import words
from thiele.formats.tables.apply.site_facts import with_site_facts
from thiele.formats.tables.apply.table import Table


def read(table: Table) -> Election:
    layout = table.layout
    if layout.kind != "cost":
        raise InvalidInput.at(
            "kind", f"points make an election of the kind cost, not {layout.kind}"
        )
    on_globe = bool(table.having("latitude", "longitude"))
    if on_globe and table.having("x", "y", "z"):
        raise InvalidInput.at("layout", "points have either x and y, or latitude and longitude")
    roles = (
        ["latitude", "longitude"] if on_globe else ["x", "y", *(["z"] if table.the("z") else [])]
    )
    axes = [table.needed(role) for role in roles]
    points = np.stack(
        [np.array(table.converted(axis, table.number), dtype=object)[axis.codes] for axis in axes],
        axis=1,
    )
    voters, sites = (_rows_among(table, names) for names in (words.VOTER_POINTS, words.SITE_POINTS))
    label, metric = table.the("voter"), layout.metric or ("haversine" if on_globe else "euclidean")
    election = parse_election(
        {
            "candidates": [label.cell(at) if label else str(at + 1) for at in sites.tolist()],
            "points": {
                "voters": points[voters].tolist(),
                "candidates": points[sites].tolist(),
                "metric": metric,
                "decimals": layout.decimals,
                "rounding": layout.rounding,
            },
            "voter_weights": table.weights(voters).to_json() if table.the("weight") else None,
        }
    )
    election = with_site_facts(table, election, sites, np.arange(len(sites)))
    if label is not None:
        election = replace(election, voters=label.cells_at(voters))
    assert election.points is not None
    unit = ", in km" if election.points.is_on_the_globe else ""
    how = f"Distances are {election.points.metric}{unit}."
    if (site := table.the("site")) is None:
        table.notices.for_all(
            "points", f"Every point is both a voter and a candidate. {how}", "note"
        )
    else:
        says = f"says which points are candidates. {how}"
        table.notices.for_owner(
            "points", f"The column {quoted(site.title)} {says}", "note", public=f"A column {says}"
        )
    table.notices += election.notices
    return replace(election, unit="km" if unit else None)


def _rows_among(table: Table, names: frozenset[str]) -> Indexes:
    if (column := table.the("site")) is None:
        return np.arange(len(table.lines))

    def is_among(cell: str, place: str) -> bool:
        if cell.lower() not in words.VOTER_POINTS | words.SITE_POINTS:
            raise InvalidInput.at(place, f"{quoted(cell)} is not one of voter, site and both")
        return cell.lower() in names

    return np.flatnonzero(np.array(table.converted(column, is_among))[column.codes])
