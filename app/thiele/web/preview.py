"""A part of the home page: how a file is read, and what is still open. Nothing is stored."""

import json
from dataclasses import fields
from typing import Any

from fastapi import APIRouter, Response

from thiele.api.backend import Backend
from thiele.api.handling.bodies import Upload, Uploaded
from thiele.api.isolation.work import Work
from thiele.base.errors import Ambiguous, InvalidInput
from thiele.formats.files import read_bytes
from thiele.formats.reading import Reading, ReadOptions, best_first
from thiele.formats.tables.layout import Layout
from thiele.formats.tables.reader import TableReader, given_layout
from thiele.store import elections
from thiele.web import excerpt
from thiele.web.rendering import PageRoute, rendered

router = APIRouter(route_class=PageRoute)

_OPTIONS = {each.name: each.metadata for each in fields(ReadOptions)}
_SET_BY_ROLES = {
    *("shape", "header", "column", "transpose", "layout", "ignore_columns", "ignore_rows"),
    *("voter_column", "candidate_column", "value_column", "weight_column"),
}
"""What these options say, the sheet shows and a click changes."""
_MOST_TOTALS = 30
Given = dict[str, list[str]]


@router.post("/preview")
async def preview(work: Work, file: Uploaded, edit: str = "") -> Response:
    """With a `layout`, its roles are kept, but for the one that `edit` changes."""
    query = work.request.query_params
    given = {name: values for name in _OPTIONS if any(values := query.getlist(name))}
    return await work.run(_preview, file, given, edit)


def _preview(backend: Backend, file: Upload, given: Given, edit: str) -> Response:
    readers: list[TableReader] = []
    reading = problem = roles = None
    try:
        if (roles := given_layout(ReadOptions(layout=file.layout))) is not None:
            roles = excerpt.edited(roles, edit)
            given = {name: values for name, values in given.items() if name not in _SET_BY_ROLES}
        reading = _read(file, given, roles, readers)
    except InvalidInput as error:
        problem = error
    question = problem if isinstance(problem, Ambiguous) else None
    layout = readers[-1].layout if readers else None
    context: dict[str, Any] = {
        "filename": file.filename,
        "error": None if question else problem,
        "question": question,
        "election": reading and elections.summary(reading.election, reading.to_json()),
        "totals": reading and _totals(reading),
        "options": _OPTIONS,
        "given": given,
        "offered": _offered(given, reading, question),
        "sheet": layout and excerpt.of(readers[-1].sheet, layout),
        "layout": layout and json.dumps(layout.to_json()),
        "added": [name for name, content in file.companions._asdict().items() if content],
        "is_edited": roles is not None,
    }
    return rendered("preview.html", **context)


def _read(file: Upload, given: Given, roles: Layout | None, readers: list[TableReader]) -> Reading:
    """A question with a likely answer is not asked. That answer joins `given`, and is shown."""

    def on_table(reader: TableReader) -> None:
        readers.append(reader)
        if roles is not None:
            reader.start_from(roles)

    options = {
        name: values if _OPTIONS[name]["many"] else values[0] for name, values in given.items()
    }
    try:
        return read_bytes(
            file.data, file.filename, ReadOptions.of(**options), file.companions, on_table
        )
    except Ambiguous as question:
        if question.likely is None or question.option in given:
            raise
        given[question.option] = [question.likely]
    return _read(file, given, roles, readers)


def _offered(given: Given, reading: Reading | None, question: Ambiguous | None) -> list[str]:
    """The options that this file raises: those answered so far, and those that a notice names."""
    notices = reading.election.notices if reading else ()
    raised = {name for each in notices for name in each.facts.get("options", ())} - _SET_BY_ROLES
    if reading is not None and reading.shape == "grid":
        raised.discard("candidates")
    asked = question and question.option
    return [
        name for name in _OPTIONS if name in (*given, *raised) and name not in (asked, "transpose")
    ]


def _totals(reading: Reading) -> list[tuple[str, float]]:
    """The names and totals of the leading candidates, the best first."""
    names = {each.id: each.name for each in reading.election.candidates}
    return [(names[id_], total) for id_, total in best_first(reading)[:_MOST_TOTALS]]
