"""Forged loads, tolls and covers."""

import json
import subprocess
import sys

import pytest

import thiele
from tests.support.places import towns_with_depots
from thiele.certificate.standalone import standalone_verifier

TOWN = {
    "candidates": [{"id": id_, "capacity": 6} for id_ in "abcd"],
    "costs": [[1, 6, 9, 8], [2, 4, 8, 9], [9, 5, 1, 7], [8, 9, 6, 2]],
    "voter_weights": [5, 3, 2, 1],
}
RUNS = {
    "capacities": {"size": 2, "rule": "k-median", "capacities": True},
    "monroe": {"size": 2, "rule": "monroe"},
    "covering": {"size": 1, "rule": "cc", "radius": 4},
    "fewest": {"size": "fewest", "radius": 4},
    "k-center": {"size": 2, "rule": "k-center"},
}


def overload(certificate):
    for flow in certificate["proof"]["flows"]:
        flow[1] = 0


def set_tolls(toll):
    def change(certificate):
        for step in certificate["proof"]["steps"]:
            if "tolls" in step:
                step["tolls"] = [toll * step.get("scale", 1)] * len(step["tolls"])
                step["tolls"][0] = 0

    return change


FORGERIES = {
    "an overloaded site": ("capacities", overload, "load"),
    "an uneven district": ("monroe", overload, "load"),
    "lost demand": ("capacities", lambda c: c["proof"]["flows"].pop(), "weight"),
    "a negative flow": ("capacities", lambda c: c["proof"]["flows"].append([0, 0, -1]), "flow"),
    "a false toll": ("capacities", set_tolls(50), "bound|prove|close"),
    "a negative toll": ("capacities", set_tolls(-50), "bound|prove|close"),
    "more capacity": ("capacities", lambda c: c.update(capacities=[11] * 4), "bound|prove|close"),
    "less capacity": ("capacities", lambda c: c.update(capacities=[5, 6, 6, 6]), "load"),
    "no capacities": ("capacities", lambda c: c.pop("capacities"), "."),
    "a wider radius": ("covering", lambda c: c.update(radius=8), "cost"),
    "a narrower radius": ("covering", lambda c: c.update(radius=1), "cost"),
    "no radius": ("covering", lambda c: c.pop("radius"), "."),
    "a radius that needs fewer": ("fewest", lambda c: c.update(radius=6), "."),
    "a radius that is not covered": ("fewest", lambda c: c.update(radius=1), "uncovered"),
    "a cover with no proof": ("fewest", lambda c: c.update(proof={}), "."),
    "too few rows": ("fewest", lambda c: c["proof"].update(rows=[0]), "."),
    "a lower worst cost": ("k-center", lambda c: c.update(cost="1", lower_bound="1"), "cost"),
    "worse centers": (
        "k-center",
        lambda c: c.update(members=["c", "d"], cost="8", lower_bound="8"),
        ".",
    ),
}


@pytest.mark.parametrize("name", FORGERIES)
def test_a_forgery_is_refused(name):
    run, change, reason = FORGERIES[name]
    certificate = thiele.elect(TOWN, **RUNS[run]).certificate
    assert thiele.verdict(certificate)["optimal"]
    change(certificate)
    with pytest.raises(thiele.InvalidCertificate, match=reason):
        thiele.verify(certificate)


LINE = {"points": {"voters": [[x] for x in (0, 1, 2, 10, 11, 12, 20, 22, 24)], "decimals": 0}}
FORGED_DOMINANCE = {
    "the best site is left out": ({"rows": [0, 2, 3, 5], "sites": [0, 2, 3, 5]}, "dominated"),
    "no site": ({"sites": []}, "site"),
    "a site twice": ({"sites": [1, 1, 4]}, "."),
    "an unknown site": ({"sites": [1, 4, 9]}, "."),
    "rows that can be covered": ({"rows": [0, 2, 3, 5], "sites": [1, 4]}, "."),
}


@pytest.mark.parametrize("name", FORGED_DOMINANCE)
def test_a_forged_dominance_is_refused(name):
    """Without the middle sites, the outer clients of two groups would need four sites."""
    certificate = thiele.elect(LINE, 3, rule="k-center").certificate | {"format": 4}
    steps = [{"op": "price", "scale": 1, "prices": [1] * 4}, {"op": "close"}]
    honest = {"form": "sets", "rows": [0, 3, 6, 8], "sites": [0, 3, 6, 8], "steps": steps}
    certificate["proof"] = honest
    assert thiele.verdict(certificate)["optimal"]
    with pytest.raises(thiele.InvalidCertificate, match="format"):
        thiele.verify(certificate | {"format": 2})
    with pytest.raises(thiele.InvalidCertificate, match="included"):
        thiele.verify(certificate | {"include": ["2"], "members": ["2", "5", "8"]})
    change, reason = FORGED_DOMINANCE[name]
    with pytest.raises(thiele.InvalidCertificate, match=reason):
        thiele.verify(certificate | {"proof": honest | change})


def test_a_forged_split_is_refused():
    honest = thiele.elect(towns_with_depots(0), 5, rule="k-median", capacities=True)
    for change in ({"most": 99}, {"most": -1}, {"candidates": []}, {"op": "close"}):
        certificate = json.loads(honest.certificate_json)
        next(step for step in certificate["proof"]["steps"] if step["op"] == "split").update(change)
        with pytest.raises(thiele.InvalidCertificate):
            thiele.verify(certificate)


@pytest.mark.parametrize("run", RUNS)
def test_the_saved_verifier_needs_nothing_else(run, tmp_path):
    (tmp_path / "verify.py").write_text(standalone_verifier())
    (tmp_path / "run.json").write_text(json.dumps(thiele.elect(TOWN, **RUNS[run]).certificate))
    command = [sys.executable, "-I", "-S", "verify.py", "run.json"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "optimal" in said.stdout
