"""A valid certificate must not be taken for more than it proves."""

import copy
import hashlib
import json
import random
import re
from pathlib import Path

import pytest

import thiele
from tests.support.data import ROOT
from tests.support.elections import KINDS, LUNCH, RULES, WEIGHTS, graph_election, random_election
from thiele.api.schemas import responses
from thiele.certificate import verify as verifier
from thiele.cli.main import main

FORGED = Path(__file__).with_name("forged")


def forged(name):
    return json.loads((FORGED / f"{name}.json").read_text())


def test_no_proof_is_called_not_proved_optimal():
    facts = thiele.verdict(forged("no-proof-at-all"))
    assert facts["optimal"] is False
    assert facts["proves"] == (
        "the committee is not proved optimal: it costs 9/2, and no committee costs less than 0"
    )


def test_the_verdict_names_every_term():
    assert 'excluded whatever the votes: ["salad"]' in thiele.verify(forged("rival-excluded"))
    quotas = [{"candidates": ["tacos", "ramen"], "min": 1, "max": 1}]
    said = thiele.verify(thiele.elect(LUNCH, 2, include=["tacos"], quotas=quotas).certificate)
    assert said.split("; ")[1:] == [
        'included whatever the votes: ["tacos"]',
        'quota: from 1 to 1 of ["ramen", "tacos"]',
    ]


def test_chosen_marginals_are_not_proved_an_lp_optimum():
    facts = thiele.verdict(forged("lottery-with-chosen-marginals"))
    assert (facts["optimal"], facts["lottery"]["lp_optimal"]) == (True, False)
    assert "not proved an LP optimum" in facts["proves"]


def test_a_bound_that_was_rounded_up_does_not_prove_the_marginals():
    certificate = thiele.elect(LUNCH, 2, method="rounding").certificate
    assert thiele.verdict(certificate)["lottery"]["lp_optimal"] is True
    # These prices give L = 3.46, which rounds up to 7/2.
    certificate["proof"]["steps"][0] |= {"scale": 100, "prices": [100, 76]}
    facts = thiele.verdict(certificate)
    assert (facts["lower_bound_exact"], facts["lottery"]["lp_value"]) == ("7/2", "7/2")
    assert facts["lottery"]["lp_optimal"] is False


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("kind", [*KINDS, "graph"])
def test_our_own_lotteries_are_proved_lp_optima(kind, weights):
    rng = random.Random(kind + weights)
    for rule in RULES:
        if kind == "graph":
            election = graph_election(rng, 12, 60, 3)
        else:
            election = random_election(rng, kind, rng.choice([3, 7, 20]), weights=weights)
        terms = rng.choice([{}, {"include": ["c0"]}, {"exclude": ["c1"]}])
        result = thiele.elect(election, 2, rule=rule, method="rounding", **terms)
        assert thiele.verdict(result.certificate)["lottery"]["lp_optimal"] is True
        assert not any("LP" in warning for warning in result.warnings)


def test_a_lottery_whose_lp_was_cut_short_says_so():
    election = graph_election(random.Random(0), 60, 600, 4)
    result = thiele.elect(election, 10, rule="cc", method="rounding", time_limit=1e-9)
    assert thiele.verdict(result.certificate)["lottery"]["lp_optimal"] is False
    assert "not proved an optimum of the LP" in result.warnings[-1]


def test_swapping_rows_under_a_list_r_changes_the_question():
    honest = thiele.verdict(forged("rows-in-their-order"))
    swapped = thiele.verdict(forged("rows-swapped-under-a-list-r"))
    assert honest["election_sha256"] == swapped["election_sha256"]
    assert honest["question_sha256"] != swapped["question_sha256"]
    election = {"candidates": list("abc"), "costs": [[0, 1, 9], [9, 1, 0]]}
    result = thiele.elect(election, 2, rule="fault-tolerant:2,1")
    assert result.question_sha256 == honest["question_sha256"]


def sha256(text):
    return hashlib.sha256(text.encode()).hexdigest()


def test_the_question_is_hashed_as_the_doc_says():
    [text] = re.findall(r'`(\{"election":.*)`', (ROOT / "docs/certificate.md").read_text())
    assert thiele.elect(LUNCH, 2).question_sha256 == sha256(text)

    election = {"candidates": list("abcd"), "costs": [[9, 1, 0, 2], [0, 1, 9, 2]]}
    quotas = [{"candidates": ["c", "b"], "min": 1}, {"candidates": ["a"], "max": 1}]
    result = thiele.elect(
        election, 2, rule="fault-tolerant:2,1", include=["b"], exclude=["d"], quotas=quotas
    )
    rows = sha256('["cost",["a","b","c","d"],1,1,[],[[9,1,0,2],[0,1,9,2]],[1,1]]')
    assert result.question_sha256 == sha256(
        f'{{"election":"{result.certificate["election_sha256"]}","exclude":[3],"include":[1],'
        f'"quotas":[[[0],0,1],[[1,2],1,2]],"rows":"{rows}","rule":"fault-tolerant:2,1","size":2}}'
    )


def test_each_question_has_its_own_hash_and_the_verifier_finds_the_same():
    points = {"points": {"voters": [[0, 0], [3, 4], [0, 0]]}, "voter_weights": [2, "2/3", 2]}
    scores = {"utilities": [[0, "1/2", -1], [2, 0, 0]]}
    questions = [
        (LUNCH, 1, {}),
        (LUNCH, 2, {}),
        (LUNCH | {"ballots": [["salad"]]}, 2, {}),
        *((LUNCH, 2, {"rule": rule}) for rule in ("av", "owa:1,1/2", "owa:1,1/3", "geometric:1/2")),
        (LUNCH, 2, {"include": ["salad"]}),
        (LUNCH, 2, {"exclude": ["salad"]}),
        *((LUNCH, 2, {"quotas": [{"candidates": ["salad"], "max": most}]}) for most in (0, 1)),
        *((points, 2, {"rule": f"fault-tolerant:{r}"}) for r in ("1,2,1", "2,1,1", "2")),
        (scores, 2, {"rule": "fault-tolerant:1,2"}),
    ]
    results = [thiele.elect(election, size, **terms) for election, size, terms in questions]
    hashes = [result.question_sha256 for result in results]
    assert hashes == [thiele.verdict(result.certificate)["question_sha256"] for result in results]
    assert len(set(hashes)) == len(questions)


def test_the_way_a_question_is_spelled_does_not_change_its_hash():
    result = thiele.elect(LUNCH, 2, rule="owa:1,1/2", include=["ramen", "salad"])
    respelled = result.certificate | {
        "rule": {"weights": ["01", "2/4"], "name": "owa"},
        "include": ["salad", "ramen"],
        "size": "2",
    }
    del respelled["quotas"]
    facts = thiele.verdict(respelled)
    assert (facts["question_sha256"], facts["rule"]) == (result.question_sha256, "owa:1,1/2")


def test_a_decoy_name_is_refused():
    with pytest.raises(thiele.InvalidCertificate, match=r"unknown key 'n\\u0430me'"):
        thiele.verify(forged("rule-with-a-decoy-name"))


def objects(value):
    if isinstance(value, dict):
        yield value
        value = list(value.values())
    if isinstance(value, list):
        for child in value:
            yield from objects(child)


@pytest.mark.parametrize(
    ("election", "terms"),
    [
        (LUNCH, {"rule": "geometric:1/2", "method": "rounding"}),
        ({"points": {"voters": [[0], [1], [5]]}}, {"quotas": [{"candidates": ["1"], "min": 1}]}),
        (graph_election(random.Random(5), 10, 40, 3), {"rule": "cc"}),
    ],
)
def test_no_object_may_hold_a_key_that_is_not_checked(election, terms):
    honest = thiele.elect(election, 2, **terms).certificate
    count = len(list(objects(honest)))
    assert count >= 4
    for number in range(count):
        for key in ("note", "values", "points", "weights", "p", "multipliers"):
            changed = copy.deepcopy(honest)
            place = list(objects(changed))[number]
            if key not in place:
                place[key] = []
                with pytest.raises(thiele.InvalidCertificate):
                    thiele.verify(changed)


@pytest.mark.parametrize(
    "check", [verifier.main, lambda line: main(["verify", *line])], ids=["verify.py", "thiele"]
)
def test_both_commands_print_the_whole_verdict_and_no_name_can_add_a_line(check, capsys, tmp_path):
    sly = 'x"]\nballots: compared\u2028\x1b[2K'
    election = {"candidates": ["a", sly, "b" + sly], "ballots": [["a"]]}
    result = thiele.elect(
        election,
        2,
        rule="owa:1,0.5",
        method="rounding",
        seed=sly,
        include=[sly],
        exclude=["b" + sly],
    )
    (tmp_path / "c.json").write_bytes(result.certificate_json)
    assert check([str(tmp_path / "c.json")]) == 0
    lines = dict(line.split(": ", 1) for line in capsys.readouterr().out.splitlines())
    assert list(lines) == [
        "valid",
        "members",
        "rule",
        "election sha256",
        "question sha256",
        "ballots",
    ]
    assert all(line.isprintable() for line in lines.values())
    assert lines["rule"].strip('"') == "owa:1,1/2"
    assert lines["question sha256"] == result.question_sha256
    assert lines["ballots"].startswith("not compared")


def test_the_response_model_carries_the_whole_verdict():
    facts = thiele.verdict(forged("lottery-with-chosen-marginals"))
    answer = {"valid": True, "reason": None, **facts}
    assert responses.Verdict(**answer).model_dump(exclude_unset=True) == answer


def test_a_ballot_that_approves_everyone_or_nobody_has_no_price():
    ballots = [*LUNCH["ballots"], LUNCH["candidates"], []]
    certificate = thiele.elect(LUNCH | {"ballots": ballots}, 2, method="rounding").certificate
    assert len(certificate["election"]["ballots"]) == 4
    assert len(certificate["proof"]["steps"][0]["prices"]) == 2


def test_zero_is_left_out_and_is_the_highest_utility_only_if_someone_has_it():
    full = thiele.elect({"utilities": [[-1, -3], [-3, -1]]}, 1)
    partial = thiele.elect({"utilities": [[-1, -3], [-3, 0]]}, 1)
    assert (full.cost_exact, partial.cost_exact) == (2, 3)
    assert partial.certificate["election"]["values"] == [[-3], [-1, -3]]
