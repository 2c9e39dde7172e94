"""Small files of each kind of fault that real spreadsheets have shown."""

import json
from pathlib import Path

import pytest

import thiele
from tests.formats.samples import SAMPLES
from tests.formats.test_public_files import NEEDS
from tests.support.data import public

SPREADSHEETS = Path(__file__).with_name("spreadsheets")
CASES = json.loads((SPREADSHEETS / "cases.json").read_text())

# The list of cases has 2 here, but the file has one OK in that column, as its own Count row says.
CORRECTED_TOTALS = {"same-with-count.xlsx": {"June 2026 Tue 2 18:00": 1}}


def assert_layout_repeats(source, reading, options):
    layout = json.loads(json.dumps(reading.to_json()["layout"]))
    for beside in ({}, options) if layout else ():
        again = thiele.read(source, layout=layout, **beside)
        assert (again.election.sha256, again.layout) == (reading.election.sha256, layout)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_each_case_is_read_right_with_no_question(case):
    path = SPREADSHEETS / case["file"]
    if "refusal_mentions" in case:
        with pytest.raises(thiele.InvalidInput, match=case["refusal_mentions"]):
            thiele.read(path, **case["options"])
        return
    reading, right = thiele.read(path, **case["options"]), case["right"]
    election = reading.election
    assert election.kind == right["kind"]
    assert election.voter_count == right.get("voters", election.voter_count)
    assert len(election.ids) == len(right["candidates"])
    assert right.get("any_names") or set(election.ids) == set(right["candidates"])
    if "totals" in right:
        totals = right["totals"] | CORRECTED_TOTALS.get(case["file"], {})
        if right.get("any_names"):
            totals = dict(zip(election.ids, totals.values()))
        assert reading.totals == totals
    assert_layout_repeats(path, reading, case["options"])


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_samples_layout_repeats_its_reading(sample):
    content, options, _ = SAMPLES[sample]
    reading = thiele.read(content.encode(), **options)
    assert (reading.layout is not None) == (reading.format in ("csv", "tsv"))
    assert_layout_repeats(content.encode(), reading, options)


@pytest.mark.thorough
def test_the_layouts_of_public_tables_repeat_their_readings_and_fit_in_a_query():
    for path in public("tables").iterdir():
        reading = thiele.read(path, **NEEDS.get(path.name, {}))
        assert_layout_repeats(path, reading, NEEDS.get(path.name, {}))
        assert len(json.dumps(reading.layout)) < 4000
