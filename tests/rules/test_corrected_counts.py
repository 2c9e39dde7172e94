"""add1 and STV among small shares and weights, add1's settings, and the formats that they need."""

import json
from fractions import Fraction

import httpx
import pytest

import thiele
from tests.support.data import ROOT, public
from tests.support.javascript import agreed_outcome

SMALL_SHARE, SMALL_WEIGHTS = json.loads((ROOT / "tests/faults/runs.json").read_text())[:2]
WRONG = {
    "equal-shares": (SMALL_SHARE, ["a1", "a2", "a3", "a4", "a5"], {"endowment": 0}),
    "stv": (SMALL_WEIGHTS, ["A1", "B", "C"], {}),
}
"""What format 2 says of each."""


def town(costs, *ballots, budget):
    return {
        "candidates": [{"id": id_, "cost": cost} for id_, cost in costs.items()],
        "ballots": [{"approves": list(ids), "count": count} for count, ids in ballots],
        "default_budget": budget,
    }


def verdict_of(document):
    outcome = agreed_outcome(json.dumps(document).encode())
    return outcome.get("verdict")


@pytest.mark.parametrize("rule", WRONG)
def test_an_old_certificate_is_the_count_that_it_was(rule):
    run, wrong, count = WRONG[rule]
    new = thiele.elect(run["election"], **run["terms"]).certificate
    assert (new["format"], verdict_of(new)["count"]["corrected"]) == (3, None)
    assert verdict_of(new | {"format": 2, "count": count}) is None
    assert verdict_of(new | {"members": wrong, "count": count}) is None

    verdict = verdict_of(new | {"format": 2, "members": wrong, "count": count})
    corrected = verdict["count"]["corrected"]
    assert (sorted(corrected["order"]), corrected["same_members"]) == (run["members"], False)
    assert "today's rule counts otherwise" in verdict["proves"]


@pytest.mark.parametrize("rule", WRONG)
def test_format_2_is_refused_where_it_would_elect_the_wrong_members(rule):
    run = WRONG[rule][0]
    with pytest.raises(thiele.InvalidInput, match="Ask for 3"):
        thiele.elect(run["election"], **run["terms"], certificate_format=2)


@pytest.mark.parametrize("rule", WRONG)
def test_the_client_takes_no_wrong_count_from_an_older_service(rule):
    run, wrong, count = WRONG[rule]
    result = thiele.elect(run["election"], **run["terms"])
    old = result.certificate | {"format": 2, "members": wrong, "count": count}

    def service(request):
        state = {"id": "1", "status": "succeeded", "result": result.to_json() | {"members": wrong}}
        return httpx.Response(200, json=old if "certificate" in request.url.path else state)

    client = thiele.Client(transport=httpx.MockTransport(service))
    with client, pytest.raises(thiele.ProofFailed, match="earlier definition"):
        client.elect(run["election"], **run["terms"])


def test_a_count_keeps_format_2_if_that_elects_the_same():
    election = town({"a": 2, "b": 2, "c": 1, "d": 3}, (6, "ab"), (4, "cd"), budget=5)
    result = thiele.elect(election, rule="equal-shares")
    assert (result.certificate["format"], result.certificate["count"]) == (2, {"endowment": 0})
    assert result.rounds[0]["endowment"] == 0.5
    count = verdict_of(result.certificate)["count"]
    assert (count["order"], count["corrected"]["order"]) == (list("abc"), list("acb"))
    assert verdict_of(result.certificate | {"format": 3, "count": {"endowment": "1/2"}}) is None

    # A client that knows only format 2 compares the rounds with the order of its own recount.
    older = thiele.elect(election, rule="equal-shares", certificate_format=2)
    assert [id_ for each in older.rounds for id_ in each["elected"]] == list("abc")


@pytest.mark.parametrize(
    ("factor", "quota"),
    [("1/100", "26/100"), ("3/1000", "76/1000"), ("1/7", "26/7"), ("5/2", "63")],
)
def test_stv_scales_weights_until_they_are_whole(factor, quota):
    ballots = [
        {"ranking": ballot["ranking"], "weight": weight * Fraction(factor)}
        for ballot, weight in zip(SMALL_WEIGHTS["election"]["ballots"], (76, 9, 8, 7))
    ]
    election = SMALL_WEIGHTS["election"] | {"ballots": ballots}
    result = thiele.elect(election, 3, rule="stv")
    assert result.members == ("A1", "A2", "A3")
    assert result.rounds[0]["quota"] == float(Fraction(quota))
    witness = thiele.evaluate(election, ["A1", "B", "C"])["audits"]["psc"]["witness"]
    assert (witness["level"], witness["needed"]) == (2, float(2 * Fraction(quota)))


def blocs(voters, weight, *slates):
    ballots = [{"ranking": list(each), "count": voters, "weight": weight} for each in slates]
    return {"candidates": list("abcxyz"), "ballots": ballots}


@pytest.mark.parametrize(("voters", "weight"), [(50, 1), (50, "1.01"), (51, "1.5"), (7, "7/3")])
def test_a_bloc_is_never_taken_for_one_ballot(voters, weight):
    assert thiele.elect(blocs(voters, weight, "xyz"), 3, rule="stv").members == tuple("xyz")
    election = blocs(voters, weight, "abc", "xyz")
    result = thiele.elect(election, 4, rule="stv")
    assert (result.members, result.certificate["format"]) == (tuple("abxy"), 2)
    assert not thiele.evaluate(election, list("abcx"))["audits"]["psc"]["holds"]


@pytest.mark.parametrize("voters", [50, 100])
def test_shares_that_merge_into_very_few_ballots_get_a_caution(voters):
    result = thiele.elect(blocs(voters, "0.01", "abc", "xyz"), 4, rule="stv")
    assert "coarse-quota" in [each.code for each in result.notices]


def test_the_note_on_stopping_sooner_is_given_only_if_that_changes_the_winners():
    marks = [("ab", 1), ("a", "1/2"), ("abc", 4)]
    election = town({"a": 1, "b": 10, "c": 5}, budget=15)
    election["ballots"] = [{"approves": list(ids), "weight": weight} for ids, weight in marks]
    usual = thiele.elect(election, rule="equal-shares")
    assert usual.members == thiele.elect(election, rule="equal-shares:stop=exhaustive").members
    assert "would-stop-sooner" not in [each.code for each in usual.notices]


def test_a_smaller_step_counts_as_a_smaller_unit_of_money_does():
    ballots = (5, "ab"), (3, "ac"), (2, "d")
    costs = dict(zip("abcd", (40, 35, 30, 45)))
    whole = thiele.elect(town(costs, *ballots, budget=80), rule="equal-shares:add1")
    hundredths = {id_: Fraction(cost, 100) for id_, cost in costs.items()}
    small = thiele.elect(
        town(hundredths, *ballots, budget="4/5"), rule="equal-shares:add1,step=0.01"
    )
    assert small.members == whole.members
    assert small.certificate["rule"] == {
        "name": "equal-shares",
        "completion": "add1",
        "step": "1/100",
    }
    assert Fraction(small.certificate["count"]["endowment"]) * 100 == whole.rounds[0]["endowment"]
    assert verdict_of(small.certificate)["rule"] == "equal-shares:add1,step=1/100"


def test_add1_can_stop_once_nothing_more_fits():
    election = thiele.read(public("pabulib/Poland_Wieliczka_2023_Green_Budget.pb"))
    usual = thiele.elect(election, rule="equal-shares:add1")
    sooner = thiele.elect(election, rule={"name": "equal-shares", "stop": "exhaustive"})
    assert usual.members != sooner.members
    assert any("equalshares.net" in each for each in usual.warnings)
    assert not any("equalshares.net" in each for each in sooner.warnings)
    assert sooner.certificate["format"] == 3
    assert sooner.question_sha256 != thiele.elect(election, rule="equal-shares").question_sha256


def test_add1_passes_over_billions_of_steps_between_tied_projects():
    costs = {id_: cost * 10**15 for id_, cost in zip("abcd", (7, 5, 5, 11))}
    election = town(costs, (3, "abc"), (2, "bc"), (1, "ad"), (1, "d"), budget=19 * 10**15)
    result = thiele.elect(election, rule="equal-shares:add1")
    assert result.members == ("a", "b", "c")
    assert not verdict_of(result.certificate)["count"]["every_step"]


@pytest.mark.parametrize(
    ("rule", "terms", "message"),
    [
        ("equal-shares:step=0", {}, "above 0"),
        ("equal-shares:stop=never", {}, "not one of overspending, exhaustive"),
        ("equal-shares:none,step=2", {}, "for add1"),
        ("equal-shares:stop=exhaustive", {"size": 1}, "for add1"),
        ("equal-shares:step=2", {"certificate_format": 2}, "format 2 cannot hold"),
        ("equal-shares:pace=2", {}, "no field 'pace'"),
    ],
)
def test_wrong_settings_are_refused(rule, terms, message):
    with pytest.raises(thiele.InvalidInput, match=message):
        thiele.elect(SMALL_SHARE["election"], rule=rule, **terms)
