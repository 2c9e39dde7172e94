"""When a test may skip.

CI sets THIELE_TEST_NO_SKIPS, because it installs every program that a test needs. It cannot install
the public data, so a checkout that has none of that data is the only excuse that CI accepts.
"""

import os

import pytest

NO_PUBLIC_DATA = "no public data"
"""How the reason begins when a test skips with that excuse."""


def unavailable(reason):
    """Skips the test, because something that it needs is missing from this machine."""
    pytest.skip(reason)


def fail_if_skipped_without_excuse(report):
    """Under THIELE_TEST_NO_SKIPS, turns pytest's report of a skipped test or file into a failure."""
    is_skip = report.skipped and not hasattr(report, "wasxfail")
    if is_skip and os.environ.get("THIELE_TEST_NO_SKIPS"):
        reason = report.longrepr[2].removeprefix("Skipped: ")
        if not reason.startswith(NO_PUBLIC_DATA):
            report.outcome = "failed"
            report.longrepr = f"THIELE_TEST_NO_SKIPS forbids this skip: {reason}"
    return report
