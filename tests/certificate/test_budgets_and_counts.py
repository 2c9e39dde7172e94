"""Forged budgets, counts and lots."""

import json
import subprocess
import sys

import pytest

import thiele
from thiele.certificate.standalone import standalone_verifier

TOWN = {
    "candidates": [{"id": id_, "cost": cost} for id_, cost in zip("abcde", (40, 35, 30, 45, 1))],
    "ballots": [
        {"approves": list(ids), "count": count} for ids, count in (("ab", 5), ("ac", 3), ("d", 2))
    ],
    "default_budget": 80,
}
CHANGES = {
    "another winner": lambda c: c.update(members=["c", "d"]),
    "a winner fewer": lambda c: c["members"].pop(),
    "a winner whom nobody supports": lambda c: c["members"].append("e"),
    "a dearer winner": lambda c: c["costs"].__setitem__(0, 81),
    "a cheaper loser": lambda c: c["costs"].__setitem__(3, 1),
    "a lower budget": lambda c: c.update(budget=39),
    "a higher budget": lambda c: c.update(budget=200),
    "no budget": lambda c: c.pop("budget"),
    "no costs": lambda c: c.pop("costs"),
    "format 1": lambda c: c.update(format=1),
    "an unchecked key": lambda c: c.update(rounds=[]),
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize(
    "rule", ["pav", "greedy", "seq-phragmen", "equal-shares", "equal-shares:none"]
)
def test_a_changed_winner_cost_or_budget_fails(rule, change):
    certificate = thiele.elect(TOWN, rule=rule).certificate
    assert "of the budget 80" in thiele.verify(certificate)
    CHANGES[change](certificate)
    with pytest.raises(thiele.InvalidCertificate):
        thiele.verify(certificate)


@pytest.mark.parametrize("by", [-1, 1, -100])
def test_another_endowment_fails(by):
    certificate = thiele.elect(TOWN, rule="equal-shares:add1").certificate
    certificate["count"]["endowment"] += by
    with pytest.raises(thiele.InvalidCertificate, match="endowment"):
        thiele.verify(certificate)


def test_a_late_endowment_is_found_where_recounting_is_quick():
    certificate = thiele.elect(TOWN, budget=500, rule="equal-shares:add1").certificate
    certificate["count"]["endowment"] += 5
    with pytest.raises(thiele.InvalidCertificate, match="stops at a lower endowment"):
        thiele.verify(certificate)


def test_a_verdict_on_too_many_endowments_claims_only_what_was_checked(tmp_path):
    dear = [each | {"cost": each["cost"] * 3200} for each in TOWN["candidates"]]
    town = TOWN | {"candidates": dear}
    certificate = thiele.elect(town, budget=150 * 3200, rule="equal-shares:add1").certificate
    last = certificate["count"]["endowment"]
    with pytest.raises(thiele.InvalidCertificate, match="stops at a lower endowment"):
        thiele.verify(certificate | {"count": {"endowment": 2 * last}})

    certificate["count"]["endowment"] += 1
    verdict = thiele.verdict(certificate)
    assert verdict["proves"].startswith("it is not proved that equal-shares:add1 elects these")
    assert not verdict["count"]["every_step"]

    (tmp_path / "verify.py").write_text(standalone_verifier())
    (tmp_path / "late.json").write_text(json.dumps(certificate))
    line = [sys.executable, "-I", "-S", "verify.py", "--every-step", "late.json"]
    said = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True).stdout
    assert said == "invalid: add1 stops at a lower endowment\n"


@pytest.mark.parametrize("rule", ["pav", "greedy"])
def test_a_winner_who_lost_the_lot_fails(rule):
    tied = {"candidates": ["a", "b"], "ballots": [["a"], ["b"]]}
    results = [thiele.elect(tied, 1, rule=rule, tie_seed=str(seed)) for seed in range(6)]
    other = next(each for each in results if each.members != results[0].members)
    assert other.question_sha256 != results[0].question_sha256
    with pytest.raises(thiele.InvalidCertificate, match=r"lot|other members"):
        thiele.verify(other.certificate | {"tie_seed": "0"})


def test_no_count_has_format_4():
    certificate = thiele.elect(TOWN, rule="seq-phragmen").certificate | {"format": 4}
    with pytest.raises(thiele.InvalidCertificate, match="does not fit"):
        thiele.verify(certificate)


def test_a_count_cannot_state_a_term_that_it_ignores():
    certificate = thiele.elect(TOWN, rule="seq-phragmen").certificate | {"format": 3}
    with pytest.raises(thiele.InvalidCertificate, match="no quotas"):
        thiele.verify(certificate | {"quotas": [{"candidates": ["a"], "min": 0, "max": 0}]})
