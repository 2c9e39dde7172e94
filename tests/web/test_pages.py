import json
import random
import re

import pytest

from tests.support.elections import KINDS, LUNCH, hard_request, random_election
from tests.support.runs import SMALL
from thiele.store.earlier_warnings import with_notices
from thiele.web import words

REQUESTS = [
    *(
        {"election": random_election(random.Random(kind), kind, 6, 9, "extreme"), "size": 2}
        for kind in KINDS
    ),
    SMALL | {"method": "rounding", "seed": "<b>"},
    SMALL
    | {
        "include": ["salad"],
        "exclude": ["tacos"],
        "quotas": [{"candidates": ["ramen"], "min": 1}],
        "rule": "owa:2,1",
    },
    SMALL | {"election": LUNCH | {"state": "open"}},
    SMALL | {"size": 3},
    {"election": {"points": {"voters": [[5]]}}, "size": 1},
    {
        "election": {"points": {"voters": [[54, 10], [55, 11]], "metric": "haversine"}},
        "size": 1,
        "rule": {"name": "fault-tolerant", "r": [1, 1]},
    },
    hard_request(time_limit=0.2),
]


@pytest.mark.parametrize("body", REQUESTS, ids=range(len(REQUESTS)))
def test_every_kind_of_result_has_a_page_that_can_be_shared(api, body):
    committee = api.post("/v1/committees?wait=60", json=body).json()
    link = api.post(f"/v1/committees/{committee['id']}/share").json()["url"]
    assert api.post(f"/v1/committees/{committee['id']}/share").json()["url"] == link
    for path in ("/", f"/elections/{committee['election_id']}", f"/runs/{committee['id']}", link):
        answer = api.get(path)
        assert (answer.status_code, "<b>" in answer.text) == (200, False)
    assert committee["id"] not in answer.text
    assert committee["election_id"] not in answer.text
    saved = api.get(f"{link}/result.html").text
    assert not re.search(r' (src|href)="(?!#)', saved)
    record = json.loads(re.search(r'id="record">(.*?)</script>', saved, re.DOTALL)[1])
    assert record == api.get(f"{link}/record.json").json()
    assert record["certificates"] == [api.get(f"{link}/certificate.json").json()]
    assert api.get(f"{link}/result.json").json() == committee["result"]
    api.delete(f"/v1/elections/{committee['election_id']}")
    assert api.get(link).status_code == 404


@pytest.mark.parametrize(
    ("cost", "bound", "percent"),
    [("101", "100", "1%"), ("10001/3", "3333", "0.021%"), ("3", "1", "200%")],
)
def test_a_gap_is_rounded_up(cost, bound, percent):
    result = {
        "optimal": False,
        "stopped_by": "time_limit",
        "ratio": 1.5,
        "cost_exact": cost,
        "lower_bound_exact": bound,
    }
    tone, sentence = words.verdict({"result": result}, {"kind": "approval"})
    assert (tone, f"at most {percent} more" in sentence) == ("gap", True)


def test_signing_in_leads_only_to_our_own_pages(api):
    answer = api.post("/sign-in", data={"key": "", "next": "//other.example/"})
    api.cookies.clear()
    assert answer.headers["location"] == "/"


def shared_page(api, body):
    committee = api.post("/v1/committees?wait=60", json=body).json()
    link = api.post(f"/v1/committees/{committee['id']}/share").json()["url"]
    return committee, api.get(link).text


def test_a_shared_page_has_the_warnings_from_reading_and_names_no_voter(api):
    votes = "Email,Choices\n" + "eve@example.org,Ann;Bob\n" * 4 + "joe@example.org,Bob;Secret\n"
    election = api.post(
        "/v1/elections/import",
        params={"candidates": ["Ann", "Bob"]},
        files={"file": ("votes.csv", votes)},
    ).json()
    assert "Secret" in " ".join(election["warnings"])
    committee, page = shared_page(api, {"election_id": election["id"], "size": 1})
    assert page.count("1 voter has more than one row, 4 in all.") == 1
    assert ('id="cautions"' in page, "eve@" in page, "Secret" in page) == (True, False, False)
    assert f"<code>{committee['result']['question_sha256']}</code>" in page


def test_a_warning_that_the_result_holds_too_is_shown_once():
    stored = "2 voters in 'Email' have more than one row. Every row was counted."
    election = with_notices({"warnings": [stored]})
    public = "2 voters have more than one row. Every row was counted."
    for held in ([], [public]):
        result = with_notices({"warnings": ["A tie.", *held]})
        assert words.notices(result, election) == ([public], ["A tie."])


def test_that_a_column_gave_the_weights_is_no_caution(api):
    files = {"file": ("votes.csv", "Stake,Ann,Bob\n3,x,\n5,,x\n")}
    election = api.post("/v1/elections/import", files=files).json()
    assert [list(each) for each in election["notices"]] == [["code", "level", "text", "facts"]]
    assert "public_notices" not in election
    assert '<ul class="notice note">' in api.get(f"/elections/{election['id']}").text
    committee, page = shared_page(api, {"election_id": election["id"], "size": 1})
    text = "A column gives the voters' weights."
    assert committee["result"]["notices"] == [
        {"code": "weight-column", "level": "note", "text": text, "facts": {}}
    ]
    assert '<dt>Note</dt><dd lang="en">A column gives the voters' in page
    assert ('id="cautions"' in page, "Stake" in page) == (False, False)


def test_pages_call_pav_proportional_only_for_approval_ballots(api):
    ranked = LUNCH | {"ballots": [{"ranking": ["salad", "ramen"]}]}
    for election, is_proportional in ((LUNCH, True), (ranked, False)):
        committee, result = shared_page(api, {"election": election, "size": 2})
        for page in (result, api.get(f"/elections/{committee['election_id']}").text):
            assert ("Proportional" in page) == is_proportional
            assert ("Borda points" in page) != is_proportional


def test_a_full_proof_is_not_blamed_on_time():
    result = {"optimal": False, "stopped_by": "proof_size", "ratio": None}
    assert (
        "proof reached the size limit" in words.verdict({"result": result}, {"kind": "approval"})[1]
    )
