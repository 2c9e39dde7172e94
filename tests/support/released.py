"""The code of the first release, taken from the git history."""

import subprocess

from tests.support.data import ROOT
from tests.support.skips import unavailable

RELEASED = "13e8bbe"


def unpack_release(folder):
    """Returns the folder to import the released code from."""
    try:
        line = ["git", "archive", RELEASED, "app", "alembic"]
        archive = subprocess.run(line, cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        unavailable(f"there is no git history with the commit {RELEASED}")
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder / "app"
