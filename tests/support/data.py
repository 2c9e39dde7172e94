"""Public elections with known answers. They are kept outside the project."""

import json
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("THIELE_TEST_DATA", ROOT.parent / "shared" / "data"))


def public(name):
    if not (DATA / name).exists():
        pytest.skip(f"no public data at {DATA / name}; set THIELE_TEST_DATA")
    return DATA / name


def cases(name, label):
    """The entries of a JSON list as parameters, or one skipped parameter."""
    if not (DATA / name).exists():
        reason = f"no public data at {DATA / name}; set THIELE_TEST_DATA"
        return [pytest.param(None, marks=pytest.mark.skip(reason=reason))]
    return [pytest.param(case, id=label(case)) for case in json.loads((DATA / name).read_text())]
