"""The tables of rules, terms and kinds agree with all that cannot be made from them."""

import ast
import dataclasses
import inspect
import json
import re
import subprocess
from pkgutil import resolve_name
from typing import get_args

import pytest

import thiele
from tests.support.data import ROOT
from tests.support.elections import LUNCH
from tests.support.javascript import node
from thiele.api.schemas import responses
from thiele.certificate.verify.recount import COUNTS
from thiele.certificate.verify.rules import WEIGHT_RULES
from thiele.election.kinds import KINDS, Kind
from thiele.request.rule_fields import RULE_FIELDS
from thiele.request.rule_table import CERTIFIED, FAMILIES, FAMILY_OF, suiting
from thiele.request.rules import Rule
from thiele.request.terms import TERMS

SOURCE = ROOT / "app/thiele"
OUR_WEIGHT_RULES = {
    name: each.certificate_format for each in CERTIFIED if each.weights for name in each.names
}
OUR_COUNTS = {
    each.name: [list(each.kinds), list(each.terms), each.certificate_format]
    for each in CERTIFIED
    if each.is_counted
}


def test_the_python_verifier_has_our_rules():
    theirs = {name: [list(row.kinds), list(row.terms), row.format] for name, row in COUNTS.items()}
    assert (WEIGHT_RULES, theirs) == (OUR_WEIGHT_RULES, OUR_COUNTS)


def test_the_javascript_verifier_has_our_rules():
    script = """
    import { COUNTS } from "./recount.js";
    import { WEIGHT_RULES } from "./rules.js";
    const counts = [...COUNTS].map(([name, row]) => [name, [row.kinds, row.terms, row.format]]);
    console.log(JSON.stringify([WEIGHT_RULES, counts].map(Object.fromEntries)));
    """
    line, folder = [node(), "--input-type=module", "-e", script], SOURCE / "certificate/verify_js"
    printed = subprocess.run(line, cwd=folder, capture_output=True, check=True).stdout
    assert json.loads(printed) == [OUR_WEIGHT_RULES, OUR_COUNTS]


@pytest.mark.parametrize("family", [each for each in FAMILIES if each.engine], ids=lambda f: f.name)
def test_each_engine_takes_a_contest_and_its_rules_fields(family):
    parameters = inspect.signature(resolve_name(f"thiele.rules.{family.engine}")).parameters
    required = [name for name, each in parameters.items() if each.default is each.empty]
    assert required == ["contest", *Rule(family.name).fields]


def test_a_rule_has_a_field_for_each_setting():
    settings = {name for family in FAMILIES for name in family.settings}
    assert {each.name for each in dataclasses.fields(Rule)} == {"name", "parameter", *settings}
    assert set(RULE_FIELDS) == settings | {each.parameter for each in FAMILIES} - {None}


def test_elect_and_the_api_have_each_term():
    keywords = inspect.signature(thiele.elect).parameters
    defaults = {name: term.default for name, term in TERMS.items()} | {
        "certificate_format": 4,
        "rule": None,
    }
    assert {name: keywords[name].default for name in TERMS} == defaults
    assert TERMS.keys() <= responses.Committee.model_fields.keys()


def test_a_request_takes_its_terms_by_position_as_released():
    election = thiele.parse_election(LUNCH)
    request = thiele.Request.of(election, 2, "cc", "exact", 5, "1/2", "x", ["salad"])
    assert (request.time_limit, request.seed, request.include) == (5, "x", ("salad",))
    for mistake in ({"size": 1}, {"seats": 1}):
        with pytest.raises(TypeError):
            thiele.Request.of(election, 2, **mistake)


@pytest.mark.parametrize("has_budget", [False, True])
@pytest.mark.parametrize("kind", get_args(Kind))
def test_the_offered_rules_can_count_the_election(kind, has_budget):
    for name in suiting(kind, has_budget=has_budget).offered:
        family = FAMILY_OF[name]
        assert kind in family.kinds
        assert not (has_budget and family.is_counted) or "budget" in family.terms
    assert kind in KINDS


def test_no_code_but_the_table_and_the_verifiers_tests_a_rules_name():
    def names_a_rule(node):
        return any(
            isinstance(each, ast.Constant) and each.value in FAMILY_OF for each in ast.walk(node)
        )

    found = [
        f"{path.relative_to(SOURCE)}:{each.lineno}"
        for path in SOURCE.rglob("*.py")
        if path.parent != SOURCE / "certificate/verify"
        for each in ast.walk(ast.parse(path.read_text()))
        if isinstance(each, ast.Compare | ast.MatchValue) and names_a_rule(each)
    ]
    quoted = re.compile(rf"""["'](?:{"|".join(FAMILY_OF)})["']""")
    pages = [*(SOURCE / "web").rglob("*.html"), *(SOURCE / "web").rglob("*.js")]
    assert [*found, *(path.name for path in pages if quoted.search(path.read_text()))] == []
