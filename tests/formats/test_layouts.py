"""What a reading says of itself, how it is corrected, and the exports of known products."""

import io
import json

import openpyxl
import pytest

import thiele
from tests.support.servers import command

SHEET = b"Our vote\nName,Ash,Elm,Dues,Total\nAda,x,,x,2\nBo,,x,x,2\nCy,x,x,x,3\nSumma,2,2,3,7\n"


def read(text, **options):
    return thiele.read(text.encode() if isinstance(text, str) else text, **options)


def warned(reading):
    return " ".join(reading.election.warnings)


def test_a_reading_shows_its_work():
    told = read(SHEET).to_json()
    assert told["totals"] == {"Ash": 2, "Elm": 2, "Dues": 3}
    assert [(each["first"], each["last"], each["role"]) for each in told["layout"]["rows"]] == [
        (1, 1, "title"),
        (2, 2, "header"),
        (3, 5, "ballot"),
        (6, 6, "total"),
    ]
    assert [each["role"] for each in told["layout"]["columns"]] == ["voter", "candidate", "total"]
    assert told["left_out"] == [
        {"what": "line 1", "reason": "a title"},
        {"what": "line 6", "reason": "it is the sum of the other rows"},
        {"what": "column 5 (Total)", "reason": "it is the sum of the other columns"},
    ]


def test_a_layout_or_a_short_option_corrects_a_reading():
    layout = read(SHEET).layout
    short = read(SHEET, layout=layout, ignore_columns="Dues", ignore_rows="4-5")
    layout["columns"][1]["last"] = 3
    layout["columns"].append({"first": 4, "role": "fact"})
    assert read(SHEET, layout=layout).totals == {"Ash": 2, "Elm": 2}
    assert short.totals == {"Ash": 1, "Elm": 0}
    assert read(SHEET, ignore_columns="Dues;Total", ignore_rows="3,6").totals == {
        "Ash": 1,
        "Elm": 2,
    }
    turned = read("Name,Ada,Bo,Cy\nAsh,x,x,\nElm,,x,\nNote,,,\n", transpose=True, ignore_rows=4)
    assert (turned.totals, turned.election.voter_count) == ({"Ash": 2, "Elm": 1}, 3)
    ticked = "Name,Picks\nAda,Ash~Elm\nBo,Elm\n"
    assert read(ticked, separator="~").totals == {"Ash": 1, "Elm": 2}


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda layout: layout["rows"].pop(), "line 6 has no role"),
        (lambda layout: layout["columns"].pop(0), "column 1 has no role"),
        (lambda layout: layout["rows"][0].update(last=2), "two roles"),
        (lambda layout: layout["rows"][0].update(role="candidate"), r"rows\[0\].role"),
        (
            lambda layout: layout["rows"][3].update(role="ballot"),
            "line 6, 'Ash': '2' is not a known",
        ),
        (lambda layout: layout["columns"][0].update(role="choice"), "do not go together"),
        (lambda layout: layout["columns"][1].update(role="fact"), "nothing has a role"),
        (lambda layout: layout.update(marks={}), "'x' is not a known mark"),
        (lambda layout: layout.update(kind=None), "kind"),
        (lambda layout: layout.update(guess=True), "unknown field"),
    ],
)
def test_a_layout_that_does_not_fit_is_refused_and_nothing_is_guessed(change, named):
    layout = read(SHEET).layout
    change(layout)
    with pytest.raises(thiele.InvalidInput, match=named):
        read(SHEET, layout=layout)


def test_an_option_that_disagrees_with_the_layout_is_refused():
    with pytest.raises(thiele.InvalidInput, match="disagrees"):
        read(SHEET, layout=read(SHEET).layout, transpose=True)


@pytest.mark.parametrize("voters", [("a@x.example", "b@x.example", "A@x.example"), (17, 4, 17)])
def test_repeated_voters_are_named_by_line(voters):
    text = "Voter,Ash,Elm\n{},x,\n{},x,\n{},,x\n".format(*voters)
    assert "1 voter has more than one row, 2 in all: lines 2, 4." in warned(read(text))
    totals = [read(text, repeats=each).totals for each in ("all", "first", "last")]
    assert [tuple(each.values()) for each in totals] == [(2, 1), (2, 0), (1, 1)]
    assert "Only the last counts, and not lines 2." in warned(read(text, repeats="last"))


def test_a_long_table_of_many_voters_finds_its_repeats_and_its_lines():
    rows = [f'voter {n},{"x" * (n % 2)},x,"a\nb"' for n in range(25_000)]
    text = "\n".join(["Voter,Ash,Elm,Comments", *rows, "VOTER 7,,x,"])
    assert "lines 16, 50002." in warned(read(text))
    assert read(text, repeats="last").totals == {"Ash": 12_499, "Elm": 25_000}


RANKED = {"Ash": 4, "Elm": 1, "Oak": 2}
"""Ash > Elm; Oak, then an overvote; a skipped rank, then Ash."""
PRODUCTS = {
    "Minneapolis": (
        "Precinct,1ST CHOICE MAYOR,2ND CHOICE MAYOR,3RD CHOICE MAYOR,COUNT\n"
        "W-1,Ash,Elm,undervote,1\nW-1,Oak,overvote,Ash,1\nW-2,skipped,Ash,Ash,1\n",
        {"kind": "ranking"},
        RANKED,
    ),
    "ES&S": (
        "Cast Vote Record,Precinct,Ballot Style,Rep. 1st Choice District 2,Rep. 2nd Choice District 2\n"
        "1,A,S,Ash (5471),Elm\n2,A,S,Oak,Ash|Elm\n3,B,S,undervote,Ash\n",
        {"kind": "ranking"},
        RANKED,
    ),
    "long": (
        "ballot_id,rank,choice\n1,1,Ash\n1,2,Elm\n2,1,Oak\n2,2,$OVERVOTE\n2,3,Ash\n3,1,$UNDERVOTE\n3,2,Ash\n",
        {},
        RANKED,
    ),
    "Dominion": (
        "Town,5.10,,,,,\n,"
        + ',"Mayor (Number of positions=1, Number of ranks=2)"' * 6
        + "\n,,Ash(1),Elm(1),Oak(1),Ash(2),Elm(2),Oak(2)\nCvrNumber,TabulatorNum,,,,,,\n"
        "1,1,1,0,0,0,1,0\n2,1,0,0,1,1,1,0\n3,1,0,0,0,1,0,0\n",
        {},
        RANKED,
    ),
    "Qualtrics ranks": (
        "StartDate,Progress,Q1_1,Q1_2,Q1_3,Q1_3_TEXT\n"
        "Start Date,Progress,Rank them - Ash,Rank them - Elm,Rank them - Oak,Rank them - Oak - Text\n"
        + ",".join(
            f'"{{""ImportId"":""{id_}""}}"'
            for id_ in ("startDate", "progress", "QID1_1", "QID1_2", "QID1_3", "QID1_3_TEXT")
        )
        + "\n2026-03-01 09:00,100,1,2,,\n2026-03-01 09:01,100,,,1,yes\n2026-03-01 09:02,50,1,,,\n",
        {"kind": "ranking"},
        RANKED,
    ),
    "Snapshot ranks": (
        "address,choice.1,choice.2,voting_power,timestamp\n0xa,2,1,10,1700000001\n0xb,1,2,0.5,1700000002\n",
        {"kind": "ranking"},
        {"1": 0.5, "2": 10},
    ),
    "Snapshot shares": (
        "address,choice.1,choice.2,voting_power,timestamp\n0xa,300,100,8,1700000001\n0xb,,1,2,1700000002\n",
        {},
        {"1": 6, "2": 4},
    ),
    "Pol.is votes": (
        "timestamp,datetime,comment-id,voter-id,vote\n1000,a,0,0,-1\n999,b,0,0,1\n5,c,1,0,0\n7,d,1,0,1\n8,e,1,1,1\n",
        {},
        {"0": 0, "1": 2},
    ),
    "SurveyMonkey without ids": (
        "Who?,,Anything else?\nAsh,Elm,Open-Ended Response\nAsh,,no\n,Elm,fine\nAsh,Elm,\n",
        {},
        {"Ash": 2, "Elm": 2},
    ),
    "Doodle in another language": (
        "Avstemning,,\nhttps://doodle.example/poll/a,,\n,mai 2026,juni 2026\n,to 28,ma 1\n"
        "Ada,OK,(OK)\nBo,OK,OK\nAntall,2,1\n",
        {},
        {"mai 2026 to 28": 2, "juni 2026 ma 1": 1},
    ),
    "a tally": (
        "First choice,Second choice,Count\nAsh,Elm,12\nElm,,7\nOak,Ash,0\n",
        {"kind": "ranking"},
        {"Ash": 24, "Elm": 26, "Oak": 0},
    ),
}


@pytest.mark.parametrize("product", PRODUCTS)
def test_a_products_export(product):
    text, options, totals = PRODUCTS[product]
    reading = read(text, **options)
    assert reading.totals == totals
    assert read(text, layout=reading.layout).election.sha256 == reading.election.sha256


@pytest.mark.parametrize("product", ["Minneapolis", "ES&S", "long", "Dominion"])
def test_an_overvote_is_reported(product):
    text, options, _ = PRODUCTS[product]
    assert "ends its ranking" in warned(read(text, **options)).replace("the ranking", "its ranking")


def workbook(rows, change=lambda sheet: None):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(file)
    return file.getvalue()


def test_a_faulty_cell_is_refused_by_its_address_only_if_it_counts():
    rows = [[], [None, "Name", "Ash", "Elm", "Average"], [None, "Ada", 5, 2, "#DIV/0!"]]
    assert read(workbook(rows), kind="utility").totals == {"Ash": 5, "Elm": 2}
    for cell, named in (("#DIV/0!", "the error #DIV/0!"), ("=C3", "a formula with no stored")):
        with pytest.raises(thiele.InvalidInput, match=f"cell D4 holds {named}"):
            read(workbook([*rows, [None, "Bo", 1, cell]]), kind="utility")
    with pytest.raises(thiele.InvalidInput, match="cell B3 holds the error #REF!"):
        read("Name,Ash,Elm\nAda,x,\nBo,#REF!,x\n")


def test_an_error_with_no_code_is_refused_and_names_no_candidate():
    def change(sheet):
        sheet["B4"] = " "
        sheet["B4"].data_type = "e"

    rows = [
        ["Name", "1st choice", "2nd choice"],
        ["Ada", "Ash", "Elm"],
        ["Bo", "Elm", "Ash"],
        ["Cy"],
    ]
    with pytest.raises(thiele.InvalidInput, match="cell B4 holds an error"):
        read(workbook(rows, change), kind="ranking")


def test_hidden_rows_and_merged_marks_are_warned_of():
    def change(sheet):
        sheet.row_dimensions[3].hidden = sheet.column_dimensions["C"].hidden = True
        sheet.merge_cells("B2:C2")

    reading = read(workbook([["Voter", "Ash", "Elm"], ["Ada", "x"], ["Bo", None, "x"]], change))
    assert reading.totals == {"Ash": 1, "Elm": 1}
    for named in ("rows were counted: 3.", "columns were counted: C.", "each: B2:C2."):
        assert named in warned(reading)


@pytest.mark.parametrize("server", ["sqlite"], indirect=True)
def test_the_service_gives_and_takes_a_layout(api):
    def imported(**how):
        return api.post("/v1/elections/import", **how).raise_for_status().json()

    first = imported(content=SHEET, params={"ignore_columns": "Dues"})
    assert first["reading"]["totals"] == {"Ash": 2, "Elm": 2}
    layout = json.dumps(first["reading"]["layout"])
    assert imported(content=SHEET, params={"layout": layout})["sha256"] == first["sha256"]
    assert imported(files={"file": SHEET}, data={"layout": layout})["sha256"] == first["sha256"]


def test_the_command_gives_and_takes_a_layout(tmp_path):
    (tmp_path / "votes.csv").write_bytes(SHEET)
    told = command("elect", tmp_path / "votes.csv", "--dry-run", "--ignore-columns", "Dues").stdout
    assert "Approvals:\n  Ash: 2\n  Elm: 2\nLeft out:\n  line 1: a title\n" in told
    # PowerShell saves a command's output in this encoding.
    (tmp_path / "layout.json").write_text(told.partition("--layout: ")[2], "utf-16")
    again = command(
        "elect", tmp_path / "votes.csv", "--dry-run", "--layout", tmp_path / "layout.json"
    )
    assert again.stdout == told


def test_dashes_under_the_header_are_no_ballot():
    reading = read(b"Voter,1st choice,2nd choice\n-,,\nA,Ash,Elm\nB,Elm,\nC,Ash,\n", kind="ranking")
    assert (reading.election.voter_count, reading.totals) == (3, {"Ash": 2, "Elm": 1})


def test_a_slip_in_a_name_and_a_missing_rank_are_told():
    rows = "ballot_id,rank,choice\n1,1,Zoë\n1,2,Ash\n2,1,Zoe\n2,,Ash\n"
    told = warned(read(rows.encode()))
    assert "counted apart: 'Zoe' and 'Zoë'." in told
    assert "1 row names a candidate but no rank, which leaves it unranked: 5." in told


def test_a_long_table_in_the_order_of_ranks_keeps_its_voters_together():
    names, voters = ["Ash", "Elm", "Oak"], 30_000
    rows = [f"{v},{r + 1},{names[(v + r) % 3]}" for r in range(2) for v in range(voters)]
    reading = read("\n".join(["ballot_id,rank,choice", *rows]).encode())
    assert (reading.election.voter_count, reading.totals) == (voters, dict.fromkeys(names, voters))


def test_subtotals_under_one_title_and_a_candidate_that_a_total_takes_in():
    rows = ["Voter,A,B,Celkem,C,D,Celkem", "Ada,1,2,3,4,0,4", "Bo,5,0,5,1,1,2", "Cy,2,2,4,0,3,3"]
    assert list(read("\n".join(rows).encode(), kind="utility").totals) == list("ABCD")
    rows = ["Voter,A,B,Ward,Total", "Ada,1,2,3,6", "Bo,5,0,4,9", "Cy,2,2,1,5", "Di,0,1,2,3"]
    assert list(read("\n".join(rows).encode(), kind="utility").totals) == ["A", "B", "Ward"]
