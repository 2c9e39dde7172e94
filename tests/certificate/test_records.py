"""Records, and what a publisher might do to one. Both verifiers get every document here."""

import copy
import json
import random
import subprocess
import sys

import pytest

import thiele
from tests.support.javascript import agreed_outcome, node
from tests.support.records import record_of
from thiele.api.records import receipts_of
from thiele.certificate.record import motion
from thiele.certificate.standalone import javascript_verifier, standalone_verifier
from thiele.cli.main import main

CANDIDATES = [
    {"id": "a", "name": "Ash", "cost": 3, "description": "Tall"},
    {"id": "e\r", "name": "Élm </script>", "cost": "5/2"},
    {"id": "o", "name": "Oak", "cost": 2},
    {"id": "y", "name": "Yew", "cost": 4},
]
MARKS = {
    "approves": [["a", "e\r"], ["a", "e\r"], ["o"], ["o", "y"], []],
    "ranking": [["a", "e\r"], ["e\r", "o", "y", "a"], ["o"], [["o", "y"], "a"], ["y"]],
    "scores": [{"a": 3, "o": 1}, {"a": 3}, {"o": 2, "y": 5}, {"e\r": 4}, {}],
}
SITES = {
    "costs": [[1, 9, 4], [9, 1, 4], [2, 8, 5]],
    "candidates": [{"id": "w", "capacity": 2, "cost": 1}, *({"id": x, "cost": 2} for x in "ex")],
}


def vote(key, **terms):
    ballots = [
        {key: marks, "voter": f"{letter * 4}-2222-3333-4444", "weight": weight}
        for marks, letter, weight in zip(MARKS[key], "ABCDE", (1, 1, "3/2", 1, 1))
    ]
    result = thiele.elect({"candidates": CANDIDATES, "ballots": ballots, "unit": "EUR"}, **terms)
    return json.loads(record_of(result, "0" * 32, receipts_of([result.election])))


AT = "2030-05-01T18:00:00+00:00"


def meeting():
    """A board from which Yew withdrew, and a motion that just has its threshold and its quorum."""
    record = vote("approves", size=2, exclude=["y"])
    record["announcement"]["questions"][0]["terms"] |= {"include": ["y"], "exclude": []}
    record["announcement"]["questions"].append(motion("Dues", None, "2/3"))
    record["announcement"]["quorum"] = {"share": "1/2", "invited": 10}
    record["certificates"].append(
        {"votes": {"yes": 3, "no": "3/2", "abstain": 1}, "outcome": "carried"}
    )
    for receipt, choice in zip(record["receipts"], ("yes", "yes", "no", "yes", "abstain")):
        receipt["answers"].append({"choice": choice})
    record["amendments"] = [
        {"at": AT, "question": 0, "withdraw": "y"},
        {"at": AT, "question": 0, "rename": {"id": "o", "name": "Red oak"}},
        {"at": AT, "add_voters": {"count": 2, "weight": 2}},
        {"at": AT, "remove_voter": {"weight": 1}},
    ]
    return record


RECORDS = {
    "meeting": meeting,
    "pav": lambda: vote("approves", size=2, priority=["e\r"], exclude=["y"]),
    "lot": lambda: vote("scores", size=2, tie_seed="May", quotas=[{"candidates": ["a"], "max": 1}]),
    "budget": lambda: vote("approves", budget=6, rule="equal-shares"),
    "stv": lambda: vote("ranking", size=2, rule="stv", priority=["y"]),
    "points": lambda: vote("ranking", budget=6, rule="greedy:points=3,1"),
    "sites": lambda: json.loads(
        record_of(thiele.elect(SITES, 2, rule="cc", capacities=True, opening_costs=True))
    ),
}


def fields(value, path=()):
    items = value.items() if isinstance(value, dict) else enumerate(value)
    for key, item in items:
        yield (*path, key)
        if isinstance(item, dict | list):
            yield from fields(item, (*path, key))


def other_value(value, rng):
    if isinstance(value, bool):
        return not value
    if isinstance(value, int):
        return value + rng.choice([-1, 1, 2])
    if isinstance(value, str):
        return rng.choice([each for each in ("a", "o", "2", "cc", value + "1") if each != value])
    if isinstance(value, list):
        return rng.choice([value[1:], [*value, value[0]]]) if value else ["a"]
    return rng.choice([1, "a"]) if value is None else value | {"note": "Oak won"}


def changed(record, path, rng):
    record = holder = copy.deepcopy(record)
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = other_value(holder[path[-1]], rng)
    return record


@pytest.mark.parametrize("name", RECORDS)
def test_no_field_changes_unless_the_check_fails_or_shows_it(name):
    honest, rng = RECORDS[name](), random.Random(name)
    shown = thiele.verdict(honest)
    assert shown["fully_proved"]
    for path in fields(honest):
        for _ in range(2):
            outcome = agreed_outcome(json.dumps(changed(honest, path, rng)).encode())
            if not outcome["valid"]:
                continue
            facts = outcome["verdict"]
            if path[0] == "announcement":
                assert facts["announcement_sha256"] != shown["announcement_sha256"], path
            elif "proof" in path:
                # Other prices may prove just the same, which the verdict has no need to show.
                assert facts == shown or not facts["fully_proved"], path
            else:
                assert facts != shown, path


def test_the_result_is_drawn_from_the_announcement_and_the_ballots():
    facts = thiele.verdict(RECORDS["stv"]())
    [question] = facts["questions"]
    assert (question["ballots"], question["votes_are"]) == ("11/2", "first preferences")
    assert [(each["name"], each["votes"]) for each in question["candidates"]] == [
        ("Ash", "1"),
        ("Élm </script>", "1"),
        ("Oak", "3/2"),
        ("Yew", "1"),
    ]
    assert facts["receipts"][2] == {
        "code": "CCCC-2222-3333-4444",
        "weight": "3/2",
        "answers": [{"ranking": [["o"]]}],
    }


def test_the_announcements_hash_is_fixed():
    """Voters have been shown such hashes, and an announcement is made afresh from what is stored."""
    assert thiele.verdict(RECORDS["pav"]())["announcement_sha256"] == (
        "ba4681a0d1eb15d37b68b320c55daa8b45d0607ecf83bac21b0bc9dd626a5798"
    )


@pytest.mark.parametrize(
    "terms",
    [{"size": 1}, {"rule": "av"}, {"include": ["o"]}, {"tie_seed": "May"}, {"method": "rounding"}],
    ids=str,
)
def test_a_true_certificate_of_other_terms_fails(terms):
    record = RECORDS["pav"]()
    record["certificates"] = vote("approves", **{"size": 2, "exclude": ["y"]} | terms)[
        "certificates"
    ]
    with pytest.raises(thiele.InvalidCertificate, match="announced"):
        thiele.verify(record)


def test_a_count_with_another_cost_fails(monkeypatch):
    record = RECORDS["budget"]()
    monkeypatch.setitem(CANDIDATES[3], "cost", 1)
    record["certificates"] = RECORDS["budget"]()["certificates"]
    with pytest.raises(thiele.InvalidCertificate, match="other terms were announced"):
        thiele.verify(record)


def test_announced_receipts_cannot_be_left_out():
    with pytest.raises(thiele.InvalidCertificate, match="do not add up"):
        thiele.verify(RECORDS["pav"]() | {"receipts": []})


def test_a_meeting_is_drawn_with_its_amendments():
    facts = thiele.verdict(meeting())
    board, dues = facts["questions"]
    assert (board["exclude"], board["candidates"][2]["name"]) == (["y"], "Red oak")
    assert (dues["outcome"], facts["quorum"]) == ("carried", {"share": "1/2", "invited": "11"})
    assert [(each["change"], each.get("name")) for each in facts["amendments"]] == [
        ("withdraw", "Yew"),
        ("rename", "Oak"),
        ("add_voters", None),
        ("remove_voter", None),
    ]
    assert "with the amendments" in facts["proves"]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda record: record["amendments"].pop(0), "other terms were announced"),
        (lambda record: record["amendments"].pop(), "another outcome"),
        (lambda record: record["certificates"][1]["votes"].update(yes=4), "totals differ"),
        (lambda record: record["certificates"][1]["votes"].update(no=1, abstain="3/2"), "add up"),
        (lambda record: record["amendments"][3]["remove_voter"].update(weight=7), "was invited"),
    ],
)
def test_a_meeting_that_was_bent_fails(change, reason):
    change(record := meeting())
    with pytest.raises(thiele.InvalidCertificate, match=reason):
        thiele.verify(record)


def test_a_question_without_a_count_leaves_the_meeting_partly_proved():
    record = meeting()
    record["certificates"][0] = None
    facts = thiele.verdict(record)
    assert (facts["fully_proved"], facts["questions"][0]["doubts"]) == (False, ["not-counted"])
    assert facts["receipts"][0]["answers"] == [None, {"choice": "yes"}]


def test_a_draw_is_only_partly_proved_and_needs_its_seed():
    result = thiele.elect([{"a"}, {"b"}], 1, method="rounding", seed="7")
    assert thiele.verdict(record_of(result))["questions"][0]["doubts"] == ["method"]
    with pytest.raises(thiele.InvalidCertificate, match="not the announced one"):
        thiele.verify(record_of(result, seed="8"))


def test_the_commands_print_the_same_and_exit_with_3_if_partly_proved(tmp_path, capsys):
    (tmp_path / "verify.py").write_text(standalone_verifier())
    (tmp_path / "verify.js").write_text(javascript_verifier())
    honest = RECORDS["pav"]()
    hurried = vote("approves", size=2, exclude=["y"], max_ties=0)["certificates"]
    uncounted = meeting()
    uncounted["certificates"][0] = None
    cases = [
        (uncounted, 3, "partly proved: "),
        (honest, 0, "valid: the announced terms give this result"),
        (honest | {"certificates": hurried}, 3, "partly proved: "),
        (honest | {"amendments": [{}]}, 1, "invalid: "),
    ]
    for record, code, start in cases:
        (path := tmp_path / "record.json").write_text(json.dumps(record))
        python, script = (
            subprocess.run([*line, path], cwd=tmp_path, capture_output=True, text=True)
            for line in ([sys.executable, "-I", "verify.py"], [node(), "verify.js"])
        )
        assert (python.returncode, script.returncode, main(["verify", str(path)])) == (code,) * 3
        assert python.stdout == script.stdout
        assert python.stdout.startswith(start)
    assert "  elected: Élm </script>, Oak\n" in capsys.readouterr().out
