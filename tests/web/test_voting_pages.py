import re

import pytest

import thiele
from thiele.web import typed_lists
from thiele.wording import scores


def hidden_fields(page):
    return dict(re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', page.text))


def test_a_budget_is_set_up_whole_or_not_at_all(api):
    plan = {
        "name": "<b>Parks",
        "kind": "budget",
        "candidates": "Pond | 12,000 EUR | With <b>ducks\nPath | 500",
        "poll": {"terms": {"budget": "12400", "size": {}, "rule": "equal-shares"}},
        "voters": "a | 2\nb | 1",
        "have_weights": True,
    }
    before = api.get("/v1/elections?limit=1").json()["items"]
    assert api.post("/hold", json=plan | {"voters": "a | 1\nA | 1"}).status_code == 422
    preview = api.post("/hold/preview", json=plan).text
    assert ("12,000 EUR" in preview, "total weight of 3" in preview, "<b>" in preview) == (
        True,
        True,
        False,
    )
    assert api.get("/v1/elections?limit=1").json()["items"] == before
    token = hidden_fields(api.post("/hold", json=plan))["tokens"].split()[0]
    paper = api.get(f"/v1/votes/{token}").json()
    assert paper["candidates"][0] == {
        "id": "Pond",
        "name": "Pond",
        "cost": 12000,
        "description": "With <b>ducks",
    }
    assert "No other voter has" in paper["warnings"][0]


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


def test_a_last_column_is_a_weight_only_when_that_is_said():
    assert typed_lists.invited({"voters": "Flat\t3"}) == [("Flat 3", 1)]
    assert typed_lists.invited({"voters": "Flat\t3", "have_weights": True}) == [("Flat", 3)]


@pytest.mark.parametrize(
    ("kind", "rule", "words"),
    [
        (
            "approval",
            "pav",
            "1 for the first member that they chose, 1/2 for the second, 1/3 for the third, and so on.",
        ),
        ("approval", "av", "1 for every member that they chose."),
        ("approval", "cc", "1 if there is a member that they chose."),
        (
            "ranking",
            "owa:2,1",
            "2 times their Borda points for their best member, all of that for the second.",
        ),
        ("cost", "cc", "its cost for the nearest site, in proportion to its demand."),
        (
            "approval",
            "lex-cc",
            "1 if there is a member that they chose. Further members add so little that they only "
            "break ties.",
        ),
        ("cost", "adams", "its demand. Further sites add so little that they only break ties."),
    ],
)
def test_the_score_is_explained(kind, rule, words):
    result = {"cost": 3, "score": None if kind == "cost" else 7, "members": list("abcd")}
    assert scores.sentence({"result": result, "rule": rule, "size": 4}, {"kind": kind}).endswith(
        words
    )
