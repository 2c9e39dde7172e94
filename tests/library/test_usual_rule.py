"""The rule `usual`, a city's own rule, and the warning when a run names no rule."""

import re

import pytest

import thiele
from tests.support.data import public
from tests.support.elections import LUNCH
from tests.support.javascript import agreed_outcome
from thiele.cli.main import main
from thiele.request.terms import TERMS

RANKED = {"candidates": list("abc"), "ballots": [{"ranking": list("abc")}, {"ranking": ["c"]}]}
COSTS = {"costs": [[1, 5, 9], [4, 2, 9]]}
TOWN = {
    "candidates": [{"id": id_, "cost": 2} for id_ in "abc"],
    "ballots": [["a", "b"], ["c"]],
    "default_budget": 4,
}
CASES = [
    (LUNCH, 2, "pav"),
    (RANKED, 2, "stv"),
    (COSTS, 2, "k-median"),
    (TOWN, 2, "pav"),
    (TOWN, None, {"name": "equal-shares", "completion": "add1-greedy"}),
    (TOWN | {"default_rule": "seqphragmen"}, None, "seq-phragmen"),
]


def city(*meta, selected="110", vote_type="approval"):
    projects = [f"{id_};{cost};{mark}" for id_, cost, mark in zip("abc", (6, 5, 3), selected)]
    lines = ["META", f"vote_type;{vote_type}", "budget;10", *meta, "PROJECTS"]
    lines += [
        "project_id;cost;selected",
        *projects,
        "VOTES",
        "voter_id;vote",
        "1;a,b,c",
        "2;a,b",
        "3;a",
    ]
    return thiele.read("\n".join(lines).encode()).election


def codes(notices):
    return [each["code"] if isinstance(each, dict) else each.code for each in notices]


@pytest.mark.parametrize(("election", "size", "rule"), CASES)
def test_usual_is_one_rule_for_the_library_and_the_service(api, election, size, rule):
    assert thiele.elect(election, size, rule="usual").request.to_json()["rule"] == rule
    body = {"election": election, "size": size}
    named = api.post("/v1/committees?wait=60", json=body | {"rule": "usual"}).json()
    assert (named["rule"], named["status"]) == (rule, "succeeded")

    unnamed = api.post("/v1/committees?wait=60", json=body).json()
    assert (unnamed["rule"], unnamed.keys()) == ("pav", named.keys())
    for notices in (unnamed["result"]["notices"], thiele.elect(election, size).notices):
        assert ("unusual-rule" in codes(notices)) == (rule != "pav")
    assert "unusual-rule" not in codes(thiele.elect(election, size, rule="pav").notices)
    assert api.get(f"/v1/committees/{unnamed['id']}/explanation?wait=60").status_code == 200


def test_the_client_and_the_command_warn_too(server, tmp_path, capsys):
    with thiele.Client(server.url) as client:
        assert "unusual-rule" in codes(client.elect(RANKED, 2).notices)
    (path := tmp_path / "ward.json").write_bytes(thiele.export(RANKED))
    main(["elect", str(path), "-k", "2"])
    assert "The usual rule for this election is stv" in capsys.readouterr().out
    main(["elect", str(path), "-k", "2", "--rule", "usual"])
    assert "Rule         stv" in capsys.readouterr().out


def test_a_comparison_and_an_evaluation_take_it():
    assert [each["rule"] for each in thiele.compare(RANKED, 2, ["usual", "av"])] == ["stv", "av"]
    assert thiele.evaluate(COSTS, ["1"], "usual")["rule"] == "k-median"


@pytest.mark.parametrize(
    ("election", "checked"),
    [
        (RANKED, "stv"),
        (COSTS, "cc"),
        (TOWN, "equal-shares"),
        (TOWN | {"default_rule": "seq-phragmen"}, "seq-phragmen"),
        (TOWN | {"default_rule": "greedy:skip=false"}, "greedy"),
    ],
)
def test_the_page_preselects_it(api, election, checked):
    page = api.get(f"/elections/{api.post('/v1/elections', json=election).json()['id']}").text
    assert re.findall(r'name="rule" value="([^"]+)" checked', page) == [checked]
    assert ('<option value="false" selected>' in page) == (checked == "greedy")


@pytest.mark.parametrize(
    ("meta", "rule"),
    [
        (["rule;greedy"], "greedy"),
        (["rule;greedy-no-skip"], {"name": "greedy", "skip": False, "min_votes": 0}),
        (
            ["rule;greedy-threshold", "min_project_score_threshold;2"],
            {"name": "greedy", "skip": True, "min_votes": 2},
        ),
        (["rule;equalshares"], {"name": "equal-shares", "completion": "none"}),
        (["rule;unknown"], None),
    ],
)
def test_a_pabulib_file_names_its_rule(meta, rule):
    election = city(*meta)
    assert (election.default_rule, election.warnings) == (rule, ())
    assert thiele.read(thiele.export(election)).election.default_rule == rule


def test_ranks_get_as_many_points_as_a_ballot_may_have():
    election = city("rule;greedy", "max_length;3", vote_type="ordinal")
    assert election.default_rule == {"name": "greedy", "points": [3, 2, 1]}
    assert thiele.elect(election, rule="usual").members == ("a", "c")


def test_what_cannot_be_counted_is_said():
    custom = city("rule;greedy-custom", "min_project_score_threshold;2", selected="123")
    assert (custom.default_rule, custom.selected) == (None, ("a",))
    assert codes(custom.notices) == [
        "rule-not-counted",
        "selected-beyond-budget",
        "term-not-applied",
    ]
    assert ("greedy-custom" in custom.warnings[0], "'b', 'c'" in custom.warnings[1]) == (True, True)
    unreadable = city("rule;greedy", "min_project_score_threshold;5%")
    assert (unreadable.default_rule, codes(unreadable.notices)[0]) == (None, "rule-not-counted")


@pytest.mark.parametrize("rule", ["usual", "stv", "greedy:points=1", {"name": "geometric", "p": 2}])
def test_a_default_rule_is_checked(rule):
    with pytest.raises(thiele.InvalidInput, match=r"^default_rule"):
        thiele.parse_election(TOWN | {"default_rule": rule})


def test_cities_get_their_official_outcomes_over_http(api):
    paths = sorted(public("city_rules").glob("*.pb"))
    assert paths
    for path in paths:
        stored = api.post("/v1/elections/import", content=path.read_bytes()).json()
        terms = {"election_id": stored["id"], "rule": "usual"}
        run = api.post("/v1/committees?wait=60", json=terms).json()
        outcome = agreed_outcome(api.get(f"/v1/committees/{run['id']}/certificate").content)
        assert run["result"]["members"] == outcome["verdict"]["members"] == stored["selected"]


def test_a_run_that_leaves_out_the_citys_threshold_says_so():
    election = city("rule;greedy-threshold", "min_project_score_threshold;2")
    for rule, warns in (("greedy", True), ("equal-shares", True), ("usual", False)):
        assert ("own-rule-unused" in codes(thiele.elect(election, rule=rule).notices)) == warns


def test_points_that_reach_the_last_place_are_doubted():
    for most, warns in ((3, True), (2, False)):
        election = city("rule;greedy", f"max_length;{most}", vote_type="ordinal")
        notices = thiele.elect(election, rule="usual").notices
        assert ("points-for-last-place" in codes(notices)) == warns


def test_a_rule_that_adds_money_is_not_usual_for_seats():
    result = thiele.elect(city("rule;equalshares/add1"), 1, rule="usual")
    assert result.request.rule.name == "pav"


def test_a_vote_that_names_no_rule_is_warned_before_and_after(api):
    stored = api.post(
        "/v1/elections", json=RANKED | {"state": "open", "kind": "ranking", "ballots": []}
    ).json()
    path = f"/v1/elections/{stored['id']}"
    poll = api.post(f"{path}/poll", json={"terms": {"size": 2}}).json()
    assert (codes(poll["notices"]), poll["terms"].keys()) == (["unusual-rule"], TERMS.keys())
    api.post(f"{path}/ballots", json={"ballots": RANKED["ballots"]}).raise_for_status()
    api.post(f"{path}/close").raise_for_status()
    run = api.get(f"/v1/committees/{api.get(f'{path}/poll').json()['committee_id']}?wait=60").json()
    assert "unusual-rule" in codes(run["result"]["notices"])
