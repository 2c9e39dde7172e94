import pytest

# Both a and b cover the first two ballots, so only second members tell committees apart.
ELECTION = {"candidates": [*"abcd"], "ballots": [[*"abc"], [*"ab"], ["d"]]}


@pytest.mark.parametrize("rule", ["lex-cc", "adams"])
def test_a_lexicographic_rule_is_listed_run_verified_and_explained(api, rule):
    assert rule in [each["name"] for each in api.get("/v1/rules").json()["items"]]
    election = api.post("/v1/elections", json=ELECTION).json()
    run = {"election_id": election["id"], "size": 3, "rule": rule}
    path = api.post("/v1/committees", json=run).headers["location"]
    result = api.get(path, params={"wait": 60}).json()["result"]
    assert (result["members"], result["optimal"], result["unique"]) == ([*"abd"], True, True)
    assert result["score_exact"] == "16/5"
    certificate = api.get(f"{path}/certificate").json()
    assert api.post("/v1/certificates/verify", json=certificate).json()["valid"] is True
    [outsider] = api.get(f"{path}/explanation").json()["others"]
    assert (outsider["id"], outsider["shortfall_exact"]) == ("c", "1/10")
