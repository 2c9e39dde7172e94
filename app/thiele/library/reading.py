"""Reading an election from a file or a Python object, and exporting it as a file."""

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
    """Read an election from a file or a Python object, and report how it was read.

    Args:
        source: A path or a file's bytes, in any format of docs/formats.md. Or a dictionary in the API's
            form, a list of ballots, an array or sparse matrix with a row for each voter, a data frame,
            or an abcvoting `Profile`.
        stakes: The `.dat` file that gives the voters' weights for a PrefLib file, as a path or as
            bytes.
        filename: The file's name, whose suffix is a hint at the format when `source` is bytes.
        projects: A second file: a table with a row for each candidate and its cost.
        sites: A second file: a table with the sites' coordinates, capacities or opening costs.
        clients: A second file: a table with the clients' coordinates or demand.
        weights: A weight for each voter, in order. Only for a list, an array or a data frame of
            numbers.
        costs: The candidates' own costs, in candidate order or as a dictionary by id. Only for a list,
            an array or a data frame of numbers.
        **options: Options that settle what the source does not say, such as `kind="ranking"` or
            `candidates`. docs/formats.md lists them.

    Returns:
        A `Reading`, which holds the `election`, each candidate's total, and what was left out.

    Raises:
        Ambiguous: The source can be read in more than one way. `error.option` names the option that
            settles the question.
        InvalidInput: The source cannot be read. The message names the place of the fault.
        OSError: A file cannot be opened.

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
    """Return the election as the bytes of a file, which `read` reads back with the same `sha256`.

    Args:
        election: The election, in any form that `elect` takes.
        format: "json", "csv" or "preflib".
        **options: The options of `read`.

    Raises:
        InvalidInput: The format cannot hold these ballots. For example, PrefLib has no scores, costs or
            voters' weights.

    >>> file = thiele.export([{"ash"}, {"ash", "elm"}], "preflib")
    >>> thiele.read(file).totals
    {'ash': 2, 'elm': 1}
    """
    return exports.export(as_election(election, **options), format).content


def as_election(given: ElectionLike, **options: Any) -> Election:
    """The `Election` that `given` holds. A source that has not been read yet is read with `options`."""
    for name in options.keys() - READING_OPTIONS:
        raise TypeError(f"unexpected keyword argument {name!r}")
    if not isinstance(given, Election | Reading):
        return read(given, **options).election
    for name in options:
        raise InvalidInput.at(name, "this election has been read already; give that to `read`")
    return given.election if isinstance(given, Reading) else given


def split_options(keywords: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Split keyword arguments into the options of `read` and all the others."""
    options = {name: value for name, value in keywords.items() if name in READING_OPTIONS}
    return options, {name: value for name, value in keywords.items() if name not in options}
