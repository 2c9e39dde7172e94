"""The docs' examples work, and their references lead somewhere."""

import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest

import thiele
from tests.support.data import ROOT
from thiele.base.settings import Settings
from thiele.formats.reading import ReadOptions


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
    named = re.findall(r"`(test_\w+)`", (ROOT / "docs/solver.md").read_text())
    assert named
    assert [name for name in named if f"def {name}(" not in tests] == []


def is_part_of(part, whole):
    if isinstance(part, dict):
        return all(is_part_of(value, whole[key]) for key, value in part.items())
    return part == whole


def test_the_examples_in_the_readme_and_the_api_page_run(server, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    env = os.environ | {
        "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
        "NO_PROXY": "*",
        "no_proxy": "*",
    }
    output, ran = "", 0
    for language, _, content in blocks("README.md") + [
        each for each in blocks("docs/api.md") if each[0] == "python"
    ]:
        if language == "json":
            assert is_part_of(json.loads(content), json.loads(output))
        elif not content.startswith("scripts/"):
            program = ["bash", "-ec"] if language == "sh" else [sys.executable, "-c"]
            script = content.replace("http://127.0.0.1:8000", server.url)
            output = subprocess.run(
                [*program, script], cwd=tmp_path, env=env, capture_output=True, check=True
            ).stdout
            ran += 1
    assert ran == 4


@pytest.mark.parametrize(
    "page",
    [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))],
    ids=lambda page: page.name,
)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else [""]
        assert anchor in [
            re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
        ]


def test_every_setting_and_option_is_documented():
    assert [
        name
        for name in Settings.model_fields
        if f"THIELE_{name.upper()}" not in (ROOT / "docs/operations.md").read_text()
    ] == []
    assert [
        each.name
        for each in fields(ReadOptions)
        if f"`{each.name}`" not in (ROOT / "docs/formats.md").read_text()
    ] == []
