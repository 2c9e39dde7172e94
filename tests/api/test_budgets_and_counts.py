import json
from fractions import Fraction

import pytest

import thiele
from tests.support.data import public
from tests.support.elections import LUNCH
from tests.support.runs import SMALL
from thiele.api.schemas.analyses import Explanation
from thiele.api.schemas.responses import Committee

BALLOTS = b"Park,Pool,<b>Library\nx,,x\nx,,\nx,x,\n,x,\n"
PROJECTS = b"project,cost,selected\nPark,60,1\nPool,50,0\n<b>Library,30,1\nBudget,100,\n"
WARD = b'3 1\n4 1 0\n3 2 0\n2 3 2 0\n0\n"Ash" "<b>Elm" "Oak" "Ward"\n'


def run(api, files, **terms):
    election = api.post("/v1/elections/import", files=files).raise_for_status().json()
    committee = api.post(
        "/v1/committees?wait=60", json={"election_id": election["id"], **terms}
    ).json()
    assert Committee.model_validate(committee).status == "succeeded", committee
    certificate = api.get(f"/v1/committees/{committee['id']}/certificate").content
    verdict = api.post("/v1/certificates/verify", content=certificate).json()
    assert (verdict["valid"], verdict["members"]) == (True, committee["result"]["members"])
    return committee


@pytest.mark.parametrize("rule", ["pav", "equal-shares", "greedy", "seq-phragmen"])
def test_a_budget_from_two_tables_to_its_page(api, rule):
    committee = run(api, {"file": BALLOTS, "projects": PROJECTS}, rule=rule)
    assert (committee["budget"], committee["result"]["spent"] <= 100) == (100, True)
    explained = api.get(f"/v1/committees/{committee['id']}/explanation?compare=true").json()
    assert Explanation.model_validate(explained).official.spent == 90
    assert list(explained["audits"]) == ["ejr+-up-to-any"]
    assert [each["rule"] for each in explained["comparisons"]] == ["greedy", "equal-shares"]
    page = api.get(f"/runs/{committee['id']}").text
    assert ("<b>" in page, "Beside the official outcome" in page) == (False, True)
    assert ("Share of needed support" in page) == (rule == "equal-shares")
    assert ("favours cheap projects" in page) == (rule == "pav")
    assert 'value="equal-shares" checked' in api.get(f"/elections/{committee['election_id']}").text
    assert ",60" in api.get(f"/v1/committees/{committee['id']}/export").text


def test_a_ward_from_its_file_to_its_stages(api):
    committee = run(api, {"file": WARD}, rule="stv", tie_seed="2026")
    assert (committee["result"]["members"], committee["result"]["optimal"]) == (["2"], None)
    assert api.get(f"/v1/committees/{committee['id']}/explanation").json()["audits"]["psc"]["holds"]
    page = api.get(f"/runs/{committee['id']}").text
    assert ("<b>" in page, "Stage 2" in page) == (False, True)
    assert 'value="stv" checked' in api.get(f"/elections/{committee['election_id']}").text


def test_the_client_recounts(server):
    election = thiele.read(BALLOTS, projects=PROJECTS)
    with thiele.Client(server.url) as client:
        for rule in ("greedy", "pav"):
            committee = client.elect(election, rule=rule, tie_seed="x")
            assert committee.members == thiele.elect(election, rule=rule, tie_seed="x").members
            assert committee.optimal is (True if rule == "pav" else None)


def test_format_2_is_written_only_when_asked_for_or_needed(api):
    for terms, allowed in (
        (SMALL, 1),
        (SMALL | {"certificate_format": 2}, 2),
        ({"election": LUNCH, "size": {}}, 2),
    ):
        committee = api.post("/v1/committees?wait=60", json=terms).json()
        written = api.get(f"/v1/committees/{committee['id']}/certificate").json()["format"]
        assert (committee["certificate_format"], written) == (allowed, 1 if terms["size"] else 2)
        assert api.get(f"/runs/{committee['id']}").status_code == 200


@pytest.mark.parametrize(
    ("cases", "largest"),
    [
        ("expected_budgets.json", 100_000),
        ("expected_stv.json", 10_000),
        pytest.param("expected_budgets.json", 10**9, marks=pytest.mark.thorough),
        pytest.param("expected_stv.json", 10**9, marks=pytest.mark.thorough),
    ],
)
def test_real_cities_and_wards(api, cases, largest):
    for case in json.loads(public(cases).read_text()):
        if len(content := public(case["file"]).read_bytes()) <= largest:
            result = run(
                api, {"file": content}, rule=case.get("rule", "stv"), size=case.get("size")
            )["result"]
            if "score" in case:
                assert (Fraction(result["score_exact"]), result["optimal"]) == (
                    Fraction(case["score"]),
                    True,
                )
            else:
                assert set(result["members"]) == set(case["members"]), case["file"]
