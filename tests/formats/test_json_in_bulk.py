"""The quick ways of reading JSON give what the plain ways give: the same value or the same refusal."""

import json
import random
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import pytest

from thiele.base import limits
from thiele.base.errors import InvalidInput, TooLarge
from thiele.election.model import make_candidates, numbered_candidates
from thiele.formats import json_bulk, json_election, json_text
from thiele.formats.json_bulk import MARKS, read_in_bulk

IDS = [
    "a",
    "b",
    "é",
    " a",
    "0",
    "1",
    "2",
    "-3",
    "07",
    "-0",
    "9" * 30,
    "1.0",
    "True",
    "None",
    str(10**30),
]
AS_NUMBERS = {"0": 0, "1": 1, "2": 2, "-3": -3, "9" * 30: 10**30 - 1}
COUNTS = [1, 2, 7, "3", Decimal("2.0"), Decimal("1E+2"), 2**62, 10**99, None]
WEIGHTS = [
    *(0, 1, 5, 2**62 - 1, 2**63, 10**99, 0.1, 1e-7, "1/3", " 2 ", "007.50", "-0.0", None),
    *map(Decimal, ["0.1", "0.25", "1.000", "0.0", "1E-9", "123456789012345678901234567890.5"]),
]
SCORES = [*WEIGHTS[:12], *WEIGHTS[13:], -1, -(2**63), Decimal("-0.5"), "-2/7"]
NAMES = ["x", "y", "é", "1", " x", "x" * 2000, *(f"voter {number}" for number in range(5))]
VOTERS = [*NAMES, "x\ty", 1, 2, None]
ODD = [
    *(True, False, None, 0, 1, -1, 7, 1.0, 0.5, 10**30, 10**100, 10**5000, Fraction(1, 3)),
    *("", " ", "a", "1", "nobody", "1_0", "1/0", "٣", "1\n", "\0", "\ud800", "x" * 2001, b"a"),
    *map(Decimal, ["1", "NaN", "sNaN", "-0.1", "1E+200", "1." + "0" * 300]),
    *([], {}, (), ["a"], ("a",), [["a"]], ["a", "a"], [1, "1"], {"a": 1}, {1: 1, "1": 2}),
]


def usual_ballots(rng, mark, ids):
    counts, weights, scores = (rng.sample(each, 3) for each in (COUNTS, WEIGHTS, SCORES))
    extras = {"count": counts, "weight": weights, "voter": rng.choice([VOTERS, NAMES])}
    extras[rng.choice([other for other in MARKS if other != mark])] = [None]
    extras = {field: values for field, values in extras.items() if rng.random() < 0.5}
    bare, numbered, tied = (rng.choice([0, 0.5, 1]) for _ in range(3))

    def ballot():
        named = rng.sample(ids, rng.randint(0, len(ids)))
        named = [AS_NUMBERS.get(id_, id_) if rng.random() < numbered else id_ for id_ in named]
        if mark == "approves":
            marks = named + named[: rng.choice([0, 0, 1])]
        elif mark == "scores":
            marks = {id_: rng.choice(scores) for id_ in named}
        else:
            marks = []
            while named:
                is_tie = rng.random() < tied
                size = rng.randint(0, 3) if is_tie else 1
                marks.append(named[:size] if is_tie else named[0])
                named = named[size:]
        if rng.random() < bare and (mark == "approves" or not marks):
            return list(marks)
        fields = {mark: [marks] * 9 + [None]} | extras
        return {field: rng.choice(each) for field, each in fields.items() if rng.random() < 0.9}

    return [ballot() for _ in range(rng.randint(0, 6))]


def containers(value):
    if isinstance(value, list | dict):
        yield value
        for each in value.values() if isinstance(value, dict) else value:
            yield from containers(each)


def spoil(rng, ballots):
    """Put something odd in one place, at any depth."""
    target, odd = rng.choice(list(containers(ballots))), rng.choice(ODD)
    if isinstance(target, list):
        target.insert(rng.randint(0, len(target)), odd)
    else:
        target[rng.choice([*target, *target, *MARKS, "count", "weight", "voter", "a", True])] = odd


def content(election):
    """With the arrays' types, on which exactness depends."""
    ballots, weights = election.ballots, election.weights
    numbers = [weights, ballots.values] if ballots.values else [weights]
    arrays = [election.counts, ballots.starts, ballots.entries, *(n.numerators for n in numbers)]
    return (
        [(array.dtype, repr(array.tolist())) for array in arrays],
        [each.denominator for each in numbers],
        (election.kind, election.candidates, election.voters, election.warnings),
    )


def outcome(read, given, describe):
    try:
        return describe(read(given))
    except InvalidInput as error:
        return type(error), str(error)


@pytest.mark.parametrize("mark", MARKS)
def test_usual_ballots_are_read_in_bulk_and_alike(mark, monkeypatch):
    monkeypatch.setattr(json_bulk, "_IDS_AT_ONCE", 3)
    rng = random.Random(mark)
    for _ in range(500):
        ids = rng.sample(IDS, rng.randint(1, 7))
        ballots, candidates = usual_ballots(rng, mark, ids), make_candidates(zip(ids, ids))
        in_bulk = read_in_bulk(ballots, MARKS[mark], candidates)
        assert in_bulk is not None, ballots
        plain = json_election.parse_ballots(ballots, MARKS[mark], candidates).election()
        assert content(in_bulk) == content(plain), ballots


@pytest.mark.parametrize("mark", MARKS)
def test_odd_ballots_give_the_same_election_or_refusal(mark, monkeypatch):
    rng, documents = random.Random(mark), []
    for _ in range(1500):
        ids = rng.sample(IDS, rng.randint(1, 7))
        ballots = usual_ballots(rng, mark, ids)
        spoil(rng, ballots)
        most = rng.choice([None, None, 3]) if mark == "approves" else None
        documents.append({"candidates": ids, "ballots": ballots, "max_approvals": most})
    quick = [outcome(json_election.parse_election, each, content) for each in documents]
    monkeypatch.setattr(json_election, "read_in_bulk", lambda *arguments: None)
    for document, found in zip(documents, quick):
        assert found == outcome(json_election.parse_election, document, content)


@pytest.mark.parametrize("stray", [0, 2, 4, -1, 2**32 + 1, 2**64 + 1, True, 1.0])
def test_a_number_beside_the_candidates_numbers_is_refused(stray):
    with pytest.raises(InvalidInput, match=r"ballots\[1\]"):
        json_election.parse_election({"candidates": [3, 1], "ballots": [[1, 3], [3, stray]]})


@pytest.mark.parametrize("voter", ["", " ", "\u2003", "a\0", "\ud800", "x" * 2001], ids=range(6))
def test_a_bad_voter_among_good_ones_is_refused(voter):
    with pytest.raises(InvalidInput, match=r"ballots\[1\]\.voter"):
        json_election.parse_election(
            {"candidates": ["a"], "ballots": [{"voter": "x"}, {"voter": voter}]}
        )


@pytest.mark.parametrize("mark", MARKS)
def test_a_replaced_ballot_leaves_no_trace(mark):
    rng = random.Random(mark)
    empty = json_election.parse_election({"state": "open", "kind": MARKS[mark], "candidates": IDS})
    for _ in range(200):
        ballots = [
            each | {"voter": rng.choice(["x", 1, "1", None])}
            for each in usual_ballots(rng, mark, IDS)
            if isinstance(each, dict)
        ]
        voters = [each["voter"] and str(each["voter"]) for each in ballots]
        standing = [
            ballots[at]
            for at, voter in enumerate(voters)
            if voter is None or voter not in voters[at + 1 :]
        ]
        found = json_election.with_ballots(empty, ballots)
        wanted = json_election.parse_ballots(standing, empty.kind, empty.candidates).election()
        assert content(replace(found, warnings=())) == content(wanted), ballots
        assert bool(found.warnings) == (len(standing) < len(ballots))


def test_the_last_of_the_most_candidates_stays_on_its_ballot():
    last = limits.MAX_CANDIDATES - 1
    candidates = numbered_candidates(limits.MAX_CANDIDATES, first=0)
    ballots = read_in_bulk([[last, 0], [], [last]], "approval", candidates).ballots
    assert (ballots.starts.tolist(), ballots.entries.tolist()) == ([0, 2, 2, 3], [0, last, last])


def test_a_negative_score_counts_every_cell_against_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 5)
    with pytest.raises(TooLarge, match="too many cells: 6"):
        json_election.parse_election(
            {"candidates": ["a", "b", "c"], "ballots": [{"scores": {"a": -1}}] * 2}
        )


LITERALS = [
    *("0", "-0", "-0.0", "1.10", "1e5", "1E-400", "0.1234567890123456789012345678901234", "null"),
    *(str(2**63), str(-(2**63) - 1), str(2**64), "9" * 18, "9" * 19, "9" * 4301, "1e" + "9" * 20),
    *("true", "NaN", "-Infinity", '"a"', '"é"', r'"\u00e9\n\/"', r'"\ud83d\ude00"', r'"\ud800"'),
]
KEYS = ['"a"', r'"\u0061"', '"b"', '"c"', '"é"', '""']
STRAY = [*(bytes([each]) for each in b'[]{},:"\\ \t\n\x0c\0-+.e01\xff'), b"", b"\xef\xbb\xbf"]


def json_source(rng, depth=3):
    if not depth or rng.random() < 0.3:
        return rng.choice(LITERALS)
    items = [json_source(rng, depth - 1) for _ in range(rng.randint(0, 3))]
    comma = rng.choice([",", ", ", "\r\n,\t"])
    if rng.random() < 0.5:
        return f"[{comma.join(items)}]"
    return "{" + comma.join(f"{rng.choice(KEYS)}:{item}" for item in items) + "}"


def test_both_parsers_give_the_same_value_or_refusal():
    rng = random.Random(0)
    for _ in range(4000):
        data = json_source(rng).encode(rng.choice(["utf-8"] * 9 + ["utf-16-le"]))
        if rng.random() < 0.5:
            at = rng.randint(0, len(data))
            data = data[:at] + rng.choice(STRAY) + data[at + rng.randint(0, 1) :]
        for text in (data, data.decode(errors="surrogateescape")):
            plain = outcome(json_text._load_plainly, text, repr)
            assert outcome(json_text.load_json, text, repr) == plain, text


def test_more_strings_than_the_parser_remembers_stay_apart():
    rng = random.Random(0)
    ids = [str(rng.randrange(50_000)) for _ in range(100_000)]
    assert json_text.load_json(json.dumps(ids)) == ids
