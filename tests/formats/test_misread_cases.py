"""Small files of each kind that was once misread in silence, or refused though it could be read."""

import json
from pathlib import Path

import pytest

import thiele

FOLDER = Path(__file__).with_name("misread")
CASES = json.loads((FOLDER / "cases.json").read_text())
PARTS = ("projects", "sites", "clients")
WARNED = {
    "zone-number-counted-as-site-1.csv": (["TAZ"], {"voter_column": "TAZ"}),
    "second-file-columns-dropped-1.csv": (
        ["Daily_Capacity", "Construction_Cost"],
        {"sites_options": {"capacity_column": "Daily_Capacity", "cost_column": "Construction"}},
    ),
    "second-file-columns-dropped-3.csv": (
        ["total_population"],
        {"clients_options": {"weight_column": "total_population"}},
    ),
}
"""The cases that get a caution in place of a question: what it must name, and the options that settle it."""


def is_right(reading, right):
    election, tolerance = reading.election, right.get("tolerance", 1e-9)
    found = {
        "kind": election.kind,
        "candidates": sorted(election.ids),
        "names": [each.name for each in election.candidates],
        "default_budget": election.default_budget,
    }
    figures = {
        "totals": reading.totals,
        "costs": {each.id: each.cost for each in election.candidates},
        "capacities": {each.id: each.capacity for each in election.candidates},
        "weights_sum": election.total_weight,
    }
    right = right | {"candidates": sorted(right["candidates"])}
    return (
        right["voters"] in (len(election.counts), election.voter_count)
        and all(found[name] == right[name] for name in found.keys() & right)
        and all(
            figures[name] == pytest.approx(right[name], rel=tolerance)
            for name in figures.keys() & right
        )
    )


def answered(path, options, right, questions_left):
    """The reading that some answer to each question makes right, with its options. None if none does."""
    try:
        reading = thiele.read(path, **options)
    except thiele.Ambiguous as question:
        for choice in question.choices if questions_left else ():
            if found := answered(
                path, options | {question.option: choice}, right, questions_left - 1
            ):
                return found
        return None
    except thiele.InvalidInput:
        return None
    return (reading, options) if is_right(reading, right) else None


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_each_case_is_read_right_at_once_or_after_its_questions(case):
    path = FOLDER / case["file"]
    options = {
        name: FOLDER / each if name in PARTS else each for name, each in case["options"].items()
    }
    if case["file"] in WARNED:
        names, settling = WARNED[case["file"]]
        notices = thiele.read(path, **options).election.notices
        cautions = " ".join(each.text for each in notices if each.level == "caution")
        assert case["may_ask"]
        assert [name for name in names if name not in cautions] == []
        options |= settling
    found = answered(path, options, case["right"], questions_left=3 if case["may_ask"] else 0)
    assert found, thiele.read(path, **options).to_json()

    reading, options = found
    layouts = {f"{part}_options": {"layout": each.layout} for part, each in reading.files.items()}
    for name in layouts.keys() & options:
        given = options[name] if isinstance(options[name], dict) else json.loads(options[name])
        layouts[name]["encoding"] = given.get("encoding")
    again = thiele.read(path, **options | layouts | {"layout": reading.layout})
    assert (again.election.sha256, again.election.candidates) == (
        reading.election.sha256,
        reading.election.candidates,
    )
