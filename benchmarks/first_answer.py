"""A whole Python process, from its start to one committee, with and without compiled kernels on disk."""

import os
import statistics
import subprocess
import sys
import tempfile
import time

_SHAPES = ((7, 3, 2), (100, 20, 5), (400, 25, 10), (1000, 20, 5))
"""Voters, candidates and seats. The last is too large to run uncompiled."""
_TURNS = 3
_BALLOTS = """
import random
rng = random.Random(0)
ballots = [set(rng.sample(range({1}), min(4, {1} - 1))) for _ in range({0})]
"""
_OURS = _BALLOTS + "import thiele; assert thiele.elect(ballots, {2}).optimal"
_ABCVOTING = (
    _BALLOTS
    + """
from abcvoting import abcrules, preferences
profile = preferences.Profile({1})
profile.add_voters(ballots)
abcrules.compute("pav", profile, {2}, algorithm="pulp-highs", resolute=True)
"""
)


def _seconds(program: str, cache: str, cap: float | None = None) -> float:
    started = time.perf_counter()
    env = os.environ | {"NUMBA_CACHE_DIR": cache}
    subprocess.run(
        [sys.executable, "-c", program], env=env, check=True, capture_output=True, timeout=cap
    )
    return time.perf_counter() - started


def rows(cap: float) -> list[list[str]]:
    table = [["random approvals", "new installation", "later", "abcvoting"]]
    for shape in _SHAPES:
        with tempfile.TemporaryDirectory() as cache:
            first, *later = (_seconds(_OURS.format(*shape), cache) for _ in range(1 + _TURNS))
            try:
                theirs = _seconds(_ABCVOTING.format(*shape), cache, cap)
                peer = f"{theirs:.2g} s, {theirs / first:.1f}× the first"
            except subprocess.TimeoutExpired:
                peer = "over the cap"
        label = "{:,} voters, {} candidates, k = {}".format(*shape)
        table.append([label, f"{first:.2g} s", f"{statistics.median(later):.2g} s", peer])
    return table
