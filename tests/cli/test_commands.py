import json

import pytest

import thiele
from tests.support.elections import LUNCH
from thiele.cli.main import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lunch.json").write_text(json.dumps(LUNCH))
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_elect_then_verify(run, tmp_path):
    status, output, _ = run("elect lunch.json -k 2 --certificate out.json")
    assert (status, "  ramen\n  salad\n" in output, "Proved optimal" in output) == (0, True, True)
    assert run("verify out.json --election lunch.json")[0] == 0
    (tmp_path / "other.json").write_text(json.dumps(LUNCH | {"ballots": [["salad"]]}))
    assert run("verify out.json --election other.json")[:2] == (
        1,
        "invalid: the certificate is about another election\n",
    )
    assert run("verify lunch.json")[0] == 1


@pytest.mark.parametrize(
    ("rule", "cost"), [("geometric:1/2", "7/2"), ("fault-tolerant:2", "6"), ("owa:1,1/3", "7/3")]
)
def test_json_prints_the_result_alone(run, rule, cost):
    assert json.loads(run(f"elect lunch.json -k 2 --json --rule {rule}")[1])["cost_exact"] == cost


@pytest.mark.parametrize(
    ("line", "named"),
    [("lunch.json -k 9", "size"), ("none.json -k 1", "none.json"), ("lunch.json", "size")],
)
def test_bad_input_is_one_line_and_no_traceback(run, line, named):
    status, output, error = run(f"elect {line}")
    assert (status, output, named in error, error.count("\n")) == (1, "", True, 1)


def test_a_name_cannot_steer_the_terminal(run, tmp_path):
    (tmp_path / "odd.json").write_text(
        json.dumps({"candidates": ["\x1b[2J[red]"], "ballots": [[]]})
    )
    assert "  \\x1b[2J[red]\n" in run("elect odd.json -k 1")[1]


def test_explain_and_quotas(run):
    output = run("elect lunch.json -k 2 --explain --quota ramen,tacos:2:")[1]
    assert [
        part
        for part in ("ramen: support 4", "JR holds", "Method of Equal Shares")
        if part not in output
    ] == []
    result = json.loads(run("elect lunch.json -k 2 --explain --json")[1])
    assert result["explanation"] == thiele.explain(LUNCH, result["members"], compare=True)
