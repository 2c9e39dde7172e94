"""The code of each release, taken from the git history."""

import os
import subprocess
import sys

from tests.support.data import ROOT
from tests.support.skips import unavailable

RELEASES = ("13e8bbe", "314a2fd", "61f0368")
"""The oldest first. CONTRIBUTING.md says what must stay readable of each one's data."""


def unpack_release(folder, commit=RELEASES[0]):
    """Returns the folder to import the released code from."""
    try:
        line = ["git", "archive", commit, "app", "alembic"]
        archive = subprocess.run(line, cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        unavailable(f"there is no git history with the commit {commit}")
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder / "app"


def variables(released):
    """For a process that runs the released code. The tests' elections need no compiled kernels."""
    return {"PYTHONPATH": str(released), "NUMBA_DISABLE_JIT": "1", "NO_PROXY": "*", "no_proxy": "*"}


def run_released(released, program, *arguments, given=""):
    """What a Python program prints, with the released code as its `thiele`."""
    guard = f"import thiele; assert thiele.__file__.startswith({str(released)!r})\n"
    line = [sys.executable, "-c", guard + program, *map(str, arguments)]
    env = os.environ | variables(released)
    done = subprocess.run(line, env=env, input=given, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout
