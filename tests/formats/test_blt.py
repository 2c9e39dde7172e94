"""The names of a BLT file, and what Droop adds to the format."""

import pytest

import thiele

BALLOTS = "3 1\n4 1 2 0\n3 3 0\n0\n"
NAMES = '"Ivy"\n"Fir"\n"Box"\n"Club"\n'


def read(text, **options):
    return thiele.read(text.encode(), **options).election


def names(election):
    return [each.name for each in election.candidates]


@pytest.mark.parametrize(
    ("written", "expected", "title", "is_doubted"),
    [
        ('"Ivy "Vee" Lee"\n"Fir"\n"Box"', ['Ivy "Vee" Lee', "Fir", "Box"], "", False),
        ('"Ivy"\n"Fir "F""\n"Box"\n"Club"', ["Ivy", 'Fir "F"', "Box"], "Club", False),
        ('""Vee" Lee" # a "note"\n"Fir"\n"Box"', ['"Vee" Lee', "Fir", "Box"], "", False),
        ('"Ivy "V" Lee" "Fir" "Box" "Club"', ['Ivy "V" Lee', "Fir", "Box"], "Club", False),
        ('"Ivy" # the "first"\n"Fir"\n"Box"', ["Ivy", "Fir", "Box"], "", False),
        ('"Ivy" "Fir" "Box"\n"Club"', ["Ivy", "Fir", "Box"], "Club", False),
        ('"Ivy" "Fir" "Box" "Club" "Source" "Note"', ["Ivy", "Fir", "Box"], "Club", False),
        ('"Ivy"\n"Fir"\n"Box" "Club"', ["Ivy", "Fir", "Box"], "Club", False),
        ('"Ivy" "A"\n"Fir" "B"\n"Box" "C"', ["Ivy A", "Fir B", "Box C"], "", False),
        ('"Ivy"\n"Fir" "B"\n"Box"', ["Ivy", "Fir B", "Box"], "", True),
        ('"Ivy" "A"\n"Fir"\n"Box"\n"Club"', ["Ivy A", "Fir", "Box"], "Club", True),
        ('"Ivy" "Fir" "Box"\n"Club"\n"Source"', ["Ivy", "Fir", "Box"], "Club", True),
        ('"Ivy" "Fir"\n"Box"\nClub', ["Ivy", "Fir", "Box"], "Club", True),
        ('"Ivy" "Fir"\n"Box" "Club"', ["Ivy", "Fir", "Box"], "Club", True),
        (
            '/* "No"\n/* one */ */ "Ivy"\n"Fir /* x */"\n"Box"',
            ["Ivy", "Fir /* x */", "Box"],
            "",
            False,
        ),
    ],
)
def test_names_keep_their_places(written, expected, title, is_doubted):
    election = read(BALLOTS + written)
    assert (names(election), election.name) == (expected, title)
    assert [each.code for each in election.notices] == ["names-in-doubt"] * is_doubted


@pytest.mark.parametrize(
    ("separator", "expected"),
    [("space", ["Ivy", "Fir", "Box"]), ("newline", ["Ivy Fir", "Box", "Club"])],
)
def test_the_separator_settles_the_names(separator, expected):
    election = read(BALLOTS + '"Ivy" "Fir"\n"Box"\n"Club"', separator=separator)
    assert (names(election), election.warnings) == (expected, ())


@pytest.mark.parametrize(
    "start",
    [
        "3 1\n[withdrawn 2]\n4 1 2 0\n3 3 0\n0\n",
        "3 1,\n[withdrawn 2],\n[droop],\n4 1 2 0,\n3 3 0,\n0,\n",
        "3 1 [nick i f b] [withdrawn f ]\n4 i f 0\n3 3 0\n0\n",
        "/* A vote\nof ours */\n3 1\n[nick i\n f b] # short\n-2\n4 i /* f */ 0\n3 b=f 0\n0\n",
    ],
)
def test_droops_lines_give_the_plain_election(start):
    election = read(start + NAMES)
    assert election.sha256 == read(BALLOTS.replace("\n", "\n-2\n", 1) + NAMES).sha256
    assert names(election) == ["Ivy", "Box"]


@pytest.mark.parametrize("rule", ["stv", "meek"])
@pytest.mark.parametrize(("order", "winner"), [("1 3 2", "2"), ("3 2 1", "1")])
def test_the_priority_in_the_warning_excludes_the_first_of_the_tie_order(rule, order, winner):
    election = read(f"3 1\n[tie {order}]\n[withdrawn 3]\n2 1 0\n2 2 0\n0\n{NAMES}")
    priority = election.notices[0].facts["priority"]
    assert f"`priority` {','.join(priority)}." in election.warnings[0]
    assert list(thiele.elect(election, 1, rule=rule, priority=priority).members) == [winner]


def test_terms_of_the_count_are_told():
    election = read(BALLOTS.replace("\n", "\n[undeclared 3]\n[droop rule=meek]\n", 1) + NAMES)
    assert election.notices[0].facts["exclude"] == ["3"]
    assert "rule=meek" in election.warnings[1]
    assert election.sha256 == read(BALLOTS + NAMES).sha256


def test_droops_ballots_with_ids_have_no_weights():
    ballots = "(a) 2 1 0\n(b 7) 3 0\n0\n" + NAMES
    expected = read("3 1\n1 2 1 0\n1 3 0\n0\n" + NAMES).sha256
    assert read("3 1\n[nick i f b]\n" + ballots).sha256 == expected
    assert read("3 1\n" + ballots, weight_column="none").sha256 == expected
    assert read("3 1\n" + ballots).notices[0].facts == {"options": ["weight_column"]}
    weighted = read("3 1\n(a) 1 2 1 0\n(b) 1 3 0\n0\n" + NAMES)
    assert (weighted.sha256, weighted.warnings) == (expected, ())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("[quota 3]", "line 2: 'quota' is not one of the options"),
        ("[tie 1 2]", "must list every candidate once"),
        ("[nick a a b]", "must list every candidate once"),
        ("[withdrawn 4]", "line 2: candidate 4"),
        ("[withdrawn 2", "line 2: the option has no closing bracket"),
    ],
)
def test_a_broken_option_is_refused(line, message):
    with pytest.raises(thiele.InvalidInput, match=message):
        read(BALLOTS.replace("\n", f"\n{line}\n", 1) + NAMES)
