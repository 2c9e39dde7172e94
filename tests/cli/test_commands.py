import json

import pytest

import thiele
from tests.support.elections import LUNCH
from tests.support.places import CLIENTS, SITES, TIMES
from thiele.cli.main import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lunch.json").write_text(json.dumps(LUNCH))
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_elect_then_verify(run, tmp_path):
    status, output, _ = run("elect lunch.json -k 2 --certificate out.json")
    assert (status, "  salad          3  Elected " in output, "Proved optimal" in output) == (
        0,
        True,
        True,
    )
    assert run("verify out.json --election lunch.json")[0] == 0
    (tmp_path / "other.json").write_text(json.dumps(LUNCH | {"ballots": [["salad"]]}))
    assert run("verify out.json --election other.json")[:2] == (
        1,
        "invalid: the certificate is about another election\n",
    )
    assert run("verify lunch.json")[0] == 1


def test_a_record_has_the_names_and_the_terms(run, tmp_path):
    assert run("elect lunch.json -k 2 --record out.json")[0] == 0
    status, output, _ = run("verify out.json --election lunch.json")
    assert (status, "count of a file" in output, "  elected: ramen, salad" in output) == (
        0,
        True,
        True,
    )
    (tmp_path / "result.html").write_text("<!doctype html>")
    assert "save its record" in run("verify result.html")[1]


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
    assert "\n  \\x1b[2J[red]      0  Elected " in run("elect odd.json -k 1")[1]


def test_explain_and_quotas(run):
    output = run("elect lunch.json -k 2 --explain --quota ramen,tacos:2:")[1]
    assert [
        part
        for part in ("ramen          4  Elected", "JR holds", "Method of Equal Shares")
        if part not in output
    ] == []
    result = json.loads(run("elect lunch.json -k 2 --explain --json")[1])
    assert result["explanation"] == thiele.explain(LUNCH, result["members"], compare=True)


@pytest.mark.parametrize("rule", ["pav", "equal-shares", "greedy", "seq-pav", "stv"])
def test_the_outcome_comes_first_and_names_take_the_place_of_ids(run, tmp_path, rule):
    names = {"id-a": "Ash", "id-b": "Birch", "id-c": "Cedar", "id-d": "Damson"}
    marks = "ranking" if rule == "stv" else "approves"
    election = {
        "candidates": [{"id": id_, "name": name} for id_, name in names.items()],
        "ballots": [{marks: ["id-a", "id-b"], "count": 4}, {marks: ["id-c"], "count": 3}],
    }
    (tmp_path / "named.json").write_text(json.dumps(election))
    output = run(f"elect named.json -k 2 --rule {rule} --exclude id-d --explain")[1]
    parts = ("2 of 4 candidates are elected", "  Ash ", "  Damson ", " holds", "sha256")
    places = [output.index(part) for part in parts]
    assert (places == sorted(places), "id-" in output, "Borda" in output) == (True, False, False)


def test_verify_says_whether_ballots_were_compared(run, capsys):
    elected = run("elect lunch.json -k 2 --certificate out.json")[1]
    alone, compared = (run(f"verify out.json {flag}")[1] for flag in ("", "--election lunch.json"))
    assert "\nballots: not compared" in alone
    assert compared.endswith("\nballots: compared, and the same as in lunch.json\n")
    question = thiele.elect(LUNCH, 2).question_sha256
    assert (question in elected, question in alone) == (True, True)


@pytest.mark.parametrize(
    "line", ["verify out.json --election=", "elect lunch.json -k 2 --certificate="]
)
def test_an_empty_file_name_is_refused_and_not_skipped(run, line):
    run("elect lunch.json -k 2 --certificate out.json")
    status, output, error = run(line)
    assert (status, output, "name is empty" in error) == (1, "", True)


def test_the_result_names_its_conditions(run):
    output = run("elect lunch.json -k 2 --exclude salad --include tacos --quota ramen:1:")[1]
    assert (
        "Had to be members: tacos\nCould not be members: salad\nFrom 1 to 2 of: ramen\n" in output
    )
    assert "No other committee that meets the conditions does better under this rule" in output


def test_the_result_says_what_the_rule_promises_for_these_ballots(run, tmp_path):
    ranked = LUNCH | {"ballots": [{"ranking": ["salad", "ramen"]}]}
    (tmp_path / "ranked.json").write_text(json.dumps(ranked))
    output = run("elect ranked.json -k 2")[1]
    assert ("Borda points" in output, "not proportional" in output) == (True, True)
    assert "in step with its size" in run("elect lunch.json -k 2")[1]


def test_a_warning_from_reading_is_printed_once(run, tmp_path):
    (tmp_path / "votes.csv").write_text(
        "Email,Ann,Bob\n" + "eve@example.org,x,\n" * 4 + "j@k.l,,x\n"
    )
    _, output, error = run("elect votes.csv -k 1")
    assert (output + error).count("more than one row") == 1
    assert "more than one row" in json.loads(run("elect votes.csv -k 1 --json")[1])["warnings"][0]


def test_a_planner_compares_sizes_and_saves_the_assignments(run, tmp_path):
    (tmp_path / "times.csv").write_text(TIMES)
    (tmp_path / "sites.csv").write_text(SITES)
    rows = json.loads(run("elect times.csv -k 1-3 --rule k-median --json")[1])["items"]
    assert [(row["size"], row["cost"], row["worst"]) for row in rows] == [
        (1, 58, 16),
        (2, 12, 4),
        (3, 12, 4),
    ]
    assert "covered within" in run("elect times.csv -k 1-3")[1]
    status, output, _ = run(
        "elect times.csv --sites sites.csv -k fewest --radius 4 --assignments out.csv"
    )
    assert (status, "minutes" in output) == (0, True)
    assert '"Mill","West",3,1,1' in (tmp_path / "out.csv").read_text()
    assert run("elect times.csv -k 3-1")[0] == 1
    (tmp_path / "clients.csv").write_text(CLIENTS)
    line = "elect times.csv --sites sites.csv --clients clients.csv --rule k-median --capacities"
    assert "Size 1 is left out" in run(f"{line} -k 1-3")[1]
