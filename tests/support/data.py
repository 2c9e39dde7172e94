"""Public elections with known answers. They are kept outside the project."""

import json
import os
from functools import cache
from pathlib import Path

import pytest
import yaml

from tests.support.skips import NO_PUBLIC_DATA, unavailable

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("THIELE_TEST_DATA", ROOT.parent / "shared" / "data"))


def _absent(name):
    """A folder that lacks only some of the data is a mistake, which CI must not excuse."""
    if any(DATA.glob("*")):
        return f"the public data at {DATA} lacks {name}"
    return f"{NO_PUBLIC_DATA} at {DATA}; set THIELE_TEST_DATA"


def public(name):
    if not (DATA / name).exists():
        unavailable(_absent(name))
    return DATA / name


def cases(name, label, is_slow=lambda case: False):
    """The entries of a JSON list as parameters, or one parameter that cannot run."""
    if not (DATA / name).exists():
        return [pytest.param(None, marks=pytest.mark.unavailable(_absent(name)))]
    return [
        pytest.param(case, id=label(case), marks=[pytest.mark.thorough] if is_slow(case) else [])
        for case in json.loads((DATA / name).read_text())
    ]


@cache
def _abcvoting_files():
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    paths = sorted(public("abcvoting").glob("*.abc.yaml"))
    return [yaml.load(path.read_text(), loader) for path in paths]


def abcvoting_cases(rule_id):
    """(election, size, winners) for each file that lists all of the rule's winning committees."""
    found = []
    for file in _abcvoting_files():
        weights = file.get("voter_weights") or [1] * len(file["profile"])
        ballots = [
            {"approves": approved, "weight": w} for approved, w in zip(file["profile"], weights)
        ]
        election = {"candidates": list(range(file["num_cand"])), "ballots": ballots}
        for entry in file["compute"]:
            if entry["rule_id"] == rule_id and not entry["resolute"] and entry["result"]:
                winners = {tuple(map(str, sorted(members))) for members in entry["result"]}
                found.append((election, file["committeesize"], winners))
    assert len(found) >= 200
    return found
