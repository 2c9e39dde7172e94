"""A row for each point: x and y, or latitude and longitude."""

from dataclasses import replace

from thiele.election.errors import Ambiguous, InvalidInput, quoted
from thiele.election.model import Election
from thiele.formats.json_election import parse_election
from thiele.formats.reading import TABLE_OPTIONS, ReadOptions
from thiele.formats.tables.cells import is_mark, number
from thiele.formats.tables.grid import Column, Table
from thiele.formats.tables.roles import (
    is_about_the_row,
    table_decimal_mark,
    weight_column,
    weights_in,
)

_GLOBE = (("lat", "latitude"), ("lon", "lng", "long", "longitude"))
_PLANE = (("x", "easting", "x coord", "point x"), ("y", "northing", "y coord", "point y"))
_ROLES = {"both": "both"}
_ROLES |= dict.fromkeys(("voter", "client", "customer", "demand"), "voter")
_ROLES |= dict.fromkeys(("candidate", "site", "facility", "depot", "store"), "site")


def _axes(table: Table, names: tuple[tuple[str, ...], ...]) -> list[Column]:
    found = [[each for each in table.columns if each.key in axis] for axis in names]
    return [each[0] for each in found] if all(found) else []


def are_points(table: Table, options: ReadOptions) -> bool:
    if options.kind not in (None, "cost") or options.approve:
        return False
    plane = _axes(table, _PLANE)
    # X and Y are also common names for made-up candidates.
    is_marked = all(is_mark(cell) for each in plane for cell in each.answers)
    if _axes(table, _GLOBE) or (plane and options.metric):
        return True
    if not plane or (is_marked and options.kind is None):
        return False
    known = (*plane, weight_column(table, options))
    if any(
        each not in known and each.holds_values and not is_about_the_row(each)
        for each in table.columns
    ):
        raise Ambiguous(
            "x and y may be coordinates, or candidates like the other columns of numbers",
            "shape",
            ["points", "grid"],
        )
    return True


def read_points(table: Table, options: ReadOptions) -> tuple[Election, list[Column]]:
    usable = ("voter_column", "weight_column", "metric", "decimals", "rounding", *TABLE_OPTIONS)
    options.require_only(usable, "a table of points")
    globe, plane = _axes(table, _GLOBE), _axes(table, _PLANE)
    metric = options.metric or ("haversine" if globe else "euclidean")
    # On the globe x is the longitude, which comes second.
    axes = (globe or plane[::-1]) if metric == "haversine" else (plane or globe)
    if not axes:
        raise InvalidInput("a table of points needs the columns x and y, or latitude and longitude")
    if axes == plane:
        axes += _axes(table, (("z",),))
    mark = table_decimal_mark(table, axes, options)
    points = list(
        zip(
            *(axis.converted(lambda cell, place: number(cell, mark, place)) for axis in axes),
            strict=True,
        )
    )

    others = [each for each in table.columns if each not in axes]
    role = next(
        (each for each in others if {cell.lower() for cell in each.cells} <= _ROLES.keys()), None
    )
    roles = [_ROLES[cell.lower()] for cell in role.cells] if role else ["both"] * len(points)
    voters = [at for at, each in enumerate(roles) if each != "site"]
    sites = [at for at, each in enumerate(roles) if each != "voter"]
    weighted = weight_column(table, options)
    of_voters = weighted and replace(
        weighted,
        cells=[weighted.cells[at] for at in voters],
        lines=[weighted.lines[at] for at in voters],
    )
    label = _label(table, [each for each in others if each not in (role, weighted)], sites, options)
    given = {"metric": metric, "decimals": options.decimals, "rounding": options.rounding}
    election = parse_election(
        {
            "candidates": [label.cells[at] if label else str(at + 1) for at in sites],
            "points": {
                "voters": [points[at] for at in voters],
                "candidates": [points[at] for at in sites],
                **given,
            },
            "voter_weights": weights_in(table, of_voters, options) if of_voters else None,
        }
    )
    who = (
        f"The column {quoted(role.name)} says which points are candidates"
        if role
        else "Every point is both a voter and a candidate"
    )
    table.warnings.append(f"{who}. Distances are {metric}{', in km' * (metric == 'haversine')}.")
    return election, [each for each in (label, *axes, role, weighted) if each is not None]


def _label(
    table: Table, columns: list[Column], sites: list[int], options: ReadOptions
) -> Column | None:
    """A column that tells the sites apart, with words if there is one."""
    if options.voter_column:
        return table.find(options.voter_column, "voter_column")
    usable = [
        each for each in columns if len({each.cells[at] for at in sites} - {""}) == len(sites)
    ]
    usable = [each for each in usable if not each.holds_values or is_about_the_row(each)]
    return min(usable, key=lambda each: each.holds_values, default=None)
