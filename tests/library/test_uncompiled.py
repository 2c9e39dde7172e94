import json
import subprocess
import sys

from tests.support.data import ROOT

PROGRAM = """
import json, random, sys, thiele
from tests.support.elections import KINDS, WEIGHTS, random_election
from thiele.base import kernels

def certificates():
    rng = random.Random(0)
    for kind in KINDS:
        for weights in WEIGHTS:
            for method in ("exact", "rounding", "derandomized"):
                election = random_election(rng, kind, rng.randint(4, 9), 12, weights)
                yield thiele.elect(election, 3, method=method).certificate_json
    projects = [{"id": id_, "cost": cost} for id_, cost in zip("abc", (60, 50, 40))]
    budget = {"candidates": projects, "ballots": [["a", "b"], ["a"], ["c"]]}
    yield thiele.elect(budget, rule="equal-shares", budget=100).certificate_json

kernels._uncompiled_seconds_left = 600
uncompiled, loaded = list(certificates()), "numba" in sys.modules
# Too short for the first run, which must then start over.
kernels._uncompiled_seconds_left = 1e-9
print(json.dumps([loaded, uncompiled == list(certificates()), "numba" in sys.modules]))
"""


def test_tiny_elections_need_no_compiler_and_give_the_same_certificates():
    run = subprocess.run([sys.executable, "-c", PROGRAM], cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert json.loads(run.stdout) == [False, True, True]
