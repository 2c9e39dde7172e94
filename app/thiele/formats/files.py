"""Reading an upload: its first file in whichever format, and then any second files."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from thiele.base.errors import Ambiguous, InvalidInput
from thiele.election.model import check_text
from thiele.formats import preflib
from thiele.formats.archives import unpacked
from thiele.formats.gaps import check_applies
from thiele.formats.readers import READERS
from thiele.formats.reading import Reading, ReadOptions
from thiele.formats.sheets import Opened, opened
from thiele.formats.tables.labels import PARTS
from thiele.formats.text import decode

# The reader of tables is large, so it is imported only for a file that holds a table.
if TYPE_CHECKING:
    from thiele.formats.second_files import OnTable, SecondFile


class Companions(NamedTuple):
    """Further files that go with the ballots or the costs."""

    stakes: bytes | None = None
    """The `.dat` file of a PrefLib file."""
    projects: bytes | None = None
    sites: bytes | None = None
    clients: bytes | None = None


def read_bytes(
    data: bytes,
    filename: str,
    options: ReadOptions,
    companions: Companions | None = None,
    on_table: "OnTable" = lambda part, reader: None,
) -> Reading:
    companions, seconds = companions or Companions(), {}
    for part in PARTS:
        if (content := getattr(companions, part)) is not None:
            from thiele.formats.second_files import SecondFile

            seconds[part] = SecondFile(part, content, options, on_table)
        elif getattr(options, f"{part}_options") is not None:
            raise InvalidInput.at(f"{part}_options", f"there is no file {part}")
    own = replace(options, projects_options=None, sites_options=None, clients_options=None)
    file = opened(data, filename, own)
    read = partial(_read_first, file, companions.stakes, seconds.get("sites"), on_table)
    # If a second file has no `decimal_mark` of its own, the upload's mark is meant for that file. The
    # first file then gets the mark only if it is ambiguous without it.
    is_for_the_first = all(each.has_own_mark for each in seconds.values())
    try:
        reading = read(own if is_for_the_first else replace(own, decimal_mark=None))
    except Ambiguous as question:
        if is_for_the_first or question.option != "decimal_mark" or own.decimal_mark is None:
            raise
        for each in seconds.values():
            each.shares_its_mark = True
        reading = read(own)
    for each in seconds.values():
        reading = each.added_to(reading)
    if options.unit is None:
        return reading
    return replace(
        reading, election=replace(reading.election, unit=check_text(options.unit, "unit"))
    )


def _read_first(
    file: Opened,
    stakes: bytes | None,
    sites: "SecondFile | None",
    on_table: "OnTable",
    options: ReadOptions,
) -> Reading:
    if stakes is not None and file.format != "preflib":
        raise InvalidInput("stakes go only with a PrefLib file")
    if isinstance(file.content, str):
        options.require_only(READERS[file.format].options, f"a {file.format} file")
        if file.format == "preflib":
            companion = None if stakes is None else decode(unpacked(stakes, "")[0], None).text
            reading = preflib.read(file.content, options, companion, file.suffix)
        else:
            reading = READERS[file.format].read(file.content, options)
    else:
        from thiele.formats.tables.reader import TableReader

        reader = TableReader(file.content, options)
        on_table(None, reader)
        try:
            reading = reader.read(None if sites is None else sites.as_points)
        except Ambiguous as question:
            # Beside a file of sites, a table with coordinates holds the clients.
            if sites is None or question.option != "shape" or "points" not in question.choices:
                raise
            return _read_first(file, stakes, sites, on_table, replace(options, shape="points"))
    kind = reading.election.require_voters().kind
    if options.kind not in (None, kind):
        raise InvalidInput.at(
            "kind",
            f"this {file.format} file holds an election of the kind {kind}, not {options.kind}",
        )
    check_applies(options.gaps, kind)
    return replace(reading, format=file.format, encoding=file.encoding).telling_first(*file.notices)
