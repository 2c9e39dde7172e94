import json
import random
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import thiele
from tests.support.data import ROOT
from thiele.base import kernels
from thiele.solver.run import solve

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


def bits(value):
    if isinstance(value, tuple):
        return tuple(map(bits, value))
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    return value


def test_each_form_in_numpy_gives_the_bits_of_its_compiled_kernel(monkeypatch):
    compared = set()

    def both(kernel, *arguments):
        if kernel.in_numpy is None:
            return kernel._compiled(*arguments)
        copies = tuple(each.copy() if isinstance(each, np.ndarray) else each for each in arguments)
        answer = kernel._compiled(*arguments)
        assert bits((kernel.in_numpy(*copies), copies)) == bits((answer, arguments))
        compared.add(kernel)
        return answer

    monkeypatch.setattr(kernels._Kernel, "__call__", both)
    # The chunks share the arrays that they write to, so they must take turns.
    monkeypatch.setattr(kernels, "_threads", lambda _: SimpleNamespace(map=map))
    rng = random.Random(0)
    for case in range(24):
        monkeypatch.setattr(kernels, "_WORK_WORTH_THREADS", 0 if case % 2 else 10**9)
        kind = "approval" if case % 3 else "ranking"
        ballots = [rng.sample(range(12), rng.randint(1, 6)) for _ in range(rng.randint(5, 60))]
        election = thiele.read(ballots, kind=kind).election
        rule, method = rng.choice(["pav", "cc"]), rng.choice(["exact", "exact", "rounding"])
        solve(election, thiele.Request.of(election, rng.randint(1, 4), rule=rule, method=method))
    modules = [each for name, each in sys.modules.items() if name.startswith("thiele.")]
    found = [each for module in modules for each in vars(module).values()]
    assert compared == {each for each in found if type(each) is kernels._Kernel and each.in_numpy}


def test_a_long_python_loop_is_left_to_the_compiler(monkeypatch):
    monkeypatch.setattr(kernels, "_uncompiled_seconds_left", 600)
    length = kernels.kernel(lambda pair: len(pair[1]))
    assert kernels.tried_uncompiled(lambda: length((0, np.zeros(100))), 600) == 100
    assert kernels.tried_uncompiled(lambda: length((0, np.zeros(100_000))), 600) is None


LARGE_LIBRARIES = {"numba", "scipy", "ortools", "httpx", "rich", "pyproj", "yaml", "sqlalchemy"}
COMMAND = """
import sys
from thiele.base import kernels
from thiele.cli.main import main

kernels._uncompiled_seconds_left = 600
assert main(["elect", sys.argv[1], "-k", "10", "--certificate", sys.argv[2]]) == 0
assert main(["verify", sys.argv[2]]) == 0
"""


def imported_by(program, *arguments):
    line = [sys.executable, "-c", f"{program}\nimport sys; print(*sys.modules)", *arguments]
    run = subprocess.run(line, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    return set(run.stdout.splitlines()[-1].split())


def test_a_citys_election_needs_no_large_library_and_gives_the_same_certificate(tmp_path):
    rng, file, certificate = random.Random(0), tmp_path / "city.json", tmp_path / "proof.json"
    popularity = [1 / rank for rank in range(1, 101)]
    ballots = [set(rng.choices(range(100), popularity, k=4)) for _ in range(5000)]
    file.write_bytes(thiele.export(ballots))
    assert not imported_by(COMMAND, file, certificate) & LARGE_LIBRARIES
    election = thiele.read(file).election
    compiled = solve(election, thiele.Request.of(election, 10, certificate_format=3))
    assert certificate.read_bytes() == compiled.certificate_json


def test_the_package_lists_its_names_before_it_imports_any():
    program = "import thiele; assert {*thiele.__all__, '__version__'} <= {*dir(thiele)}"
    assert not imported_by(program) & {"numpy", *LARGE_LIBRARIES}
    assert [getattr(thiele, name).__name__ for name in thiele.__all__] == thiele.__all__
    with pytest.raises(AttributeError, match="no attribute 'elcet'"):
        _ = thiele.elcet
