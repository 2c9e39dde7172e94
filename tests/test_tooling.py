"""The files around the code: the setup script, Compose, and the tests' own support."""

import os
import shutil
import subprocess
import sys

import pytest
import yaml

from tests.support.data import ROOT
from thiele.base.settings import Settings


def test_compose_passes_on_every_setting(monkeypatch):
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    names = {f"THIELE_{name.upper()}" for name in Settings.model_fields}
    for service in ("api", "worker"):
        given = services[service]["environment"]
        assert names <= set(given)
        assert all(
            given[name].startswith(f"${{{name}:") for name in names - {"THIELE_DATABASE_URL"}
        )
    defaults = Settings.from_environment()
    for name in names:
        monkeypatch.setenv(name, "")
    assert Settings.from_environment() == defaults


@pytest.mark.parametrize(
    ("pretence", "is_chosen"),
    [
        ("sys.version_info = (3, 10, 9)", False),
        ("sys.version_info = (3, 11, 0)", True),
        ("sys.version_info = (3, 14, 2)", True),
        ("sys.version_info = (3, 15, 0)", False),
        ("sys.abiflags = 't'", False),
        ("platform.python_implementation = lambda: 'PyPy'", False),
    ],
)
def test_setup_takes_only_a_python_that_has_wheels(tmp_path, pretence, is_chosen):
    (tmp_path / "scripts").mkdir()
    setup, python = shutil.copy(ROOT / "scripts/setup", tmp_path / "scripts"), tmp_path / "python"
    # Asked to make an environment, it stops the script with a code of its own.
    python.write_text(
        '#!/bin/sh\n[ "$1" = -c ] || exit 7\n'
        f'exec "{sys.executable}" -c "import platform, sys; {pretence}$2"\n'
    )
    python.chmod(0o755)
    env = os.environ | {"PYTHON": str(python), "VENV": ".venv"}
    done = subprocess.run([setup], env=env, capture_output=True, text=True)
    assert done.returncode == (7 if is_chosen else 1)
    assert done.stderr.count("3.11 to 3.14") == (0 if is_chosen else 1)


@pytest.mark.parametrize(
    ("folder", "no_skips", "code", "reason"),
    [
        ("absent", "1", 0, "no public data"),
        ("incomplete", "1", 1, "lacks expected.json"),
        pytest.param("absent", "", 0, "no public data", marks=pytest.mark.thorough),
        pytest.param("empty", "1", 0, "no public data", marks=pytest.mark.thorough),
        pytest.param("incomplete", "", 0, "lacks expected.json", marks=pytest.mark.thorough),
    ],
)
def test_ci_excuses_a_skip_only_if_all_public_data_is_absent(
    tmp_path, folder, no_skips, code, reason
):
    (tmp_path / "empty").mkdir()
    (tmp_path / "incomplete/pabulib").mkdir(parents=True)
    env = os.environ | {
        "THIELE_TEST_DATA": str(tmp_path / folder),
        "THIELE_TEST_NO_SKIPS": no_skips,
    }
    line = [
        sys.executable,
        "-m",
        "pytest",
        "-qp",
        "no:cacheprovider",
        "tests/solver/test_public_data.py",
    ]
    done = subprocess.run(line, env=env, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == code
    assert reason in done.stdout
    assert ("skipped" in done.stdout.splitlines()[-1]) == (code == 0)
