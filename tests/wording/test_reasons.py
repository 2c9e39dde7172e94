"""The reasons in the table of candidates are true."""

from collections import Counter
from contextlib import suppress
from fractions import Fraction

import pytest

import thiele
from tests.generated.brute_force import Question
from tests.generated.cases import draw
from tests.support.data import public
from tests.support.standings import rows_of, run_of
from thiele.analysis import tally
from thiele.analysis.overlap import overlaps
from thiele.wording import overview


def election(ballots, **costs):
    """`ballots` maps the letters that some voters approve to the number of those voters."""
    ids = costs or sorted(set("".join(ballots)))
    return {
        "candidates": [{"id": id_} | ({"cost": costs[id_]} if costs else {}) for id_ in ids],
        "ballots": [{"approves": list(marks), "count": count} for marks, count in ballots.items()],
    }


def reasons(result):
    return {id_: row.reason for id_, row in rows_of(result).items()}


BOARD = election({"abc": 6, "ab": 1, "d": 4, "e": 1})
TOWN = election(
    {"a": 9, "b": 8, "c": 7, "d": 6, "e": 5, "f": 1}, a=6, b=5, c=2, d=1, e=11, f=1, z=1
)


def test_a_weight_rule_says_why_more_votes_lost():
    result = thiele.elect(BOARD, 3)
    assert reasons(result) == {
        "a": "More votes than every unsuccessful candidate",
        "b": "More votes than every unsuccessful candidate",
        "c": "More votes than a winner, but from voters who were already better represented",
        "d": "Fewer votes than an unsuccessful candidate, but from voters who were less well represented",
        "e": "Fewer votes than every winner",
    }
    picture = overlaps(result.election, run_of(result), ["a", "c", "d"])
    assert picture.candidates == [
        ("a", [0, 7, 0, 0], 3.5),
        ("c", [0, 0, 6, 0], pytest.approx(2)),
        ("d", [4, 0, 0, 0], 4),
    ]
    assert (picture.bands, picture.represented) == (["None", "1", "2", "3 or more"], 11)


def test_representation_is_not_blamed_for_what_a_condition_did():
    quotas = [{"candidates": ["a", "b"], "max": 1}, {"candidates": ["e"], "min": 1}]
    found = reasons(thiele.elect(BOARD, 3, rule="av", quotas=quotas, include=["a"], exclude=["c"]))
    assert found == {
        "a": "Sitting member",
        "b": "Would exceed a quota's maximum",
        "c": "Withdrawn before the count",
        "d": "Part of the best committee that meets the conditions",
        "e": "Part of the best committee that meets the conditions, and counts towards a quota's minimum",
    }


def test_a_tie_is_named_only_for_those_in_it():
    found = reasons(thiele.elect(BOARD, 2, priority=["b"]))
    assert [found[id_] for id_ in "abe"] == [
        "Tied, and lost by the order of priority",
        "Tied, and won by the order of priority",
        "Fewer votes than every winner",
    ]
    assert "Tied" not in found["d"]


def test_representation_is_not_blamed_where_candidates_add_nothing():
    voters = {"candidates": list("abcdefgh"), "ballots": [list("agh")] * 5}
    found = reasons(thiele.elect(voters, 4, rule="cc"))
    assert not any("represented" in reason for reason in found.values())


def test_greedy_gives_the_money_left_at_each_turn_the_threshold_and_the_caps():
    quotas = [{"candidates": ["c", "d"], "max_spend": 2}]
    assert reasons(thiele.elect(TOWN, budget=10, rule="greedy:min_votes=2", quotas=quotas)) == {
        "a": "Fitted the 10 left at its turn",
        "b": "Cost more than the 4 left at its turn",
        "c": "Fitted the 4 left at its turn",
        "d": "Would exceed a quota's maximum",
        "e": "Costs more than the whole budget",
        "f": "Below the minimum of 2 votes",
        "z": "No votes, so it could not be funded",
    }


def test_a_project_after_the_stop_is_not_said_to_cost_too_much():
    found = reasons(thiele.elect(TOWN, budget=10, rule="greedy:skip=false"))
    assert found["b"] == "Cost more than the 4 left at its turn"
    assert found["c"] == "The count had stopped, at a project that did not fit"


def test_a_sequential_rule_numbers_only_its_contested_rounds():
    found = reasons(thiele.elect(BOARD, 3, rule="seq-pav", include=["a"]))
    assert (found["d"][:12], found["b"]) == ("Won round 1.", "Won round 2")
    assert found["c"].endswith("already better represented")


def test_equal_shares_tells_too_few_votes_from_spent_shares(monkeypatch):
    # Each has 100/3, so b's three supporters had exactly its cost, which floats would miss.
    town = election({"ab": 3, "a": 1, "c": 2}, a=80, b=100, c=67)
    result = thiele.elect(town, budget=200, rule="equal-shares:none")
    _, spent, short = rows_of(result).values()
    assert spent.reason == "Its supporters had spent their shares down to 40"
    assert (spent.cells[-1].text, spent.paid_for) == ("100%", [("a", "60")])
    assert (short.reason, short.cells[-1].text) == ("Never had the votes for its cost", "99%")
    monkeypatch.setattr(tally, "_MOST_PAYMENT_WORK", 0)
    assert rows_of(result)["b"] == spent._replace(paid_for=[])


def test_sites_show_their_loads_against_their_capacities():
    sites = [{"id": id_, "capacity": 2} for id_ in "ab"]
    table = {"candidates": sites, "costs": [[0, 5], [0, 6], [0, 7]]}
    assert reasons(thiele.elect(table, 2, rule="cc", capacities=True)) == {
        "a": "Serves 67% of the demand, and is full",
        "b": "Serves 33% of the demand",
    }
    assert reasons(thiele.elect(table, 1, rule="cc")) == {
        "a": "Nearest site for 100% of the demand, 1 over its capacity",
        "b": "No choice does better with this site",
    }


def test_wieliczkas_losers_are_of_two_kinds():
    path = public("pabulib/Poland_Wieliczka_2023_Green_Budget.pb")
    result = thiele.elect(thiele.read(path), rule="usual")
    starts = Counter(row.reason[:15] for row in rows_of(result).values() if not row.has_won)
    assert starts == {"Never had the v": 21, "Its supporters ": 13}
    assert list(overview.method(run_of(result)))[-1].startswith("21 projects never had")


def test_the_tables_of_generated_runs_agree_with_their_ballots(monkeypatch):
    monkeypatch.setattr(tally, "_MOST_PAID_FOR", 99)
    seen = Counter()
    for seed in range(250):
        case = draw(f"reasons {seed}")
        with suppress(thiele.InvalidInput):
            result = thiele.elect(case.election, **case.terms)
            rows, run, question = rows_of(result), run_of(result), Question(*case)
            assert {id_ for id_, row in rows.items() if row.has_won} == set(result.members)
            assert all(row.reason for row in rows.values())
            if run.kind.has_votes and not run.rule.family.follows_ranks and not run.rule.points:
                assert run.votes == {
                    id_: sum(weight * row[id_] for weight, row in question.scores) for id_ in rows
                }
            for id_, left in result.rounds[-1].get("left", {}).items() if run.purses else ():
                # What the supporters paid and what the count left them make up what they started with.
                start, paid_for = run.purses[id_]
                assert left + sum(paid for _, paid in paid_for) == pytest.approx(start, rel=1e-6)
                if "had spent" in rows[id_].reason:
                    assert Fraction(left) <= run.price(id_) <= start
                seen[rows[id_].reason[:9]] += 1
    assert seen.keys() >= {"Never had", "Its suppo"}
