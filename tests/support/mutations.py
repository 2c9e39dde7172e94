"""Seeded changes to certificates, for comparing the two verifiers.

Most changes only break a hash or a stated number, and any verifier refuses those. So `repaired`
then states whatever the Python verifier computes, and verify.js must compute just the same.
"""

import copy
import json
import math
import re
from contextlib import suppress
from fractions import Fraction
from unittest import mock

from tests.support.data import ROOT
from tests.support.javascript import python_outcome
from thiele.certificate.verify.election import Election
from thiele.certificate.verify.parsing import Invalid
from thiele.certificate.verify.question import parse_question
from thiele.certificate.verify.recount import check_count

ODD_VALUES = (
    *(None, True, False, 0, 1, -1, 2, 1.0, 0.5, 2**53, -(2**53) - 1, 2**64 + 1, [], {}, [[]], [0]),
    *(
        "",
        "0",
        "-0",
        "01",
        "+1",
        " 1",
        "1\n",
        "1_0",
        "١",
        "1e3",
        "0x1",
        "1/2",
        "4/2",
        "1/0",
        "1/-2",
    ),
    *("fewest", "__proto__", "constructor", "length", "\ud800"),
)
ODD_IDS = ("__proto__", "constructor", "10", "2", "", "it's", "'\"\\", "\x00\x7f\n", "\u2028é")
ODD_IDS += ("\uffff", "\U0001f600", "\udc00")
RULES = (
    *("pav", "slav", "cc", "av", "k-median", "k-center", "monroe", "harmonic-k-median"),
    *("lex-cc", "adams"),
    *("greedy", "seq-pav", "seq-phragmen", "stv", "equal-shares"),
    *({"name": "equal-shares", "completion": each} for each in ("none", "phragmen")),
    {"name": "equal-shares", "completion": "add1", "stop": "exhaustive"},
    {"name": "equal-shares", "completion": "add1-greedy", "step": "1/2"},
    {"name": "greedy", "skip": False},
    {"name": "greedy", "min_votes": "3/2"},
    {"name": "geometric", "p": "2/3"},
    {"name": "fault-tolerant", "r": 2},
    {"name": "owa", "weights": [3, "5/2", 0]},
)
WORDS = (
    ("euclidean", "manhattan", "chord"),
    ("down", "up", "nearest"),
    ("ranking", "utility", "cost", "approval"),
    ("close", "evaluate"),
    ("sets", "rows", "flows"),
    ("none", "phragmen", "add1", "add1-greedy"),
)


def corpus():
    """Small certificates that Thiele wrote for made-up elections, some of every kind."""
    lines = (ROOT / "tests/certificate/corpus.jsonl").read_text().splitlines()
    return [json.loads(line) for line in lines]


def _some_place(rng, document):
    """(container, key), by a walk from the top, so that long lists do not take all the changes."""
    holder, key = document, rng.choice([*document, *["election", "proof"] * 4])
    if key not in holder:
        key = "election"
    while isinstance(holder[key], dict | list) and holder[key] and rng.random() < 0.93:
        holder = holder[key]
        if isinstance(holder, list):
            key = rng.randrange(len(holder))
        else:
            nested = [each for each, value in holder.items() if isinstance(value, list)]
            key = rng.choice([*holder, *nested * 3])
    return holder, key


def _nudge(rng, document):
    holder, key = _some_place(rng, document)
    value = holder[key]
    if type(value) is int:
        nearby = [value + 1, value - 1, value * 2, value // 2, -value, 0, str(value)]
        holder[key] = rng.choice([*nearby, value * 10**17 + 1, rng.randint(0, 9)])
    elif type(value) is bool:
        holder[key] = not value
    elif type(value) is str:
        others = [each for each in WORDS if value in each] or [document["election"]["candidates"]]
        holder[key] = rng.choice(others[0])
    elif type(value) is list:
        rng.shuffle(value)


def _replace(rng, document):
    holder, key = _some_place(rng, document)
    holder[key] = copy.deepcopy(rng.choice(ODD_VALUES))


def _remove_or_repeat(rng, document):
    holder, key = _some_place(rng, document)
    if rng.random() < 0.6:
        del holder[key]
    elif isinstance(holder, list):
        holder.insert(key, copy.deepcopy(holder[key]))
    else:
        keys = ["__proto__", "blocks", "tolls", "multipliers", "missing", "ties", "reach", "rows"]
        keys.append("sites")
        holder[rng.choice(keys)] = rng.choice([[], 0])


def _rename(rng, document):
    old, new = rng.choice(document["election"]["candidates"]), rng.choice(ODD_IDS)
    document.update(json.loads(json.dumps(document).replace(json.dumps(old), json.dumps(new))))


def _reweigh(rng, document):
    election, factor = document["election"], rng.choice([0, 1, 2, 6, 10**18])
    election["weights"] = [int(w) * rng.choice([factor, factor, 1]) for w in election["weights"]]
    election["weight_denominator"] = rng.choice([1, 2, 3])


def _change_terms(rng, document):
    ids, members = document["election"]["candidates"], document["members"]
    others = [each for each in ids if each not in members]

    def some(items):
        return rng.sample(items, rng.randint(0, min(len(items), 3)))

    def amounts():
        return [rng.choice([0, 1, 2, 5, "1/2", "7/3"]) for _ in ids]

    quota = {"candidates": some(ids), "min": rng.randint(-1, 1), "max": rng.choice([1, 2, 2**60])}
    spending = {rng.choice(["min_spend", "max_spend"]): rng.choice([0, "5/2", 9])}
    lot = {"tie_seed": rng.choice(ODD_IDS)} | ({} if "count" in document else {"ties": []})
    choices = [
        {"rule": rng.choice(RULES)},
        {"rule": rng.choice(RULES)},
        {"include": some(members)},
        {"exclude": some(others)},
        {"quotas": [*document.get("quotas", []), quota]},
        {"quotas": [quota | spending], "costs": amounts()},
        {"budget": rng.choice([0, 3, "15/2", 40]), "costs": amounts()},
        {"opening_costs": amounts()},
        {"capacities": [rng.choice([3, "17/2", 1000]) for _ in ids]},
        {"radius": rng.choice([0, 1, "5/2", 6])},
        {"size": {"min": rng.randint(0, len(members)), "max": rng.randint(len(members), len(ids))}},
        {"size": len(members)},
        {"members": rng.sample(ids, len(members))},
        {"priority": some(ids)} | lot,
        lot,
    ]
    document.update(copy.deepcopy(rng.choice(choices)))


def _invent_proof(rng, document):
    """Any prices are valid, so a random tree is a true proof of some bound."""
    question = parse_question(document, Election(document["election"], 2).position)
    rows, limits = len(document["election"]["weights"]), len(question.limits())
    ranks = rng.choice([1, question.size])
    decided = question.include | question.exclude
    free = [i for i in range(len(document["election"]["candidates"])) if i not in decided]
    rng.shuffle(free)

    def tree(free, seats):
        if seats <= 0 or (seats >= len(free) and question.fewest == question.size):
            return [{"op": "evaluate"}]
        steps = []
        if rng.random() < 0.6:
            prices = [[rng.randint(-1, 9) for _ in range(ranks)] for _ in range(rows)]
            steps.append({"op": "price", "scale": rng.randint(1, 7), "prices": prices})
            if limits:
                steps[0]["multipliers"] = [rng.randint(-5, 5) for _ in range(limits)]
        if len(free) < 2 or rng.random() < 0.4:
            return [*steps, {"op": "close"}]
        first, *rest = free
        if rng.random() < 0.5:
            steps.append({"op": "branch", "candidate": first})
            return steps + tree(rest[:], seats - 1) + tree(rest[:], seats)
        elect, reject = rng.choice([([first], []), ([], [first])])
        steps.append({"op": "decide", "elect": elect, "reject": reject})
        return steps + tree(rest, seats - len(elect))

    steps = tree(free, question.size - len(question.include))
    document["proof"] |= {"form": "rows", "steps": steps}


_CHANGES = (
    *[_nudge] * 8,
    *[_change_terms] * 4,
    *[_replace, _remove_or_repeat, _invent_proof] * 2,
    _rename,
    _reweigh,
)


def mutated(rng, original):
    document = copy.deepcopy(original)
    while json.dumps(document) == json.dumps(original):
        for _ in range(rng.choice([1, 1, 2, 3])):
            # A change may not apply to this kind of document, or to what an earlier one left.
            with suppress(Exception):
                rng.choice(_CHANGES)(rng, document)
    return document


def _repair(document, reason):
    if reason == "the format does not fit the content":
        has_sites = isinstance(document.get("proof"), dict) and "sites" in document["proof"]
        document["format"] = 4 if has_sites else 1 if document["format"] == 2 else 2
    elif reason == "the election does not match its sha256":
        election = Election(document["election"], document["format"])
        document["election_sha256"] = election.content.sha256()
    elif found := re.fullmatch(r"the members cost (\S+), not the stated cost", reason):
        document["cost"] = found[1]
    elif found := re.fullmatch(r"the proof gives the lower bound (\S+)", reason):
        document["lower_bound"] = found[1]
    elif reason == "the recount elects other members":
        election = Election(document["election"], document["format"])
        question = parse_question(document, election.position)
        try:
            count = check_count(document["count"], election, question, mock.ANY, most_work=0)
        except Invalid:
            # With the right members, the format would be wrong.
            return _repair(document, "the format does not fit the content")
        document["members"] = count["order"]
    elif reason == "the next endowment's outcome is within the budget too":
        document["count"]["endowment"] = math.floor(Fraction(document["count"]["endowment"])) + 1
    else:
        return False
    return True


def repaired(document):
    """The file of the document, and then its file after each repair in turn."""
    for _ in range(8):
        content = json.dumps(document).encode()
        outcome = python_outcome(content)
        yield content, outcome
        if outcome["valid"] or not _repair(document, outcome["reason"]):
            return


_ODD_BYTES = (
    *(bytes([each]) for each in b'{}[]",:\\-+.0159eE /\t\n\r\x0b\x0c\x00\x7f\x80\xc0\xff'),
    *(b".0", b"e0", b"-0", b"NaN", b"Infinity", b"true", b"null", b"//", b'"format":1,'),
    *(b"\\u0061", b"\\ud800", b"\\ud83d\\ude00", b"\\/", b"\\x41", b"\\u00g0"),
    *(b"\xef\xbb\xbf", b"\xed\xa0\x80", b"\xc2\xa0", b"\xc0\xaf", b"\xff\xfe", b"\xf4\x90\x80\x80"),
)


def garbled(rng, document):
    content = bytearray(json.dumps(document, indent=rng.choice([None, 1])).encode())
    for _ in range(rng.choice([1, 1, 2])):
        at = rng.choice([0, len(content), *(rng.randrange(len(content)) for _ in range(10))])
        content[at : at + rng.choice([0, 0, 1, 2])] = rng.choice([b"", *_ODD_BYTES])
    return bytes(content)
