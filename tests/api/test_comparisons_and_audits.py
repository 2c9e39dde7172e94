import pytest

import thiele
from tests.support.elections import LUNCH, hard_election
from tests.support.runs import SMALL
from tests.support.votes import cast, open_vote
from thiele.api.schemas import analyses as schemas


def stored(api, election):
    return api.post("/v1/elections", json=election).headers["location"]


def test_a_comparison_is_the_librarys_in_the_order_asked(api):
    rules = ["minimax-av", "sav", {"name": "geometric", "p": "1/2"}, "lex-cc", "seq-phragmen"]
    answer = api.post(f"{stored(api, LUNCH)}/comparisons?wait=60", json={"size": 2, "rules": rules})
    schemas.Comparisons.model_validate(answer.json())
    assert [each["rule"] for each in answer.json()["items"]] == rules
    assert answer.json()["items"] == thiele.compare(LUNCH, 2, rules)


@pytest.mark.mainly_on("sqlite", "postgresql")
def test_an_audit_is_the_librarys(api):
    answer = api.post(f"{stored(api, LUNCH)}/audits", json={"members": ["ramen"], "size": 3})
    schemas.Audits.model_validate(answer.json())
    assert answer.json()["audits"] == thiele.audit(LUNCH, ["ramen"], size=3)
    assert answer.json()["audits"]["core"]["status"] == "fails"


def test_an_open_election_is_compared_as_it_stands_and_a_secret_one_is_not(api):
    path, body = (
        stored(api, {"state": "open", "candidates": ["a", "b"]}),
        {"size": 1, "rules": ["sav"]},
    )
    for ballots, winner in (([["b"]], "b"), ([["a"], ["a"]], "a")):
        api.post(f"{path}/ballots", json={"ballots": ballots})
        assert api.post(f"{path}/comparisons", json=body).json()["items"][0]["members"] == [winner]
    path, tokens = open_vote(api)
    cast(api, tokens[0], "ash")
    assert api.post(f"{path}/comparisons", json=body).status_code == 409
    assert api.post(f"{path}/audits", json={"members": ["ash"]}).status_code == 409


def test_bad_requests_are_refused_before_any_work(api):
    path = stored(api, LUNCH)
    for body, pointer, words in [
        ({"size": 1, "rules": ["av", "greedy-monroe"]}, "#/rules/1", "order"),
        ({"size": 1, "rules": ["av"] * 3, "time_limit": 3000}, "#/time_limit", "for all the rules"),
    ]:
        [fault] = api.post(f"{path}/comparisons", json=body).json()["errors"]
        assert (fault["pointer"], words in fault["detail"]) == (pointer, True)


def test_long_comparisons_are_pending_and_stop_with_their_election(api):
    path = stored(api, hard_election())
    for size in (30, 30, 31):
        body = {"size": size, "rules": ["cc"], "time_limit": 600}
        assert api.post(f"{path}/comparisons?wait=0.2", json=body).status_code == 202
    api.delete(path)
    assert api.post("/v1/committees?wait=60", json=SMALL).json()["status"] == "succeeded"
