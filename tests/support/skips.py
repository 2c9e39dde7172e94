import os

import pytest


def unavailable(reason):
    """Skip, except in CI, which installs everything and so must not skip unnoticed."""
    if os.environ.get("THIELE_TEST_NO_SKIPS"):
        pytest.fail(reason)
    pytest.skip(reason)
