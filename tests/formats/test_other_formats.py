"""Pabulib's default score, rounding up, the PrefLib export, BLT as CSV, and unread formats."""

import bz2
import gzip
import io
import lzma
import math
import pickle
import random
import re
from fractions import Fraction

import numpy as np
import pytest

import thiele
from tests.formats.test_workbooks import zipped
from thiele.base.effort import LargeWork, only_small_work
from thiele.formats import blt
from thiele.formats.exports import export
from thiele.formats.reading import ReadOptions
from thiele.formats.unread import refuse_unread
from thiele.store import blob


def read(text, **options):
    return thiele.read(text.encode(), **options).election


def pabulib(meta, votes="1;1,2;5,0\n2;;\n", projects=3):
    listed = "".join(f"{number};1\n" for number in range(1, projects + 1))
    return (
        f"META\nkey;value\n{meta}\nPROJECTS\nproject_id;cost\n{listed}"
        f"VOTES\nvoter_id;vote;points\n{votes}"
    )


@pytest.mark.parametrize(
    ("meta", "rest"),
    [
        ("vote_type;scoring", 0),
        ("vote_type;scoring\ndefault_score;0", 0),
        ("vote_type;scoring\ndefault_score;", 0),
        ("vote_type;scoring\ndefault_score;2.5", 2.5),
        ("vote_type;scoring\ndefault_score;-1", -1),
        ("vote_type;cumulative\ndefault_score;2", 0),
    ],
)
def test_an_unlisted_project_gets_the_default_score(meta, rest):
    expected = thiele.parse_election({"utilities": [[5, 0, rest], [rest] * 3]})
    assert read(pabulib(meta)).sha256 == expected.sha256


def test_default_scores_count_as_work():
    text = pabulib("vote_type;scoring\ndefault_score;1", "1;;\n" * 500, projects=500)
    with only_small_work(), pytest.raises(LargeWork):
        read(text)


CEILING = "DIMENSION: 3\nEDGE_WEIGHT_TYPE: CEIL_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n3 1 1\nEOF\n"


def test_ceil_2d_rounds_up_unless_told_otherwise():
    assert read(CEILING).matrix.to_json() == [[0, 5, 2], [5, 0, 4], [2, 4, 0]]
    assert read(CEILING).warnings == ()
    assert read(CEILING, rounding="down").matrix.to_json() == [[0, 5, 1], [5, 0, 3], [1, 3, 0]]


@pytest.mark.parametrize("metric", ["euclidean", "manhattan"])
@pytest.mark.parametrize("decimals", [0, 2])
def test_rounding_up_is_exact(metric, decimals):
    rng = random.Random(0)
    small = [[Fraction(rng.randrange(60), 10) for _ in "xy"] for _ in range(30)]
    extreme = [[0, 0], [3, 4], [10**9, 1], [10**30, 1], [Fraction(1, 10**20), 0]]
    for points in (small, extreme):
        given = {"voters": [[str(each) for each in point] for point in points], "metric": metric}
        election = thiele.parse_election(
            {"points": given | {"decimals": decimals, "rounding": "up"}}
        )
        for here, row in zip(points, election.matrix.to_json()):
            for there, cost in zip(points, map(Fraction, row)):
                offsets = [abs(a - b) for a, b in zip(here, there)]
                square = sum(d * d for d in offsets) if metric == "euclidean" else sum(offsets) ** 2
                assert cost**2 >= square
                assert cost == 0 or (cost - Fraction(1, 10**decimals)) ** 2 < square


def test_rounding_up_on_the_globe():
    points = {"voters": [[0, 0], [0, 1]], "metric": "haversine", "decimals": 0, "rounding": "up"}
    degree = math.ceil(6371.0088 * math.pi / 180)
    assert thiele.parse_election({"points": points}).matrix.to_json() == [[0, degree], [degree, 0]]


def test_rounded_up_distances_are_kept_and_certified():
    election = read(CEILING)
    assert blob.unpack(blob.pack(election)).sha256 == election.sha256
    assert thiele.read(thiele.export(election)).election.sha256 == election.sha256
    result = thiele.elect(election, 1, rule="k-median")
    certificate = result.certificate
    assert result.cost_exact == 6
    assert certificate["election_sha256"] == election.sha256
    assert "points" not in certificate["election"]
    thiele.verify(certificate)


@pytest.mark.parametrize(
    ("suffix", "orders"),
    [
        ("soc", "2: 1,2,3,4\n1: 4,3,2,1\n"),
        ("soi", "2: 1,2,3,4\n1: 4\n"),
        ("toc", "2: 1,{2,3},4\n1: {1,2,3,4}\n"),
        ("toi", "2: {1,2}\n1: 4,3,2,1\n"),
        ("cat", "2: {1,2}\n1: {}\n"),
    ],
)
def test_the_preflib_export_has_the_required_header_and_the_true_type(suffix, orders):
    given = "cat" if suffix == "cat" else "toi"
    names = "# ALTERNATIVE NAME 1: Ash\n# ALTERNATIVE NAME 2: Ash\n"
    election = read(f"# DATA TYPE: {given}\n# NUMBER ALTERNATIVES: 4\n{names}{orders}")
    file = export(election, "preflib")
    text = file.content.decode()
    header = dict(re.findall(r"^# ([^:]+): ?(.*)", text, re.MULTILINE))
    specific = ["NUMBER UNIQUE ORDERS"]
    if suffix == "cat":
        specific = ["NUMBER UNIQUE PREFERENCES", "NUMBER CATEGORIES", "CATEGORY NAME 1"]
    assert list(header) == [
        *("FILE NAME", "TITLE", "DESCRIPTION", "DATA TYPE", "MODIFICATION TYPE", "RELATES TO"),
        *("RELATED FILES", "PUBLICATION DATE", "MODIFICATION DATE", "NUMBER ALTERNATIVES"),
        "NUMBER VOTERS",
        *specific,
        *(f"ALTERNATIVE NAME {number}" for number in range(1, 5)),
    ]
    assert file.suffix == header["DATA TYPE"] == suffix
    assert header["FILE NAME"] == f"election.{suffix}"
    assert header["ALTERNATIVE NAME 2"] == "Ash (2)"
    assert text.endswith(f"\n{orders}")
    assert read(text).sha256 == election.sha256


BLT = '3 1\n12 1 2 0\n7 3 0\n0\n"Ash"\n"Elm"\n"Oak"\n"Ward 1"\n'
BLT_CSV = (
    '3,1,\n12,1,2,\n7,3,\n"Candidate 1","Ash","Red",\n"Candidate 2","Elm","Blue",\n'
    '"Candidate 3","Oak","Green",\n"Ward 1",'
)


@pytest.mark.parametrize(
    "text",
    [
        BLT.replace("\n", ",\n"),
        BLT.replace("\n", ",,\n").replace('"', ""),
        BLT_CSV,
        BLT_CSV.replace('"Ward 1"', '""Ward 1""'),
        BLT_CSV.replace(",", ";").replace('"', ""),
        "3,1,,\n12,1,2,0\n7,3,0,\n0,,,\nAsh,,,\nElm,,,\nOak,,,\nWard 1,,,\n",
        "3,1\n12,1,2\n7,3\nAsh\nElm\nOak\nWard 1\n",
    ],
)
def test_blt_from_a_spreadsheet(text):
    election = read(text)
    assert election.sha256 == read(BLT).sha256
    assert [each.name for each in election.candidates] == ["Ash", "Elm", "Oak"]
    assert (election.name, election.default_size) == ("Ward 1", 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BLT_CSV[: BLT_CSV.index('"')], "cut off before its names"),
        (BLT_CSV.replace("7,3", "7,4"), "line 3: candidate 4"),
        (BLT_CSV.replace("Candidate 2", "Candidate 3"), "line 5: expected Candidate 2"),
        (BLT_CSV.replace('"Candidate 3","Oak","Green",\n', ""), "expected Candidate 3"),
    ],
)
def test_broken_blt_as_csv_is_refused(text, message):
    with pytest.raises(thiele.InvalidInput, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "3,1\n2,2\n1,3\n",
        "3,1,\n12,1,\n7,3,\n",
        "3,1\n1,2,3\n2\n",
        "3,1,\n1,2,3,\n2,\n",
        "2,1\n1,0\n0,\nTotal,1\nMean,1\n",
        "1 2,\n2 3,\n1 2 3,\n",
    ],
)
def test_a_table_of_numbers_is_not_blt(text):
    assert not blt.recognises(text)


def numpy_file(save):
    file = io.BytesIO()
    save(file, np.eye(2))
    return file.getvalue()


UNREAD = [
    ("ABIF", b"12:Ash>Elm=Oak\n7:Oak\n"),
    ("ABIF", b'# A poll\n{"title": "Trees"}\n=A:[Ash]\n12:A\n'),
    ("ABIF", b"12: Ash/5, Elm/3\n"),
    (".npy", numpy_file(np.save)),
    (".npz", numpy_file(np.savez)),
    ("Parquet", b"PAR1\x15\x04\0PAR1"),
    ("Feather", b"ARROW1\0\0"),
    ("pickle", pickle.dumps([[1, 0]])),
    ("pickle", pickle.dumps([[1, 0]], protocol=0)),
    ("PDF", b"%PDF-1.7\n"),
    ("Word", zipped({"[Content_Types].xml": "", "word/document.xml": ""})),
    ("Word", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + "WordDocument\0".encode("utf-16-le")),
    (
        "OpenDocument",
        zipped({"mimetype": "application/vnd.oasis.opendocument.text", "content.xml": ""}),
    ),
    ("RDS", gzip.compress(b"X\n\0\0\0\x03")),
    ("bzip2", bz2.compress(b"Ash,Elm\n1,0\n")),
    ("xz", lzma.compress(b"Ash,Elm\n1,0\n")),
    ("SPSS", b"$FL2@(#) IBM SPSS"),
    ("Stata", b"<stata_dta><header>"),
    ("XML", '<?xml version="1.0"?><votes/>'.encode("utf-16")),
    ("XML", b"<votes>\n<vote>Ash</vote></votes>"),
    ("HTML", b"\n<!DOCTYPE html>\n<html>"),
]


@pytest.mark.parametrize(("name", "data"), UNREAD, ids=[name for name, _ in UNREAD])
def test_an_unread_format_is_named_from_its_content(name, data):
    with pytest.raises(thiele.InvalidInput, match=f"{name}.*does not read; "):
        thiele.read(data, filename="votes.csv")


def test_plain_abif_is_named_from_its_suffix():
    with pytest.raises(thiele.InvalidInput, match="ABIF"):
        thiele.read(b"12: Ash, Elm\n", filename="V.ABIF")


@pytest.mark.parametrize(
    "data",
    [
        b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR",
        b"SQLite format 3\0",
    ],
)
def test_any_other_binary_file_is_refused_as_no_text(data):
    with pytest.raises(thiele.InvalidInput, match="not text"):
        thiele.read(data)


@pytest.mark.parametrize(
    "text",
    [
        "12: Ash, Elm\n7: Open 24/7, Oak\n",
        "Ash > Elm > Oak\nOak > Elm\n",
        "Ash,Elm\n34:5,3\n",
        "12:30,Ash>Elm\n12:41,Elm>Ash\n",
        "PAR1,PAR2\n1,0\n",
        "BMW,Audi\n1,0\n",
        "<none>,Ash\n1,0\n",
    ],
)
def test_a_table_is_let_through_even_under_a_wrong_suffix(text):
    assert refuse_unread(text.encode(), "votes.pdf", ReadOptions()) is None
