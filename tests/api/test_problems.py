import pytest

from tests.support.elections import LUNCH
from tests.support.runs import SMALL
from tests.support.votes import open_vote


def places(answer):
    assert answer.status_code == 422
    return [each.get("pointer") or each.get("parameter") for each in answer.json()["errors"]]


@pytest.mark.parametrize(
    ("change", "pointers"),
    [
        ({"size": 0}, ["#/size"]),
        ({"size": {"min": -1}}, ["#/size/min"]),
        (
            {"size": 0, "rule": "geometric:2", "gap": -1, "include": ["x"]},
            ["#/size", "#/rule/p", "#/gap", "#/include"],
        ),
        ({"quotas": [{"candidates": ["salad"], "min": 2}]}, ["#/quotas/0"]),
        ({"seats": 1, "a/b": 1}, ["#/seats", "#/a~1b"]),
        ({"election_id": "x"}, ["#"]),
        ({"election": LUNCH | {"colour": 1}}, ["#/election/colour"]),
        (
            {"election": LUNCH | {"candidates": ["a", {"id": "b", "cost": -1}]}},
            ["#/election/candidates/1/cost"],
        ),
        (
            {"election": LUNCH | {"ballots": [["x"], ["salad"], {"approves": [], "count": 0}]}},
            ["#/election/ballots/0", "#/election/ballots/2/count"],
        ),
        (
            {"election": {"candidates": ["it's é"], "ballots": [{"scores": {"it's é": "x"}}]}},
            ["#/election/ballots/0/scores/it%27s%20%C3%A9"],
        ),
    ],
)
def test_each_bad_field_has_a_pointer(api, change, pointers):
    answer = api.post("/v1/committees", json=SMALL | change)
    assert (answer.json()["type"], places(answer)) == ("urn:thiele:problem:invalid-input", pointers)


def test_other_problems_have_their_type_and_place(api):
    ambiguous = api.post("/v1/elections/import", content="a,b,c\n1,2,3\n1,3,2\n")
    assert (ambiguous.json()["type"], places(ambiguous)) == (
        "urn:thiele:problem:ambiguous",
        ["kind"],
    )
    assert places(api.get("/v1/elections?limit=0")) == ["limit"]
    assert api.get("/v1/elections/x").json()["type"] == "urn:thiele:problem:not-found"
    path, [token] = open_vote(api, 1)
    assert places(api.post(f"{path}/poll", json={"terms": {"size": 9}})) == ["#/terms/size"]
    assert places(api.post(f"/v1/votes/{token}", json={"approves": ["x"]})) == ["#/approves"]
    answers = [api.post(f"/v1/votes/{token}", json=[]) for _ in range(2)]
    assert answers[1].json()["type"] == "urn:thiele:problem:already-voted"
