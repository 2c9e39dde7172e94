import csv
import io
import random
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import thiele
from tests.formats.samples import SAMPLES
from tests.formats.test_reading import xlsx
from tests.support.elections import KINDS, WEIGHTS, random_election
from thiele.formats.exports import result_csv
from thiele.store import blob

AWKWARD = [
    "=1+1",
    "-2",
    "'x",
    " a",
    "a ",
    "a '",
    "a",
    "A",
    "a;b",
    'q"',
    "line\nbreak",
    "1",
    "&amp;",
    "Total",
    "%41",
    "#",
    "(names)",
    "\u200b",
    "é",
    "e\u0301",
]
# A table refuses a cell with the replacement character, which marks a value that was lost.
IDS = st.lists(
    st.sampled_from(AWKWARD)
    | st.text(
        st.characters(exclude_categories=["Cs"], exclude_characters="\0\r\ufffd"),
        min_size=1,
        max_size=6,
    ).filter(str.strip),
    min_size=1,
    max_size=6,
    unique=True,
)


def renamed(value, names):
    if isinstance(value, dict):
        return {names.get(key, key): renamed(item, names) for key, item in value.items()}
    return (
        [renamed(item, names) for item in value]
        if isinstance(value, list)
        else names.get(value, value)
    )


@settings(max_examples=300)
@given(IDS, st.sampled_from(KINDS), st.sampled_from(sorted(WEIGHTS)), st.integers(0, 10**6))
def test_export_then_import_gives_the_same_hash(ids, kind, weights, seed):
    document = random_election(random.Random(seed), kind, len(ids), weights=weights)
    election = thiele.parse_election(renamed(document, dict(zip(document["candidates"], ids))))
    unweighted = set(election.weights.to_json()) == {1}
    for format in ("json", "csv", "preflib"):
        if format == "preflib" and not (unweighted and kind in ("approval", "ranking")):
            with pytest.raises(thiele.InvalidInput, match=r"weights|kind"):
                thiele.export(election, format)
        else:
            again = thiele.read(thiele.export(election, format)).election
            assert (again.sha256, again.voter_count) == (election.sha256, election.voter_count)


def test_a_name_stays_text_in_a_spreadsheet():
    names = ["=1+1", "+1", "-1", "@x", "\t=1"]
    document = {
        "candidates": [{"id": n, "name": n + "!"} for n in names],
        "ballots": [{"approves": names, "voter": "=2"}],
    }
    result = thiele.elect(document, 1).to_json()
    for content in (
        thiele.export(document, "csv"),
        result_csv(document["candidates"], result).content,
    ):
        cells = [
            cell for row in csv.reader(io.StringIO(content.decode("utf-8-sig"))) for cell in row
        ]
        assert "'=1+1!" in cells
        assert not any(cell.startswith(("=", "+", "-", "@", "\t")) for cell in cells)
    again = thiele.read(thiele.export(document, "csv")).election
    assert (again.candidates[0].name, again.voters) == ("=1+1!", ("=2",))


PIECES = [
    b",",
    b";",
    b"\t",
    b"\n",
    b'"',
    b" ",
    b"0",
    b"-1",
    b"{",
    b"}",
    b"[",
    b":",
    b"#",
    b"x",
    b"\xff",
    b"\0",
    b"1e999",
    b"9" * 30,
    b"1/0",
    "²٣".encode(),
    b"\n\n",
    b".",
    b"Total",
]


def mutated(rng, data):
    for _ in range(rng.randint(1, 3)):
        at, lines = rng.randrange(len(data) + 1), data.split(b"\n")
        line = rng.randrange(len(lines))
        data = rng.choice(
            [
                data[:at],
                data[at:],
                data[:at] + data[at + rng.randint(1, 6) :],
                data[:at] + rng.choice(PIECES) + data[at:],
                data[:at] + rng.choice(PIECES) + data[at + 1 :],
                b"\n".join(lines[:line] + lines[line + 1 :]),
                b"\n".join(lines[: line + 1] + lines[line:]),
            ]
        )
    return data


ROUNDS = 400
OTHER_OPTIONS = [
    {"kind": "approval"},
    {"kind": "ranking"},
    {"kind": "cost", "missing_cost": "1/2"},
    {"header": "false"},
    {"header": "true", "kind": "utility"},
    {"column": "2"},
    {"approve": "1"},
    {"candidates": "Ann,Bob"},
    {"voter_column": "1", "candidate_column": "2"},
    {"weight_column": "3"},
    *(
        {"shape": shape, "kind": kind}
        for shape in ("checkbox", "grid", "long", "points", "lists")
        for kind in ("ranking", None)
    ),
    *(
        {"format": format}
        for format in ("json", "pabulib", "preflib", "abcvoting", "blt", "pmed", "tsplib", "table")
    ),
]


@pytest.mark.sampled(4)
@pytest.mark.parametrize("sample", [*SAMPLES, "our csv"])
def test_a_mutated_file_gives_an_election_or_a_refusal(sample):
    content, options, expected = SAMPLES.get(sample, SAMPLES["ranks"])
    data = content.encode() if sample in SAMPLES else thiele.export(expected, "csv")
    rng, read = random.Random(sample), 0
    for _ in range(ROUNDS):
        with suppress(thiele.InvalidInput):
            election = thiele.read(
                mutated(rng, data), **rng.choice([options, rng.choice(OTHER_OPTIONS)])
            ).election
            assert blob.unpack(blob.pack(election)).sha256 == election.sha256
            read += 1
    assert 0 < read < ROUNDS


def test_a_mutated_workbook_gives_an_election_or_a_refusal():
    data, rng, refused = xlsx(votes=[["a", "b"], [1, 0]]), random.Random(0), 0
    for _ in range(25):
        try:
            assert thiele.read(mutated(rng, data)).election.voter_count
        except thiele.InvalidInput:
            refused += 1
    assert refused
