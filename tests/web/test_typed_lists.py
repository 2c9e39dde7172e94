"""The lists of candidates and of voters that an organiser types or pastes."""

from fractions import Fraction

import pytest

import thiele
from thiele.api.voting.voters import voter_json
from thiele.store.invitations import Voter
from thiele.web import typed_lists, typed_voters


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Smith, Jo | Chair\r\n\r\n  Oak  ", [("Smith, Jo", "Chair"), ("Oak", "")]),
        ('Ash\t"Two\nlines"\t\nElm | Tall', [("Ash", "Two lines"), ("Elm", "Tall")]),
        ('"Doc" Ash\tA | B', [('"Doc" Ash', "A | B")]),
        ('"Ash\nElm', [('"Ash', ""), ("Elm", "")]),
    ],
)
def test_typed_and_pasted_candidates(text, expected):
    assert [
        tuple(each.values()) for each in typed_lists.candidates(text, have_costs=False).documents
    ] == expected


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("Pond", "line 1: 'Pond' has no cost"),
        ("A | 1\n| 2", "line 2"),
        ("A | x", "line 1"),
        ("A | 1\na | 2", "both"),
    ],
)
def test_a_bad_list_names_its_line(text, complaint):
    with pytest.raises(thiele.InvalidInput, match=complaint):
        typed_lists.candidates(text, have_costs=True)


@pytest.mark.parametrize(
    "text",
    [
        "Pond | 12.000 | Ducks\n\nPath | 500",
        "Project\tCost\tNotes\nPond\t12.000\tDucks\nPath\t500\nTotal\t12.500",
        "No\tName\tNotes\tVotes\tCost\n1\tPond\tDucks\t7\t€12,000\n2\tPath\t\t9\t€500",
    ],
)
def test_a_pasted_list_of_projects_is_read_as_their_file_is(text):
    listed = typed_lists.candidates(text, have_costs=True)
    assert listed.documents == [
        {"id": "Pond", "description": "Ducks", "cost": 12000},
        {"id": "Path", "description": "", "cost": 500},
    ]
    assert "thousands" in [each.code for each in listed.notices]
    assert not any("`" in each.text for each in listed.notices)


def test_a_pasted_budget_is_no_project():
    listed = typed_lists.candidates("Name | Cost\nA | 1\nB | 5\nBudget | 4", have_costs=True)
    assert [each["id"] for each in listed.documents] == ["A", "B"]
    assert [each.text for each in listed.notices] == ["Line 4 was skipped as the budget."]


JO, AL = ("Jo Smith", 1, "jo@x.org"), ("Al", 1, "al@x.org")
WEIGHTED = [("Jo Smith", Fraction(5, 2), "jo@x.org"), ("Al", 1, None)]


def codes(text):
    return [each.code for each in typed_voters.read({"voters": text}).notices]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Jo Smith <jo@x.org>\nAl (al@x.org)", [JO, AL]),
        ("Jo Smith <jo@x.org>; Al <al@x.org>", [JO, AL]),
        ('"Smith, Jo" <jo@x.org>, Al <al@x.org>', [("Smith, Jo", 1, "jo@x.org"), AL]),
        ("Smith, Jo <jo@x.org>\nal@x.org;Al", [("Smith, Jo", 1, "jo@x.org"), AL]),
        ("Smith, Jo\nLee, Al", [("Smith, Jo", 1, None), ("Lee, Al", 1, None)]),
        ("jo@x.org,\n\nmailto:al@x.org", [(None, 1, "jo@x.org"), (None, 1, "al@x.org")]),
        ("jo@x.org\tJo\tSmith\nAl | al@x.org", [JO, AL]),
        ("Person,,Other\nName,Email,Town\nJo\tSmith,jo@x.org\nAl,al@x.org,Ely", [JO, AL]),
        ("\ufeffName\nAl", [("Al", 1, None)]),
        ("Al | Member\nJo | Chair", [("Al Member", 1, None), ("Jo Chair", 1, None)]),
        (
            "Members 2030\nNo\tE-Mail\tFirst name\tSurname\n1\tjo@x.org\tJo\tSmith\n2\tal@x.org\tAl",
            [JO, AL],
        ),
        ("Shares;Name;Email\n2,5;Jo Smith;jo@x.org\n1;Al;-\n3,5;Total;", WEIGHTED),
        ('name,email,weight\n"Jo Smith",jo@x.org,2.5\nAl,,1\n,,', WEIGHTED),
    ],
)
def test_voters_as_people_list_them(text, expected):
    assert typed_voters.read({"voters": text}).voters == expected


def test_a_number_is_a_weight_only_when_that_is_said():
    assert typed_voters.read({"voters": "Flat\t3"}).voters == [("Flat 3", 1, None)]
    assert codes("Flat\t3") == ["numbers-in-names"]
    for text in ("Jo Smith | jo@x.org | 2.5\n1 | Al", "2,5; Jo Smith; jo@x.org\nAl, 1"):
        assert typed_voters.read({"voters": text, "have_weights": True}).voters == WEIGHTED


def test_a_repeated_or_missing_address_is_pointed_out():
    assert codes("Jo <home@x.org>\nAl <HOME@x.org>\nBo") == ["no-email", "repeated-address"]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("Al | 1\nJo | jo@ | 1", "line 2: the address"),
        ("Al | al@x.org | al@y.org | 1", "line 1: it has more than one address"),
        ("Al, 2,5", "line 1: it has several numbers"),
        ("Al | 1\n\nJo", "line 3: it has no weight"),
        ("Al | 0", "line 1: a weight must be above 0"),
        ("Al | 2.500", "Write 2500 or 2.5"),
        ("a@x.org | 1\nA@x.org | 1", "both line 1 and line 2"),
        ("Name,Weight\nSmith, Jo,1", "line 2: it has more cells"),
        ("Name | Shares | Votes\nAl | 1 | 2", "could be the weight"),
        ("Name | Email | Weight\nAl | al at x.org | 1", "line 2: the address"),
    ],
)
def test_a_doubtful_list_of_voters_is_refused(text, complaint):
    with pytest.raises(thiele.InvalidInput, match=complaint):
        typed_voters.read({"voters": text, "have_weights": True})


@pytest.mark.parametrize("name", ["Lee, 3", "A | B", '"Doc" Lee', "al@home", "Total"])
def test_a_drafts_voters_are_read_back_from_their_text(name):
    voters = [Voter(None, Fraction("1.125"), "jo@x.org"), Voter(name, Fraction(1, 3)), Voter("Z")]
    text = typed_voters.as_typed(list(map(voter_json, voters)))["voters"]
    assert typed_voters.read({"voters": text}).voters == voters


def test_unknown_headings_and_a_broken_address_are_not_taken_for_voters():
    rows = "\nAl\tal@example.org\t2\nBo\tbo@example.org\t1"
    listed = typed_voters.read({"voters": f"Plot holder\tContact\tUdziały{rows}"})
    assert listed.voters == [Voter("Al", 2, "al@example.org"), Voter("Bo", 1, "bo@example.org")]
    two_columns = "Plot holder\tContact\nAl\tal@example.org\nBo\tbo@example.org"
    assert len(typed_voters.read({"voters": two_columns}).voters) == 2
    no_header = two_columns.replace("Plot holder\tContact", "Ann Lee\tby post")
    assert len(typed_voters.read({"voters": no_header}).voters) == 3
    with pytest.raises(thiele.InvalidInput, match="lacks an ending"):
        typed_voters.read({"voters": "Al\tal@example,org"})
