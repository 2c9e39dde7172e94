import csv
import gzip
import io
import zipfile

import openpyxl
import pytest
from odf import opendocument, table, text

import thiele
from tests.formats.samples import APPROVALS, PABULIB, PREFLIB, SAMPLES
from thiele import parse_election


def zipped(data, name="ballots"):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, data)
    return file.getvalue()


SPELLINGS = {
    "plain": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "windows": lambda text: text.replace("e\u0308", "ë").replace("\n", "\r\n").encode("cp1252"),
    "old mac lines": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "trailing spaces": lambda text: text.replace("\n", " \n").encode(),
    "no last line end": lambda text: text.rstrip("\n").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "zip": lambda text: zipped(text.encode()),
}


@pytest.mark.parametrize("sample", SAMPLES)
def test_every_spelling_gives_the_election(sample):
    content, options, expected = SAMPLES[sample]
    wanted = parse_election(expected)
    for spelling, spell in SPELLINGS.items():
        election = thiele.read(spell(content), **options).election
        assert (election.ids, election.kind, election.sha256) == (
            wanted.ids,
            wanted.kind,
            wanted.sha256,
        ), spelling


def xlsx(**sheets):
    workbook, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    workbook.save(file)
    return file.getvalue()


def ods(rows):
    document = opendocument.OpenDocumentSpreadsheet()
    sheet = table.Table(name="Votes")
    file = io.BytesIO()
    for cells in rows:
        sheet.addElement(row := table.TableRow())
        for content in cells:
            row.addElement(cell := table.TableCell(valuetype="string"))
            cell.addElement(text.P(text=content))
    document.spreadsheet.addElement(sheet)
    document.write(file)
    return file.getvalue()


def test_workbooks():
    rows = list(csv.reader(SAMPLES["marks"][0].splitlines()))
    typed = [
        ["id", "Ann", "Bob", "Zoë"],
        [1, True, 1, 0],
        [2, False, 1.0, 1],
        [3, None, 0, 1],
        [4, 0, 0, 0],
    ]
    for data, format in (
        (xlsx(votes=rows), "xlsx"),
        (xlsx(votes=typed), "xlsx"),
        (ods(rows), "ods"),
    ):
        reading = thiele.read(data)
        assert (reading.format, reading.election.sha256) == (
            format,
            parse_election(APPROVALS).sha256,
        )
    assert "notes" in thiele.read(xlsx(notes=[["Read me"]], votes=typed)).election.warnings[0]
    two = xlsx(draft=typed[:2], votes=typed)
    with pytest.raises(thiele.Ambiguous) as refusal:
        thiele.read(two)
    assert (refusal.value.option, refusal.value.choices) == ("sheet", ["draft", "votes"])
    assert thiele.read(two, sheet="Votes").election.voter_count == 4


def test_the_reading_says_what_was_used_ignored_and_assumed():
    told = thiele.read(SAMPLES["marks"][0].encode()).to_json()
    assert (told["format"], told["encoding"], told["shape"], told["kind"]) == (
        "csv",
        "utf-8",
        "grid",
        "approval",
    )
    assert (told["columns_used"], told["columns_ignored"]) == (
        ["Ann", "Bob", "Zoë"],
        ["Name", "Comments"],
    )
    assert [
        word for word in ("title", "totals", "If need be") if word not in " ".join(told["warnings"])
    ] == []


def test_names_and_sizes_come_from_the_file():
    election = thiele.read(SAMPLES["blt"][0].encode()).election
    assert ([each.name for each in election.candidates], election.name) == (
        ['A "x"', "B", "C"],
        "Title",
    )
    assert thiele.elect(election).members == ("1", "2")


def test_a_legacy_code_page_is_told_and_can_be_named():
    data = "Imię,Łódź,Żółć gęślą\nPaweł,x,\nMałgorzata,x,x\n".encode("cp1250")
    assert "`encoding`" in thiele.read(data).election.warnings[0]
    assert thiele.read(data, encoding="cp1250").election.ids == ("Łódź", "Żółć gęślą")


def test_western_accents_need_no_option_and_a_stray_byte_is_no_code_page():
    assert thiele.read("id,Roë Rîfô,Café\n1,x,\n".encode("cp1252")).election.ids == (
        "Roë Rîfô",
        "Café",
    )
    with pytest.raises(thiele.InvalidInput, match="line 2"):
        thiele.read("id,Zoë,Café\n".encode() + b"\xff,x,\n")


def test_our_own_table_survives_a_title_spaces_and_totals():
    lines = thiele.export(APPROVALS, "csv").decode("utf-8-sig").replace('"', "").splitlines()
    edited = ["My export", lines[0].replace(",", " , "), *lines[1:], "Total,4,4,1,2,2"]
    assert (
        thiele.read("\n".join(edited).encode()).election.sha256 == parse_election(APPROVALS).sha256
    )


def test_stakes_go_with_their_ballots():
    ballots = PREFLIB.format(type="cat", votes=3, rows="2: {1,2}\n1: 3").encode()
    staked = thiele.read(ballots, stakes=SAMPLES["preflib stakes"][0].encode()).election
    assert (staked.sha256, staked.voter_count) == (
        parse_election(SAMPLES["preflib stakes"][2]).sha256,
        3,
    )
    with pytest.raises(thiele.InvalidInput, match="line 7"):
        thiele.read(ballots, stakes=b"{1,2}: 4\n3: 5\n")


@pytest.mark.parametrize(
    ("content", "options", "option"),
    [
        ("Ann,Bob\n1,2\n2,1\n", {}, "kind"),
        ("Bob, Ann\nZoë, Bob\n", {}, "kind"),
        ("id,Order\n1,A;B;C\n2,C;A;B\n", {}, "kind"),
        ("Fruit,Drink\nfig;plum,tea;milk\nfig,tea\n", {}, "column"),
        ("A [x],A [y],B [x],B [y]\n1,0,0,1\n", {}, "column"),
        ("Dear all\nthis is a letter\nand no election\n", {}, "column"),
        ("name,Ann,Bob\nv1,yes,no\nv2,yes,perhaps not\nv3,no,yes\n", {}, "approve"),
        ("name,Ann,Bob\nv1,✔,x\nv2,x,✔\n", {}, "approve"),
        ("name,Ann,Bob\nv1,5,3\nv2,4,1\n", {"kind": "approval"}, "approve"),
        ("from,to,cost\na,p,1\na,q,2\nb,p,3\n", {}, "missing_cost"),
        ("4 2 1\n1 2 5\n3 4 5\n", {}, "missing_cost"),
        ("left,right,cost\na,p,1\na,q,2\nb,p,3\nb,q,4\n", {}, "voter_column"),
        ("1,2,3\n5,9,4\n7,1,8\n", {"kind": "cost"}, "header"),
        ("name;Dock;Mill\na;1,250;3\nb;7;2,500\n", {"kind": "cost"}, "decimal_mark"),
        ("x,y,z\n1,2,3\n4,5,6\n", {"kind": "cost"}, "shape"),
        ("Ann,Bob\nx,\n", {"column": "Cy"}, "column"),
    ],
)
def test_what_can_be_read_two_ways_is_refused_with_its_option(content, options, option):
    with pytest.raises(thiele.Ambiguous) as refusal:
        thiele.read(content.encode(), **options)
    assert refusal.value.option == option
    assert f"`{option}`" in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "options", "named"),
    [
        (
            PABULIB.format(votes=3, type="approval", rows="a;1;;"),
            {},
            "line 12: the file is cut off",
        ),
        (
            PABULIB.format(votes=1, type="approval", rows="a;1,9;;"),
            {},
            "line 12: the vote names '9'",
        ),
        (PABULIB.format(votes=1, type="approval", rows="a;1;;"), {"kind": "ranking"}, "kind"),
        (
            PABULIB.format(votes=1, type="approval", rows="a;1;;"),
            {"column": "age"},
            "does not apply",
        ),
        (PREFLIB.format(type="cat", votes=5, rows="2: {1,2}"), {}, "line 7: the file is cut off"),
        (PREFLIB.format(type="cat", votes=2, rows="2: {1,"), {}, "line 7"),
        (PREFLIB.format(type="soc", votes=2, rows="2: 1,2"), {}, "line 7"),
        (PREFLIB.format(type="soi", votes=2, rows="2: 1,4"), {}, "line 7"),
        ("3 2\n2 1 2 0\n1 3", {}, "line 3"),
        ("3 2\n2 1 2 0\n0\nA\n", {}, "cut off"),
        ("3 3 1\n1 2 9\n", {}, "line 2: the file is cut off"),
        ("DIMENSION: 3\nNODE_COORD_SECTION\n1 0 0\n", {}, "line 3: the file is cut off"),
        ("profile: [[0, 1], [2\nnum_cand: 3\n", {}, "line 2"),
        ("name,Ann,Bob\nv1,1,0\nv2,1", {}, "line 3"),
        ("name,Ann,Bob\nv1,1,0\nv2,1,0,1\n", {}, "line 3"),
        ('name,Picks\nv1,"A, B"\nv2,"A, ', {}, "line 3"),
        ("name,Ann,ann\nv1,1,0\n", {}, "both name"),
        ("name,Dock,Mill\na,1,2\nb,3,-4\n", {"kind": "cost"}, "line 3, 'Mill'"),
        ("name,Dock,Mill\na,1,2\nb,3,n/k\nc,1,1\n", {"kind": "cost"}, "line 3, 'Mill'"),
        ("voter,candidate,score\nv,a,1\nv,a,2\n", {}, "line 3"),
        ("name,Ann\n", {}, "no voters"),
        (" \n", {}, "empty"),
    ],
)
def test_a_broken_file_is_refused_with_its_place(content, options, named):
    with pytest.raises(thiele.InvalidInput) as refusal:
        thiele.read(content.encode(), **options)
    assert named in str(refusal.value)


def far_corner():
    workbook, file = openpyxl.Workbook(), io.BytesIO()
    workbook.active["A1"] = workbook.active["XFD100000"] = 1
    workbook.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "make",
    [
        lambda: b"# DATA TYPE: soi\n# NUMBER ALTERNATIVES: 1000000000\n1: 1\n",
        lambda: b"1000000000\n1,a\n1,1,1\n",
        lambda: b"1000000000 2\n1 1 0\n0\n",
        lambda: b"1000000000 1 1\n1 2 3\n",
        lambda: b"40000 1 1\n1 2 3\n",
        lambda: b"DIMENSION: 1000000000\nNODE_COORD_SECTION\n1 0 0\n",
        lambda: b"profile: [[0]]\nnum_cand: 1000000000\n",
        lambda: b"num_cand: 2\nprofile: " + b"[" * 100_000,
        lambda: (
            b"num_cand: 2\nx: &a [" + b"0," * 20_000 + b"]\nprofile: [" + b"*a," * 20_000 + b"]"
        ),
        pytest.param(lambda: b"x,y\n" + b"1,2\n" * 500_001, marks=pytest.mark.thorough),
        lambda: b"voter,candidate,score\nv,a,1e99999\nw,a,1\n",
        lambda: gzip.compress(bytes(2**20)) * 300,
        far_corner,
    ],
)
def test_what_passes_a_limit_is_refused_before_it_is_built(make):
    with pytest.raises(thiele.TooLarge):
        thiele.read(make())
