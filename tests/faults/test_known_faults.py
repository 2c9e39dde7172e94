"""The inputs of this folder once gave a wrong winner, a crash or a false claim.

The files on gaps and on the ties of compared rules are tested beside those features.
"""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import thiele
from tests.support.data import ROOT
from tests.support.javascript import agreed_outcome
from tests.support.runs import succeeded
from thiele.cli.main import main

FOLDER = Path(__file__).parent
RUNS = json.loads((FOLDER / "runs.json").read_text())
each_run = pytest.mark.parametrize("run", RUNS, ids=lambda run: run["fault"])
SAID = {
    "add1_honest.json": "every endowment up to it and the next were recounted",
    "barred_optimal.json": "under the stated budget without the barred candidates costs less; "
    'barred because nobody supports them: ["Z"]',
}


@each_run
def test_the_library_gives_the_right_answer(run, capfd):
    result = thiele.elect(run["election"], **run["terms"])
    assert list(result.members) == run.get("members", list(result.members))
    assert agreed_outcome(result.certificate_json)["valid"]
    assert result.optimal is not False or "gap" in run["terms"]
    assert capfd.readouterr() == ("", "")


@each_run
def test_the_service_gives_the_right_answer(run, api):
    started = api.post("/v1/committees", json={"election": run["election"], **run["terms"]})
    path = started.raise_for_status().headers["location"]
    members = succeeded(api, path)["result"]["members"]
    assert members == run.get("members", members)
    certificate = api.get(f"{path}/certificate").content
    assert api.post("/v1/certificates/verify", content=certificate).json()["valid"]
    assert api.get(path.replace("/v1/committees", "/runs")).status_code == 200


@pytest.mark.parametrize("name", ["add1_forged.json", *SAID])
def test_the_verdict_is_true(name, api):
    content = (FOLDER / name).read_bytes()
    outcome, served = agreed_outcome(content), api.post("/v1/certificates/verify", content=content)
    assert outcome["valid"] == served.json()["valid"] == (name in SAID)
    if name in SAID:
        assert SAID[name] in outcome["verdict"]["proves"] == served.json()["proves"]


def test_a_forged_add1_is_refuted_in_a_smaller_unit_too():
    forged = json.loads((FOLDER / "add1_forged.json").read_text())
    forged |= {"costs": [10_000 * each for each in forged["costs"]], "budget": 650_000}
    outcome = agreed_outcome(json.dumps(forged | {"count": {"endowment": 124_285}}).encode())
    assert outcome == {"valid": False, "reason": "add1 stops at a lower endowment"}


def test_a_tiny_cover_needs_no_compiler():
    program = """
import sys, thiele, thiele.base.kernels
thiele.base.kernels._uncompiled_seconds_left = 60
result = thiele.elect({"costs": [[1, 9], [9, 1]]}, "fewest", radius=1, time_limit=5)
print(result.optimal, "numba" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout == "True False\n", done.stderr


def test_a_changed_cost_is_another_election(capsys):
    files = FOLDER / "costs_forged.json", "--election", FOLDER / "costs_city.pb"
    assert main(["verify", *map(str, files)]) == 1
    assert "gives 'park' the cost 101, where this one has 100" in capsys.readouterr().out


def sites(**facts):
    candidates = [
        {"id": "a", "cost": 3, "capacity": 1},
        {"id": "b", "cost": 4, "capacity": 2} | facts,
    ]
    return {"candidates": candidates, "costs": [[1, 2], [1, 5]], "default_budget": 7}


@pytest.mark.parametrize(
    ("terms", "other", "code", "said"),
    [
        ({"capacities": True}, sites(), 0, "so are the capacities"),
        ({"capacities": True}, sites(capacity=9), 0, "so are the capacities"),
        ({"capacities": True}, sites(capacity=1), 1, "the capacity 2, where this one has 1"),
        ({"opening_costs": True}, sites(cost=5), 1, "the cost 4, where this one has 5"),
        ({"budget": 8}, sites(), 0, "so are the costs; the budget is 8, where that file names 7"),
        ({"budget": 8}, {"candidates": ["a", "b"], "costs": sites()["costs"]}, 0, "not compared"),
    ],
)
def test_costs_and_capacities_are_compared(terms, other, code, said, tmp_path, capsys):
    certificate, election = tmp_path / "certificate.json", tmp_path / "election.json"
    certificate.write_bytes(thiele.elect(sites(), 2, rule="cc", **terms).certificate_json)
    election.write_text(json.dumps(other))
    assert main(["verify", str(certificate), "--election", str(election)]) == code
    assert said in capsys.readouterr().out


def test_a_list_r_within_a_radius_is_costed_right_in_a_large_certificate():
    costs = [
        [(row * 7 + site * site * 3 + row * site) % 11 for site in range(30)] for row in range(400)
    ]
    needs = [1 + row % 3 for row in range(400)]
    result = thiele.elect(
        {"costs": costs}, 3, rule={"name": "fault-tolerant", "r": needs}, radius=3
    )
    reached = [sum(row[site] <= 3 for site in result.indices) for row in costs]
    assert result.cost_exact == sum(max(r - got, 0) for r, got in zip(needs, reached))
    assert len(result.certificate_json) > 20_000
    assert thiele.verdict(result)["optimal"]


def test_opening_costs_keep_their_unit_beside_a_list_r():
    election = {"candidates": [{"id": "a", "cost": "1/3"}], "costs": [[1], [9]]}
    rule = {"name": "fault-tolerant", "r": [2, 1]}
    result = thiele.elect(election, 1, rule=rule, radius=5, opening_costs=True)
    assert str(result.cost_exact) == "4/3"


def test_a_gap_in_the_apis_json_is_closed_with_a_warning(api):
    election = {"candidates": list("abcd"), "ballots": [{"ranking": ["a", [], "b"]}]}
    [warning] = api.post("/v1/elections", json=election).json()["warnings"]
    assert warning.startswith("1 ballot skips a rank")
