"""The docs' examples work, and their references lead somewhere."""

import json
import re

import pytest

import thiele
from tests.support.data import ROOT


def blocks(page):
    return re.findall(r"^```(\w+) ?(.*)\n((?:.*\n)+?)```", (ROOT / page).read_text(), re.MULTILINE)


@pytest.mark.parametrize(
    ("format", "option", "content"), [each for each in blocks("docs/formats.md") if each[0] != "sh"]
)
def test_each_example_file_reads_as_its_format(format, option, content):
    assert (
        thiele.read(content.encode(), **dict([option.split("=")] if option else [])).format
        == format
    )


def test_the_example_certificate_verifies():
    [document] = [
        content for format, _, content in blocks("docs/certificate.md") if format == "json"
    ]
    assert "optimal" in thiele.verify(json.loads(document))


def test_the_tests_that_the_docs_name_exist():
    tests = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    named = re.findall(r"`(test_\w+)`", (ROOT / "docs/algorithms.md").read_text())
    assert named
    assert [name for name in named if f"def {name}(" not in tests] == []
