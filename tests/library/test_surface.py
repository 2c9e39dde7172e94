import doctest
import inspect
import pickle
import re
from dataclasses import replace

import pytest

import thiele
from tests.support.data import ROOT
from tests.support.elections import LUNCH

PUBLIC = {name: getattr(thiele, name) for name in thiele.__all__}
FUNCTIONS = [name for name, each in PUBLIC.items() if inspect.isfunction(each)]


def assert_examples_run(text, name):
    examples = doctest.DocTestParser().get_doctest(text, {"thiele": thiele}, name, None, 0)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    outcome = doctest.DocTestRunner(optionflags=flags).run(examples)
    assert (outcome.failed, outcome.attempted > 0) == (0, True)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_call_has_examples_that_run_and_explains_its_parameters(name):
    text = inspect.getdoc(PUBLIC[name])
    assert_examples_run(text, name)
    if "Args:" in text:
        assert [
            each for each in inspect.signature(PUBLIC[name]).parameters if f"{each}:" not in text
        ] == []


def test_the_python_page_runs_and_names_all_that_is_offered():
    page = (ROOT / "docs/python.md").read_text()
    assert_examples_run(page.replace("```", ""), "python.md")
    assert [name for name in PUBLIC if not re.search(rf"\b{name}\b", page)] == []


def test_there_is_one_exception_tree():
    errors = [
        each for each in PUBLIC.values() if inspect.isclass(each) and issubclass(each, Exception)
    ]
    assert thiele.InvalidCertificate in errors
    assert all(issubclass(each, thiele.ThieleError) for each in errors)


def test_a_result_is_all_that_the_other_calls_need(tmp_path):
    terms = {"rule": "cc", "exclude": ["ramen"]}
    result = pickle.loads(pickle.dumps(thiele.elect(LUNCH, 2, **terms)))
    assert thiele.explain(result) == thiele.explain(LUNCH, result.members, **terms)
    assert thiele.audit(result) == thiele.audit(LUNCH, result.members)
    (path := tmp_path / "certificate.json").write_bytes(result.certificate_json)
    assert thiele.verify(result) == thiele.verify(path) == thiele.verify(result.certificate)
    for forged in (replace(result, members=("ramen", "salad")), str(path), b"{"):
        with pytest.raises(thiele.InvalidCertificate):
            thiele.verify(forged)


def test_a_result_prints_briefly_and_keeps_names_as_text():
    result = thiele.elect([{f"<b>{number}" for number in range(30)}], 30)
    assert len(repr(result)) < 150
    assert "22 more], optimal=True" in repr(result)
    assert ("&lt;b&gt;29" in result._repr_html_(), "<b>" in result._repr_html_()) == (True, False)
