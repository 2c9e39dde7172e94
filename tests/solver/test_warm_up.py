import subprocess
import sys

from tests.support.data import ROOT

PROGRAM = """
import gc, random, numba, thiele
from tests.support.elections import KINDS, WEIGHTS, islands, random_election
from thiele.request.terms import METHODS
from thiele.solver.warm_up import warm_up

def compiled():
    kernels = [each for each in gc.get_objects() if type(each) is numba.core.registry.CPUDispatcher]
    ours = [each for each in kernels if each.py_func.__module__.startswith("thiele")]
    return {(each.py_func, str(types)) for each in ours for types in each.signatures}

warm_up()
before, rng = compiled(), random.Random(0)
for kind in KINDS:
    for weights in WEIGHTS:
        for candidates in (6, 25):
            for method in set(METHODS) - {"metric-rounding"}:
                thiele.elect(random_election(rng, kind, candidates, 20, weights), 3, method=method)
costs = [rng.sample(range(1000), 40) for _ in range(40)]
runs = [thiele.elect({"candidates": list(range(40)), "costs": costs}, k, rule="cc") for k in (4, 25)]
assert runs[0].nodes > 1
spots = [[rng.randrange(60), rng.randrange(60)] for _ in range(400)]
thiele.elect({"points": {"voters": spots, "decimals": 0}}, 70, rule="cc")
assert thiele.elect(islands(rng, 30, as_ballots=True), 50, rule="cc", max_ties=0).certificate["format"] == 2
assert compiled() == before, compiled() - before
"""


def test_no_run_compiles_anything_after_the_warm_up():
    run = subprocess.run([sys.executable, "-c", PROGRAM], cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
