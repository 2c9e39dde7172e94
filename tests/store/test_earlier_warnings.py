"""What earlier releases stored as text is served as notices, and is published without names."""

import pytest

from thiele.base.errors import quoted
from thiele.store.earlier_warnings import published, with_notices

STORED = [
    "1 voters in {0} have more than one row. Every row was counted.",
    "1,204 voters in {0} have more than one row. Every row was counted.",
    "3 voters in {0} have more than one row, up to 1,000 each. Every row was counted.",
    "Not counted as approval: {0}, {0}. The option `approve` lists what is.",
    "2 other spellings were merged, such as {0} with {0}.",
    "2 names are not among `candidates`, and were left out: {0}, {0}.",
    "{0} was read as one option. The option `candidates` can say otherwise.",
    "{0} was read as two options. If it is one, list the `candidates`.",
    "Each row pairs a voter in {0} with a candidate in {0}.",
    "The column {0} gives the voters' weights. If it should not, set `weight_column` to none.",
    "The column {0} says which points are candidates. Distances are haversine, in km.",
    "The sheet {0} was skipped as notes.",
    "Everything from {0} on is ignored.",
]


def public_warnings(warnings):
    return tuple(each["text"] for each in published(warnings))


@pytest.mark.parametrize(
    "secret",
    ["Secret", "O'Secret", "'\" Secret", "Secret " * 30, "a' have more than one row, Secret"],
)
def test_stored_warnings_lose_their_quotations_and_keep_their_sense(secret):
    stored = [text.format(quoted(secret)) for text in STORED]
    public = public_warnings(stored)
    assert len(public) == len(stored)
    assert [each for each in public if "Secret" in each or "…" in each] == []
    assert public_warnings(public) == public
    assert public_warnings([f"A new warning about {quoted(secret)}."]) == ("A new warning about …",)


def test_a_warning_that_quotes_nothing_is_kept_once():
    kept = 'Withdrawn, and left out: Jo "Red" O\'Neill.', "Line 3 was skipped as totals."
    assert public_warnings(kept * 2) == kept


def test_a_stored_summary_and_its_reading_get_notices_from_their_text():
    warnings = [STORED[0].format("'Email'"), STORED[9].format("'Stake'")]
    summary = with_notices({"warnings": warnings, "reading": {"warnings": warnings}})
    assert summary["notices"] == [
        {"code": "other", "level": level, "text": text, "facts": {}}
        for level, text in zip(("caution", "note"), warnings)
    ]
    assert summary["reading"]["notices"] == summary["notices"]
