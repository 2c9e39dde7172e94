"""The preview of an upload: how the file is read, and what the user must settle. Nothing is stored."""

import json
from collections.abc import Mapping
from dataclasses import fields
from typing import Any, NamedTuple

from fastapi import APIRouter, Response

from thiele.api.backend import Backend
from thiele.api.handling.bodies import Upload, Uploaded
from thiele.api.isolation.work import Work
from thiele.base.errors import Ambiguous, InvalidInput
from thiele.election.model import check_text
from thiele.formats.files import read_bytes
from thiele.formats.reading import Reading, ReadOptions, best_first
from thiele.formats.second_files import AmbiguousPart, given_options
from thiele.formats.tables.labels import PARTS, Part
from thiele.formats.tables.layout import Layout
from thiele.formats.tables.reader import TableReader, given_layout
from thiele.formats.typed_numbers import plain
from thiele.store import elections
from thiele.web import excerpt, maps, words
from thiele.web.rendering import PageRoute, rendered

router = APIRouter(route_class=PageRoute)

_OPTIONS = {each.name: each.metadata for each in fields(ReadOptions)}
_SET_BY_ROLES = {
    *("shape", "header", "column", "transpose", "layout", "ignore_columns", "ignore_rows"),
    *("voter_column", "candidate_column", "value_column", "weight_column"),
    *("cost_column", "capacity_column", "x_column", "y_column"),
}
"""The reading options that the form does not offer, because the roles of rows and columns set them."""
_OF_SECOND_FILES = {f"{part}_options" for part in PARTS}
_MOST_TOTALS = 30
Given = dict[str, list[str]]
"""The values of each reading option that the request gave, by the option's name."""
Key = Part | None
"""Names one of an upload's tables: the part for a second file, and None for the main file."""


class Shown(NamedTuple):
    """What the preview shows of a second file, such as a table of sites."""

    sheet: excerpt.Excerpt
    with_layout: str
    """The file's encoding and layout, as JSON. The page sends this back when a role is changed."""


@router.post("/preview")
async def preview(work: Work, file: Uploaded, edit: str = "") -> Response:
    """With a `layout`, its roles are kept, but for the one that `edit` changes.

    `edit` is as in `column:3:weight`, or `sites:column:3:cost` for a second file.
    """
    query = work.request.query_params
    given = {name: values for name in _OPTIONS if any(values := query.getlist(name))}
    return await work.run(_preview, file, given, edit)


@router.get("/number")
def read_number(typed: str, label: str) -> dict[str, str]:
    """A number from a form's field, as the API takes it. The page asks only if it is not plain."""
    return {"plain": plain(check_text(typed, "typed"), check_text(label, "label"))}


def _preview(backend: Backend, file: Upload, given: Given, edit: str) -> Response:
    readers: dict[Key, TableReader] = {}
    roles: dict[Key, Layout] = {}
    reading = problem = None
    try:
        roles = _roles(file, given, edit)
        if None in roles:
            given = {name: values for name, values in given.items() if name not in _SET_BY_ROLES}
        reading = _read(file, given, roles, readers)
    except InvalidInput as error:
        problem = error
    question = problem if isinstance(problem, Ambiguous) else None
    layout = readers[None].layout if None in readers else None
    seconds = _seconds(readers, given, roles)
    context: dict[str, Any] = {
        "filename": file.filename,
        "error": None if question else problem,
        "question": question,
        "answers": question and _answers(question),
        "election": reading and elections.summary(reading.election, reading.to_json()),
        "totals": reading and _totals(reading),
        "points": reading and maps.sketched(reading.election),
        "options": _OPTIONS,
        "given": given,
        "offered": _offered(given, reading, question),
        "sheet": layout and excerpt.of(readers[None].sheet, layout),
        "seconds": seconds,
        "layout": layout and json.dumps(layout.to_json()),
        "added": [name for name, content in file.companions._asdict().items() if content],
        "is_edited": None in roles,
    }
    return rendered("preview.html", **context)


def _roles(file: Upload, given: Given, edit: str) -> dict[Key, Layout]:
    """The layouts whose roles a person has set, with this request's `edit` made."""
    texts: dict[Key, str | None] = {None: file.layout}
    for part in PARTS:
        own = given_options(part, given.get(f"{part}_options", [None])[0])
        texts[part] = ReadOptions.of(**own).layout
    edited, _, rest = edit.partition(":")
    edits: dict[str | None, str] = {edited: rest} if edited in PARTS else {None: edit}
    return {
        key: excerpt.edited(layout, edits.get(key, ""), key)
        for key, text in texts.items()
        if (layout := given_layout(ReadOptions(layout=text))) is not None
    }


def _read(
    file: Upload, given: Given, roles: Mapping[Key, Layout], readers: dict[Key, TableReader]
) -> Reading:
    """Read the upload, and put the reader of each table that is opened into `readers`.

    If a question about the file has a likely answer, the user is not asked. The answer is added to `given`,
    so that the page shows it.
    """

    def on_table(key: Key, reader: TableReader) -> None:
        readers[key] = reader
        if key in roles:
            reader.start_from(roles[key])

    options = {
        name: values if _OPTIONS[name]["many"] else values[0] for name, values in given.items()
    }
    try:
        return read_bytes(
            file.data, file.filename, ReadOptions.of(**options), file.companions, on_table
        )
    except Ambiguous as question:
        if question.likely is None or question.option in (*given, *_OF_SECOND_FILES):
            raise
        given[question.option] = [question.likely]
    return _read(file, given, roles, readers)


def _seconds(
    readers: Mapping[Key, TableReader], given: Given, roles: Mapping[Key, Layout]
) -> dict[Part, Shown]:
    """What to show of each second file that was opened. An edited file's layout is added to `given`."""
    shown = {}
    for part, reader in readers.items():
        if part is not None and (layout := reader.layout) is not None:
            name = f"{part}_options"
            own = given_options(part, given.get(name, [None])[0])
            # The layout replaces every reading option except the encoding.
            text = json.dumps({"encoding": own.get("encoding"), "layout": layout.to_json()})
            shown[part] = Shown(excerpt.of(reader.sheet, layout, part), text)
            if part in roles:
                given[name] = [text]
    return shown


def _answers(question: Ambiguous) -> list[tuple[str, str]]:
    """Each possible answer, as a pair of the option's value and its label."""
    asked = question.question if isinstance(question, AmbiguousPart) else question
    labels = (words.choice(asked.option, choice) for choice in asked.choices)
    return list(zip(question.choices, labels, strict=True))


def _offered(given: Given, reading: Reading | None, question: Ambiguous | None) -> list[str]:
    """The reading options that get a field: those given so far, and those that a notice names."""
    notices = reading.election.notices if reading else ()
    raised = {name for each in notices for name in each.facts.get("options", ())} - _SET_BY_ROLES
    if reading is not None and reading.shape == "grid":
        raised.discard("candidates")
    asked = question and question.option
    return [
        name
        for name in _OPTIONS
        if name in (*given, *raised) and name not in (asked, "transpose", *_OF_SECOND_FILES)
    ]


def _totals(reading: Reading) -> list[tuple[str, float]]:
    """The names and totals of the leading candidates, the best first."""
    names = {each.id: each.name for each in reading.election.candidates}
    return [(names[id_], total) for id_, total in best_first(reading)[:_MOST_TOTALS]]
