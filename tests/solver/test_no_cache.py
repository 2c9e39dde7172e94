"""The solver works where its compiled code cannot be saved, as in a read-only container."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
import resource, sys
import thiele.solver.run
from thiele.base.kernels import kernel

@kernel
def double(number):
    return 2 * number

double._compiled
if sys.argv[1] == "full":
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
print(double(21), sum(double._compiled.stats.cache_hits.values()))
"""


def run(folder, cache, disk="roomy"):
    # Root can write anywhere, so numba is allowed this one place only.
    env = os.environ | {
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
        "NUMBA_CACHE_DIR": str(folder / cache),
    }
    line = [sys.executable, folder / "program.py", disk]
    return subprocess.run(line, env=env, capture_output=True, text=True, check=True)


@pytest.mark.sampled(2)
@pytest.mark.parametrize(("cache", "disk"), [("program.py/cache", "roomy"), ("cache", "full")])
def test_kernels_run_and_say_once_that_they_are_not_saved(tmp_path, cache, disk):
    (tmp_path / "program.py").write_text(PROGRAM)
    done = run(tmp_path, cache, disk)
    assert (done.stdout, done.stderr.count("NUMBA_CACHE_DIR")) == ("42 0\n", 1)


def test_a_writable_cache_is_used(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    assert [run(tmp_path, "cache").stdout for _ in range(2)] == ["42 0\n", "42 1\n"]


@pytest.mark.parametrize("new_home", ["shapes", "forms"])
def test_a_cache_that_names_a_class_which_has_moved_is_replaced(tmp_path, new_home):
    def release(home, name):
        (tmp_path / "shapes.py").unlink(missing_ok=True)
        (tmp_path / f"{home}.py").write_text(
            f"from collections import namedtuple\n{name} = namedtuple('{name}', 'x')"
        )
        (tmp_path / "program.py").write_text(
            f"from {home} import {name}\nfrom thiele.base.kernels import kernel\n"
            f"@kernel\ndef first(given):\n    return given.x\nprint(first({name}(7)))"
        )
        run = subprocess.run(
            [sys.executable, "-B", tmp_path / "program.py"],
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")},
            capture_output=True,
            text=True,
        )
        assert (run.stdout, run.stderr) == ("7\n", "")

    release("shapes", "Old")
    release(new_home, "Newer")


TIMED = """
import time
from thiele.base import kernels
from thiele.base.loading import told_of_compiling
from thiele.solver.clock import Clock

@kernels.kernel
def width(first, last):
    return last - first

told = []

def slowly(is_compiling):
    told.append(is_compiling)
    time.sleep(1 if is_compiling else 0)

clock, started = Clock(60), time.perf_counter()
with told_of_compiling(slowly), clock.repeated_in_check():
    total = kernels.summed(width, 100, work=10**9)
is_counted = 60 - clock.remaining > time.perf_counter() - started - len(told) / 2
print(total, told, bool(told) and is_counted)
"""


def test_compiling_in_a_kernel_thread_is_told_and_stops_the_clock(tmp_path):
    (tmp_path / "program.py").write_text(TIMED)
    assert run(tmp_path, "cache").stdout == "100 [True, False] False\n"
    assert run(tmp_path, "cache").stdout == "100 [] False\n"
