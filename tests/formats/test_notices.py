"""What the readers tell, as data, and the part of it that may be published."""

import json
import re
from dataclasses import fields, replace

import pytest

import thiele
from tests.formats.test_spreadsheet_cases import CASES, SPREADSHEETS
from tests.support.data import ROOT
from thiele.base.notices import Notices
from thiele.formats.reading import ReadOptions
from thiele.formats.tables import apply

FOUR_TIMES = b"Email,Ann,Bob\n" + b"eve@example.org,x,\n" * 4 + b"joe@example.org,,x\n"
READABLE = [case for case in CASES if "refusal_mentions" not in case]
QUOTING = [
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
        "Secret,Ann,Bob\n7,x,\n9,,x\n4,x,x\n",
        {"candidates": ["Ann", "Bob"]},
        "Some columns of numbers were left out.",
    ),
    (
        "NAME: a\nDIMENSION: 2\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 1 1\nSecret\n",
        {},
        "Everything after the coordinates is ignored.",
    ),
]


def test_a_voter_counted_four_times_reaches_the_result():
    reading = thiele.read(FOUR_TIMES)
    [notice] = reading.election.notices
    assert (notice.code, notice.level) == ("repeats-counted", "caution")
    assert notice.facts == {"voters": 1, "rows": 4, "options": ["repeats"]}
    assert thiele.elect(reading, 1).to_json()["notices"] == [
        {
            "code": "repeats-counted",
            "level": "caution",
            "text": "1 voter has more than one row, 4 in all. Every row was counted.",
            "facts": {},
        }
    ]


def test_that_a_column_gave_the_weights_is_a_note():
    election = thiele.read(b"Weight,Ann,Bob\n3,x,\n5,,x\n").election
    assert [(each.code, each.level) for each in election.notices] == [("weight-column", "note")]


@pytest.mark.parametrize(("content", "options", "public"), QUOTING)
def test_only_the_owner_sees_what_a_notice_quotes(content, options, public):
    reading = thiele.read(content.encode(), **options)
    result = thiele.elect(reading, 1)
    assert "secret" in " ".join(reading.election.warnings).lower()
    assert public in result.warnings
    assert "secret" not in json.dumps(result.to_json()["notices"]).lower()


@pytest.mark.parametrize(("content", "options", "public"), QUOTING)
def test_rewording_a_notice_cannot_leak_a_name(content, options, public, monkeypatch):
    def reworded(notices, code, text, *level, **rest):
        for_owner(notices, code, f"Eve Adams, unquoted, wrote this: {text}", *level, **rest)

    for_owner = Notices.for_owner
    monkeypatch.setattr(Notices, "for_owner", reworded)
    reading = thiele.read(content.encode(), **options)
    result = thiele.elect(reading, 1)
    assert "Eve Adams" in " ".join(reading.election.warnings)
    assert (public in result.warnings, "Adams" in json.dumps(result.to_json())) == (True, False)


def test_a_warning_given_as_bare_text_is_kept_and_not_published():
    election = thiele.read(FOUR_TIMES).election
    changed = replace(election, warnings=("Eve Adams voted late.", *election.warnings))
    assert [each.code for each in changed.notices] == ["other", "repeats-counted"]
    assert thiele.elect(changed, 1).notices == thiele.elect(election, 1).notices
    assert replace(election, warnings=()).notices == ()


def test_no_samples_public_text_holds_a_voters_id(monkeypatch):
    ids, compared = set(), 0

    def noting_the_voters(table):
        ids.update(text for column in table.having("voter") for text in column.texts)

    monkeypatch.setattr(apply, "check_cells", noting_the_voters)
    for case in READABLE:
        ids.clear()
        election = thiele.read(SPREADSHEETS / case["file"], **case["options"]).election
        public = json.dumps(
            [each.to_json() for each in election.public_notices], ensure_ascii=False
        )
        # A short number may just as well be a count.
        telling = [id_ for id_ in ids if len(id_) > 2]
        assert [id_ for id_ in telling if re.search(rf"\b{re.escape(id_)}\b", public)] == [], case
        compared += bool(telling and election.notices)
    assert compared >= 10


def test_each_samples_notices_are_documented_and_list_the_options_that_they_name():
    page, options = (ROOT / "docs/formats.md").read_text(), {f.name for f in fields(ReadOptions)}
    rows = [
        line.split("|") for line in page.partition("## Notices")[2].split("\n## ")[0].split("\n")
    ]
    levels = {
        code: level
        for row in rows
        for level, cell in zip(("note", "caution"), row[2:4])
        for code in re.findall(r"`(.+?)`", cell)
    }
    for case in READABLE:
        for each in thiele.read(SPREADSHEETS / case["file"], **case["options"]).election.notices:
            assert levels[each.code] == each.level
            named = options.intersection(re.findall(r"`(\w+)`", each.text))
            assert set(each.facts.get("options", ())) == named, each
