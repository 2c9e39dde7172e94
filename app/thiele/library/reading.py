"""Getting an election in and out."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, Protocol

from thiele.base.errors import InvalidInput
from thiele.base.limits import MAX_BYTES
from thiele.election.model import Election
from thiele.formats import exports
from thiele.formats.exports import ExportFormat
from thiele.formats.files import Companions, read_bytes
from thiele.formats.reading import Reading, ReadOptions


class SparseMatrix(Protocol):
    def tocsr(self) -> Any: ...


Source = str | os.PathLike[str] | bytes
Readable = Source | Mapping[str, Any] | Iterable[Any] | SparseMatrix
ElectionLike = Election | Reading | Readable
READING_OPTIONS = {
    *(each.name for each in fields(ReadOptions)),
    *Companions._fields,
    "filename",
    "weights",
    "costs",
}


def read(
    source: Readable,
    stakes: Source | None = None,
    filename: str = "",
    *,
    projects: Source | None = None,
    sites: Source | None = None,
    clients: Source | None = None,
    weights: Iterable[Any] | None = None,
    costs: Iterable[Any] | Mapping[Any, Any] | None = None,
    **options: Any,
) -> Reading:
    """Read an election, and say how it was read.

    Args:
        source: A path or a file's bytes, in any format of docs/formats.md. Or a dictionary in the
            API's form, a list of ballots, an array or sparse matrix with a row for each voter, a
            data frame, or an abcvoting `Profile`.
        stakes: The `.dat` companion of a PrefLib file.
        filename: A hint at the format of bytes.
        projects: A second table, with a row for each candidate and its cost.
        sites: A second table, with the sites' coordinates, capacities or opening costs.
        clients: A second table, with the clients' coordinates or demand.
        weights: Beside a list, an array or a data frame of numbers: a weight for each voter, in order.
        costs: Beside those: the candidates' own costs, in their order or as a dictionary by id.
        **options: What the source cannot say itself, such as `kind="ranking"` or `candidates`.
            docs/formats.md lists them.

    Raises:
        Ambiguous: It can be read in two ways. `error.option` settles it.
        InvalidInput: It cannot be read. The message names the place.

    >>> thiele.read([{"ash", "elm"}, {"elm"}]).totals
    {'ash': 1, 'elm': 2}
    >>> thiele.read(b"ash,elm\\n1,2\\n2,1\\n1,2\\n", kind="ranking").election
    <Election: ranking, 3 voters, 2 candidates>
    """
    given = (stakes, projects, sites, clients)
    if not isinstance(source, str | os.PathLike | bytes):
        if any(each is not None for each in given):
            raise InvalidInput("stakes, projects, sites and clients go only with a file")
        from thiele.formats.python_objects import read_object

        return read_object(source, ReadOptions.of(**options), weights=weights, costs=costs)
    if weights is not None or costs is not None:
        raise InvalidInput(
            "weights and costs go only with a list or an array; a file has `weight_column` and `projects`"
        )
    filename = filename or ("" if isinstance(source, bytes) else Path(source).name)
    companions = Companions(*(None if each is None else _content(each) for each in given))
    return read_bytes(_content(source), filename, ReadOptions.of(**options), companions)


def _content(source: Source) -> bytes:
    if isinstance(source, bytes):
        return source
    with Path(source).open("rb") as file:
        return file.read(MAX_BYTES + 1)


def export(election: ElectionLike, format: ExportFormat = "json", **options: Any) -> bytes:
    """The election as a file that reads back with the same `sha256`.

    Args:
        election: As for `elect`.
        format: "json", "csv" or "preflib". One that cannot hold all of the election is refused.
        **options: For `read`.

    >>> file = thiele.export([{"ash"}, {"ash", "elm"}], "preflib")
    >>> thiele.read(file).totals
    {'ash': 2, 'elm': 1}
    """
    return exports.export(as_election(election, **options), format).content


def as_election(given: ElectionLike, **options: Any) -> Election:
    for name in options.keys() - READING_OPTIONS:
        raise TypeError(f"unexpected keyword argument {name!r}")
    if not isinstance(given, Election | Reading):
        return read(given, **options).election
    for name in options:
        raise InvalidInput.at(name, "this election has been read already; give that to `read`")
    return given.election if isinstance(given, Reading) else given


def split_options(keywords: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those for `read`, and the rest."""
    options = {name: value for name, value in keywords.items() if name in READING_OPTIONS}
    return options, {name: value for name, value in keywords.items() if name not in options}
