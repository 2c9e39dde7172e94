"""The Condorcet election format."""

import pytest

import thiele

VOTES = "Ivy > Fir = Box * 4\nnorth, a@example.org || Box>Ivy ^3 *2 # late\n/EMPTY_RANKING/\n"


def read(text):
    return thiele.read(text.encode())


def codes(reading):
    return [each.code for each in reading.election.notices]


def test_counts_weights_ties_candidates_and_seats():
    reading = read(
        "# Club\n#/Candidates: Ivy;Fir ; Box; Yew\n#/number of seats: 2\n#/Weight allowed: true\n"
        + VOTES
    )
    ballots = [
        {"ranking": ["Ivy", ["Fir", "Box"]], "count": 4},
        {"ranking": ["Box", "Ivy"], "count": 2, "weight": 3},
        {"ranking": []},
    ]
    expected = thiele.parse_election(
        {"candidates": ["Ivy", "Fir", "Box", "Yew"], "ballots": ballots}
    )
    assert reading.election.sha256 == expected.sha256
    assert (reading.format, reading.election.default_size, codes(reading)) == ("cvotes", 2, [])


def test_without_parameters_weights_do_not_count():
    reading = read(VOTES)
    assert reading.totals == {"Box": 4, "Fir": 0, "Ivy": 10}
    assert codes(reading) == ["term-not-applied"]


def test_what_is_not_counted_is_told():
    reading = read("#/Candidates: Ivy;Fir\n#/Implicit Ranking: false\nYew > Fir > Ivy\n")
    assert reading.totals == {"Ivy": 0, "Fir": 1}
    assert codes(reading) == ["names-left-out", "term-not-applied"]


def test_plain_rankings_stay_a_table():
    assert read("Ivy > Fir\nFir > Box\n").format == "csv"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("Ivy > Fir * 8 ^7", "line 2: .* is not a vote"),
        ("Ivy < Fir", "is not a vote"),
        ("Ivy > > Fir", "is not a vote"),
        ("Ivy > Fir *", "is not a vote"),
        ("Ivy * 1.000", "is not a vote"),
        ("Ivy > /EMPTY_RANKING/", "is not a vote"),
        ("Ivy > Fir > Ivy", "'Ivy' is ranked twice"),
        ("#/Candidates: Box", "is given twice"),
        ("#/Weight Allowed: yes\nIvy", "neither true nor false"),
        ("Yew > Box", "no vote names any of the candidates"),
    ],
)
def test_a_broken_line_is_refused(line, message):
    with pytest.raises(thiele.InvalidInput, match=message):
        read(f"#/Candidates: Ivy;Fir\n{line}\n")


def test_both_forms_of_an_accent_name_one_candidate():
    reading = read("#/Candidates: Zoe\u0308;Fir\nZo\u00eb > Fir\n")
    assert (reading.totals, codes(reading)) == ({"Zo\u00eb": 1, "Fir": 0}, [])
