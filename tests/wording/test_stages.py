"""The returning officer's table adds up."""

from dataclasses import replace
from decimal import Decimal

import pytest

import thiele
from tests.support.data import public
from tests.support.standings import rows_of, run_of
from thiele.web.counts import sheets
from thiele.wording.stages import Stages

WARD = {
    "candidates": list("abcd"),
    "ballots": [
        {"ranking": list(order), "count": count}
        for order, count in {"ab": 5, "a": 2, "b": 2, "c": 3, "dc": 1}.items()
    ],
}


def stage(stages, number):
    lines = stages.lines(range(number, number + 1))
    return {title: (entry.transfer, entry.total) for title, (entry,), _ in lines}


def test_a_surplus_is_split_into_transfers_exhausted_votes_and_lost_fractions():
    result = thiele.elect(WARD, 2, rule="stv")
    # The surplus of 2 among 7 ballots gives each a value of 0.28571.
    assert stage(Stages(run_of(result)), 2) == {
        "a": (-2, 5),
        "c": (None, 3),
        "b": (Decimal("1.42855"), Decimal("3.42855")),
        "d": (None, 1),
        "Non-transferable": (Decimal("0.57142"), Decimal("0.57142")),
        "Loss to fractions": (Decimal("0.00003"), Decimal("0.00003")),
        "Total": (None, 13),
        "Quota": (None, 5),
    }
    assert [row.reason for row in rows_of(result).values()] == [
        "Reached the quota at stage 1",
        "Excluded at stage 4, with the fewest votes (3.4285)",
        "Still in the count when only as many were left as there were seats",
        "Excluded at stage 3, with the fewest votes (1)",
    ]


def test_the_one_candidate_whom_a_last_place_can_reach_is_known():
    ballots = [{"ranking": list(order), "count": 3} for order in ("ab", "ba")]
    tied = thiele.elect({"candidates": list("ab"), "ballots": ballots}, 1, rule="stv")
    assert Stages(run_of(tied)).last_one_left == "a"
    ballots[0]["count"] = 4
    clear = thiele.elect({"candidates": list("ab"), "ballots": ballots}, 1, rule="stv")
    assert Stages(run_of(clear)).last_one_left is None


def test_an_earlier_releases_rounds_do_not_claim_that_no_fractions_were_lost():
    run = run_of(thiele.elect(WARD, 2, rule="stv"))
    rounds = [
        {name: value for name, value in each.items() if name != "lost_to_fractions"}
        for each in run.rounds
    ]
    second = stage(Stages(replace(run, result=run.result | {"rounds": rounds})), 2)
    assert second["Non-transferable or lost to fractions"][1] == Decimal("0.57145")
    assert "Loss to fractions" not in second


@pytest.mark.parametrize("rule", ["stv", "meek"])
def test_every_stage_of_a_real_ward_balances_and_is_on_a_sheet(rule):
    ward = thiele.read(public("blt/edinburgh_2022_ward11.blt"))
    stages = Stages(run_of(thiele.elect(ward, rule=rule)))
    assert [number for each in sheets(stages) for number in each.numbers] == list(stages.numbers)
    for number in stages.numbers:
        *parts, (_, total), _ = stage(stages, number).values()
        assert sum(transfer or 0 for transfer, _ in parts) == 0
        assert sum(votes or 0 for _, votes in parts) == total == 8857
