"""Reading a pandas or Polars data frame, either as a matrix with labels or as a spreadsheet."""

from dataclasses import replace
from typing import Any

import numpy as np

from thiele.base.errors import InvalidInput
from thiele.election.model import check_id
from thiele.formats.files import read_bytes
from thiele.formats.reading import Reading, ReadOptions
from thiele.formats.tables import words
from thiele.formats.tables.cells import says_total, title_words

_FORMAT = "data frame"
_NOT_A_CANDIDATE = (
    *(words.VOTER, words.NAMES_THE_ROW, words.ABOUT_THE_VOTER, words.WEIGHT, words.COUNT),
    *(words.CANDIDATE, words.SURELY_CHOICE),
)


def is_frame(given: object) -> bool:
    return hasattr(given, "columns") and (hasattr(given, "to_csv") or hasattr(given, "write_csv"))


def _row_labels(frame: Any) -> list[str] | None:
    """The frame's index as text. None if it has no index, or has only row numbers, which name no voter."""
    if not hasattr(frame, "index") or frame.index.dtype.kind in "iu":
        return None
    return list(map(str, frame.index))


def is_a_plain_matrix(frame: Any, options: ReadOptions) -> bool:
    """Whether the frame holds only numbers, and no label or option gives a row or column another role.

    Such a frame bypasses the reader of tables, which could take a row or a column for a total by
    chance.
    """
    if options.given_beyond(("kind", "shape", "missing_cost", "unit", "gaps")):
        return not any(isinstance(label, str) for label in frame.columns)
    titles = [title_words(str(label)) for label in frame.columns]
    has_axes = any(each in words.LATITUDE for each in titles) or all(
        any(each in axis for each in titles) for axis in (words.X, words.Y)
    )
    return (
        all(frame[[label]].to_numpy().dtype.kind in "biuf" for label in frame.columns)
        and options.shape in (None, "grid", "lists")
        and not (has_axes and options.kind in (None, "cost"))
        and not any(role.fullmatch(title) for role in _NOT_A_CANDIDATE for title in titles)
        and not any(map(says_total, (*titles, *(_row_labels(frame) or ()))))
    )


def as_array(frame: Any, options: ReadOptions) -> tuple[Any, ReadOptions]:
    if not len(frame) or not len(frame.columns):
        raise InvalidInput("the data frame is empty")
    if len(set(frame.columns)) < len(frame.columns):
        raise InvalidInput("two columns of the data frame have the same label")
    # Column by column, so that whole numbers do not become floats beside a column of floats.
    columns = [frame[label].to_numpy().astype(object) for label in frame.columns]
    if options.shape == "lists":
        return np.column_stack(columns), options
    labels = options.candidates or list(map(str, frame.columns))
    return np.column_stack(columns), replace(options, shape="grid", candidates=labels)


def in_row_order(weights: Any, frame: Any) -> Any:
    """The weights in the order of the frame's rows. A pandas series is matched to the rows by its labels."""
    if not hasattr(weights, "reindex") or not hasattr(frame, "index"):
        return weights
    if weights.index.equals(frame.index):
        return weights
    is_unique = weights.index.is_unique and frame.index.is_unique
    if not is_unique or set(weights.index) != set(frame.index):
        raise InvalidInput.at("weights", "the series and the data frame have different row labels")
    return weights.reindex(frame.index)


def with_voters(reading: Reading, frame: Any) -> Reading:
    labels = _row_labels(frame)
    if labels is None or reading.election.kind != "cost":
        return replace(reading, format=_FORMAT)
    clients = tuple(check_id(label, "the index") for label in labels)
    return replace(reading, format=_FORMAT, election=replace(reading.election, voters=clients))


def read_as_spreadsheet(frame: Any, options: ReadOptions) -> Reading:
    if not hasattr(frame, "to_csv"):
        text = frame.write_csv()
    elif _row_labels(frame) is None:
        text = frame.to_csv(index=False)
    else:
        text = frame.to_csv(index_label=frame.index.name or "voter")
    known = replace(options, format="table", header=options.header or "true")
    return replace(read_bytes(text.encode(), "", known), format=_FORMAT, encoding=None)
