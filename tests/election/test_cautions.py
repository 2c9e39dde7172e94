"""Warnings from reading reach the result, and name nobody."""

import pytest

import thiele
from thiele.base.errors import quoted
from thiele.election.cautions import public_warnings

FOUR_TIMES = b"Email,Ann,Bob\n" + b"eve@example.org,x,\n" * 4 + b"joe@example.org,,x\n"


def test_a_voter_counted_four_times_reaches_the_result():
    assert thiele.elect(thiele.read(FOUR_TIMES), 1).warnings == (
        "1 voter has more than one row, 4 in all. Every row was counted.",
    )


@pytest.mark.parametrize(
    ("content", "options", "public"),
    [
        (
            "Ann,Bob\nyes,ask Secret\nyes,no\n",
            {"approve": ["yes"], "candidates": ["Ann", "Bob"]},
            "Some answers were not counted as approval.",
        ),
        (
            "Id,Choices\n1,Ann;Bob\n2,Ann;Secret\n3,Bob\n",
            {"candidates": ["Ann", "Bob"], "shape": "checkbox"},
            "1 names on ballots are not among the candidates, and were left out.",
        ),
        (
            "Id,Choices\n1,Ann;Bob\n2,Ann;Secret\n3,Bob;SECRET\n",
            {"candidates": ["Ann", "Bob"], "shape": "checkbox"},
            "1 other spellings of names were merged.",
        ),
        (
            "NAME: a\nDIMENSION: 2\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 1 1\nSecret\n",
            {},
            "Everything after the coordinates is ignored.",
        ),
    ],
)
def test_only_the_owner_sees_what_a_warning_quotes(content, options, public):
    reading = thiele.read(content.encode(), **options)
    warnings = thiele.elect(reading, 1).warnings
    assert "secret" in " ".join(reading.election.warnings).lower()
    assert (public in warnings, "secret" in " ".join(warnings).lower()) == (True, False)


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
