import pytest

from tests.support.elections import LUNCH
from thiele.api.schemas import examples

AB = {"candidates": ["a", "b"]}


def test_create_read_export_and_delete(api):
    created = api.post("/v1/elections", json=LUNCH)
    election = created.json()
    assert created.status_code == 201
    assert (election["name"], election["kind"], election["state"]) == (
        "Team lunch",
        "approval",
        "closed",
    )
    assert (election["voter_count"], election["candidates"][0]) == (
        7,
        {"id": "ramen", "name": "ramen"},
    )
    path = created.headers["location"]
    assert api.get(path).json() == election
    again = api.post("/v1/elections/import", content=api.get(f"{path}/export?format=json").content)
    assert again.json()["sha256"] == election["sha256"]

    run = api.post("/v1/committees?wait=60", json={"election_id": election["id"], "size": 1})
    assert api.delete(path).status_code == 204
    for gone in (path, run.headers["location"], run.headers["location"] + "/certificate"):
        assert api.get(gone).status_code == 404


def test_pages_hold_every_election_once(api):
    made = [api.post("/v1/elections", json=LUNCH).json()["id"] for _ in range(5)]
    seen, cursor = [], ""
    while cursor is not None:
        page = api.get("/v1/elections", params={"limit": 3, "cursor": cursor}).json()
        seen += [item["id"] for item in page["items"]]
        cursor = page["next_cursor"]
    assert seen[:5] == made[::-1]
    assert len(seen) == len(set(seen))


def test_a_file_may_be_raw_or_multipart(api):
    raw = api.post("/v1/elections/import?filename=town.pb", content=examples.FILE).json()
    multipart = api.post("/v1/elections/import", files={"file": ("town.pb", examples.FILE)}).json()
    assert raw["sha256"] == multipart["sha256"]
    assert (multipart["name"], multipart["reading"]["format"]) == ("town.pb", "pabulib")


def test_numbers_keep_every_digit(api):
    body = '{"size": 1, "election": {"costs": [[0.30000000000000000001, 9007199254740993]]}}'
    result = api.post("/v1/committees?wait=60", content=body).json()["result"]
    assert result["cost_exact"] == "30000000000000000001/100000000000000000000"


@pytest.mark.parametrize(
    ("body", "named"),
    [
        (AB | {"ballots": [["a"], ["west"]]}, "ballots[1]: 'west'"),
        ({"candidates": ["a", "a"], "ballots": [["a"]]}, "candidates[1]"),
        ({"candidates": ["a\0"], "ballots": [[]]}, "NUL"),
        (AB | {"ballots": []}, "no voters"),
        (AB, "no voters"),
        (AB | {"ballots": [{"approves": ["a"], "weight": 0}]}, "every weight is 0"),
        (
            AB | {"ballots": [{"approves": ["a"], "weight": -1}]},
            "ballots[0].weight: -1 is negative",
        ),
        (AB | {"ballots": [{"approves": ["a"], "count": 1.5}]}, "ballots[0].count"),
        (AB | {"ballots": [{"aproves": ["a"]}]}, "aproves"),
        (AB | {"ballots": [["a"], {"ranking": ["a"]}]}, "ballots[1]"),
        (AB | {"ballots": [{"ranking": ["a", ["b", "a"]]}]}, "ranked twice"),
        (AB | {"ballots": [{"scores": {"a": True}}]}, "not a number"),
        (AB | {"ballots": [["a"]], "colour": 1}, "colour"),
        (AB | {"ballots": [["a"]], "costs": [[1, 2]]}, "only one"),
        ({"costs": [[1, 2], [3]]}, "costs[1] has 1"),
        ({"costs": [[1, 2], [3, -4]]}, "costs[1][1]: -4 is negative"),
        ({"costs": [[1, 2]], "voter_weights": [1, 2]}, "voter_weights"),
        ({"points": {"voters": [[100, 0]], "metric": "haversine"}}, "points.voters[0]"),
        ('{"costs": [[1, NaN]]}', "costs[0][1]: NaN is not a finite"),
        ('{"costs": [[Infinity]]}', "finite"),
        ('{"costs": [[1]], "costs": [[2]]}', "twice"),
        ('{"name": "\\ud800", "costs": [[1]]}', "surrogate"),
        ('{"costs": [[1]', "line 1"),
        ("[]", "must be an object"),
        ("", "empty"),
    ],
)
def test_bad_input_names_its_cause_and_stores_nothing(api, body, named):
    before = api.get("/v1/elections?limit=1").json()
    answer = api.post("/v1/elections", **{"content" if isinstance(body, str) else "json": body})
    assert (answer.status_code, answer.headers["content-type"]) == (422, "application/problem+json")
    assert named in answer.json()["detail"]
    assert api.get("/v1/elections?limit=1").json() == before


@pytest.mark.parametrize(
    "body",
    ['{"costs": [[1e999999]]}', '{"costs": [[' + "9" * 5000 + "]]}", "[" * 100_000],
    ids=["exponent", "digits", "nesting"],
)
def test_too_large_is_413(api, body):
    assert api.post("/v1/elections", content=body).status_code == 413


@pytest.mark.parametrize(
    "path", ["/v1/elections/nothing", "/v1/elections/%00", "/v1/committees/x", "/v2"]
)
def test_unknown_ids_are_problems_too(api, path):
    answer = api.get(path)
    assert (answer.status_code, answer.json()["status"]) == (404, 404)


def test_a_dry_run_tells_and_an_ambiguous_file_asks(api):
    before, ranks = api.get("/v1/elections?limit=1").json(), "Ann,Bob,Cy\n1,2,3\n3,1,2\n"
    refusal = api.post("/v1/elections/import", content=ranks).json()
    assert (refusal["status"], refusal["option"], refusal["choices"][0]) == (422, "kind", "ranking")
    answer = api.post(
        "/v1/elections/import?dry_run=true&kind=ranking&candidates=Cy&candidates=Ann", content=ranks
    )
    assert (answer.status_code, answer.json()["reading"]["columns_ignored"]) == (200, ["Bob"])
    assert api.post("/v1/elections/import?knid=ranking", content=ranks).status_code == 422
    assert api.get("/v1/elections?limit=1").json() == before


def test_stakes_come_as_a_second_part(api):
    files = {
        "file": "# DATA TYPE: cat\n# NUMBER ALTERNATIVES: 2\n1: 1\n1: 2\n",
        "stakes": "1: 3\n2: 9\n",
    }
    election = api.post("/v1/elections/import", files=files).json()
    run = api.post("/v1/committees?wait=60", json={"election_id": election["id"], "size": 1})
    assert api.get(run.headers["location"] + "/export").text.splitlines()[1:] == [
        '"1","1","no"',
        '"2","2","yes"',
    ]
    assert (
        "weights"
        in api.get(f"/v1/elections/{election['id']}/export?format=preflib").json()["detail"]
    )


@pytest.mark.parametrize("format", ["json", "csv", "preflib"])
def test_each_export_imports_again(api, format):
    election = api.post("/v1/elections", json=LUNCH).json()
    exported = api.get(f"/v1/elections/{election['id']}/export", params={"format": format})
    assert (
        api.post("/v1/elections/import", content=exported.content).json()["sha256"]
        == election["sha256"]
    )
