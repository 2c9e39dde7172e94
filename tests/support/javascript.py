"""Running verify.js, and holding it against the Python verifier."""

import atexit
import json
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from unittest import mock

from tests.support.skips import unavailable
from thiele.certificate import verify as verifier
from thiele.certificate.standalone import javascript_verifier
from thiele.certificate.verify import command, election
from thiele.certificate.verify.equal_shares import QUICK_WORK

_LARGEST_MATRIX = f"const LARGEST_MATRIX = {election.LARGEST_MATRIX};"


def node():
    return shutil.which("node") or unavailable("node is not installed")


@cache
def _process(largest_matrix):
    """One for the whole run. Some tests lower the size from which an election is large."""
    script = javascript_verifier()
    assert _LARGEST_MATRIX in script
    folder = tempfile.TemporaryDirectory()
    path = Path(folder.name) / "verify.js"
    path.write_text(
        script.replace(_LARGEST_MATRIX, f"const LARGEST_MATRIX = {largest_matrix};"), "utf-8"
    )
    line = [node(), Path(__file__).with_name("verifier_loop.cjs"), path]
    process = subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    atexit.register(folder.cleanup)
    atexit.register(process.communicate)
    return process


def javascript_outcome(content, every_step=False, largest_matrix=None):
    """{valid, verdict}, {valid, reason} or {error}, for a file's bytes."""
    process = _process(election.LARGEST_MATRIX if largest_matrix is None else largest_matrix)
    process.stdin.write(b"%d %d\n%s" % (len(content), every_step, content))
    process.stdin.flush()
    return json.loads(process.stdout.readline())


def python_outcome(content, every_step=False):
    try:
        return {"valid": True, "verdict": verifier.verdict(verifier.load(content), every_step)}
    except verifier.Invalid as error:
        return {"valid": False, "reason": str(error)}


def assert_same(python, javascript, content):
    """The reasons may differ: a document with several faults is refused for the first one found."""
    details = f"\nPython: {python}\nJavaScript: {javascript}\nDocument: {content[:5000]}"
    assert python["valid"] == javascript.get("valid"), details
    # As text, since True == 1.
    ours, theirs = (
        json.dumps(each.get("verdict"), sort_keys=True) for each in (python, javascript)
    )
    assert ours == theirs, details


def agreed_outcome(content, every_step=False):
    outcome = python_outcome(content, every_step)
    assert_same(outcome, javascript_outcome(content, every_step), content)
    return outcome


@contextmanager
def both_verifiers_agree():
    """Notes what the Python verifier is asked in this process, and then asks verify.js the same."""
    check, asked = command.facts_of, {}

    def noting(document, most_work):
        every_step = most_work > QUICK_WORK
        try:
            content = json.dumps(document).encode()
        except (TypeError, ValueError, RecursionError):
            return check(document, most_work)  # No file holds such a document.
        # A run's own recount does less work than a verifier does by default.
        most_work = max(most_work, QUICK_WORK)
        question = content, every_step, election.LARGEST_MATRIX
        asked[question] = {"valid": False}
        facts = check(document, most_work)
        # A copy, since the verdict shares lists with a document that the test may go on to change.
        asked[question] = {"valid": True, "verdict": json.loads(json.dumps(facts))}
        return facts

    with mock.patch.object(command, "facts_of", noting):
        yield
    # Without node the Python tests still count. The tests of verify.js report that it is missing.
    if asked and shutil.which("node"):
        for question, outcome in asked.items():
            assert_same(outcome, javascript_outcome(*question), question[0])
