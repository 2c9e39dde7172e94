"""Writes down what the product does, so that a reshaping of the code can be shown to change nothing.

    python -m tests.behaviour before.txt    # and again after the change, then compare the two files

It uses only what is offered: the library, the command and the routes. The record holds floats from the
search, which may differ between machines, and so it is not kept in the repository.
"""

import hashlib
import io
import json
import re
import sys
import tempfile
from contextlib import redirect_stderr, redirect_stdout, suppress
from itertools import product
from pathlib import Path

import thiele
from tests.generated.cases import draw
from tests.support.data import DATA, ROOT
from tests.support.servers import Server
from thiele.cli.main import main

CANDIDATES = [{"id": id_, "cost": 2 + at, "capacity": 9} for at, id_ in enumerate("abcd")]
CONTENTS = {
    "approval": {"ballots": [["a", "b"], ["a", "c"], ["d"], ["b", "c"], ["a"]]},
    "ranking": {"ballots": [{"ranking": list(each)} for each in ("abc", "ba", "dca", "a", "cb")]},
    "utility": {"utilities": [[3, 1, 0, 0], [0, 2, 2, 1], [1, 0, 0, 3]]},
    "cost": {"costs": [[1, 5, 9, 4], [6, 2, 3, 8], [7, 7, 1, 2]]},
}
RULES = [
    *("pav", "harmonic-k-median", "cc", "k-median", "slav", "av", "lex-cc", "adams"),
    *("geometric:1/2", "fault-tolerant:3", "owa:2,1", "k-center", "monroe"),
    *("equal-shares", "equal-shares:add1", "equal-shares:none", "equal-shares:stop=exhaustive"),
    *("greedy", "greedy:skip=false,min_votes=2", "seq-pav", "seq-phragmen", "stv"),
]
TERMS = [
    {},
    {"size": {"max": 3}},
    {"size": "fewest", "radius": 4},
    {"size": {}, "budget": 7},
    {"budget": 7},
    {"radius": 4},
    {"opening_costs": True},
    {"capacities": True},
    {"include": ["d"], "exclude": ["a"]},
    {"quotas": [{"candidates": ["a", "b"], "max": 1, "max_spend": 2}]},
    {"priority": ["c"], "tie_seed": "May"},
    {"priority": ["c"], "max_ties": 0},
    {"method": "rounding", "seed": 7},
    {"gap": "1/2"},
    {"certificate_format": 1},
]
MISTAKES = [
    *({name: "x y"} for name in thiele.elect.__kwdefaults__ if not name.startswith(("on_", "sh"))),
    *({"size": each} for each in (None, 0, 9, {"min": 3, "max": 2}, {"least": 1})),
    *({"rule": each} for each in (7, "geometric", "geometric:2", "owa:1,2", "pav:1", {"r": 1})),
    {"rule": {"name": "fault-tolerant", "r": [1, 0]}, "include": ["z"], "gap": -1},
    {"quotas": [{"candidates": ["a"], "min": 2}, {"candidates": ["z"], "most": 1}]},
    {"quotas": [{"candidates": ["a"], "min": 1}, {"candidates": ["a"], "max": 0}]},
    {"unknown": 1, "callback_url": "x"},
    *(
        {"election": {"candidates": ["a", "b"]} | each}
        for each in (
            {
                "ballots": [
                    ["z"],
                    {"approves": ["a"], "count": 0},
                    {"weight": -1, "approves": []},
                    3,
                ]
            },
            {"ballots": [{"scores": {"a": "x", "z/~": 1}}, {"scores": {"b": None}, "odd": 1}]},
            {"ballots": [{"ranking": ["a", ["a"]]}], "unit": 3},
            {"costs": [[1, "x"], [1]], "voter_weights": [1]},
            {"points": {"voters": [[1, "x"]], "metric": "taxi"}},
            {"candidates": [{"id": "a", "cost": -1}, {"id": " "}], "ballots": [["a"]]},
            {"ballots": []},
        )
    ),
]
_VARYING = re.compile(
    r"[0-9a-f]{32}|\d{4}-\d\d-\d\d[T ][\d:.+Z]+|127\.0\.0\.1:\d+|"
    r"\"seconds\": ?[\d.e-]+|[\d.e-]+ (?:s|seconds?)\b"
)


def outcome(work):
    try:
        return work()
    except thiele.ThieleError as error:
        return [type(error).__name__, *map(str, (error, *getattr(error, "others", ())))]


def elected(election, terms):
    result = thiele.elect(election, **terms)
    return {
        "result": result.to_json(),
        "request": result.request.to_json(),
        "certificate": hashlib.sha256(result.certificate_json).hexdigest()[:16],
        "hashes": [result.election.sha256[:16], result.question_sha256[:16]],
        "verdict": thiele.verify(result),
    }


def printed(*arguments):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(out), suppress(SystemExit):
        main(list(map(str, arguments)))
    return out.getvalue()


def flags(terms):
    for name, value in terms.items():
        if name == "size" and isinstance(value, dict):
            yield from ("--max-size", value.get("max", 4))
        elif name == "quotas":
            yield from ("--quota", "a,b::1", "--spend", "a,b::2")
        else:
            yield "--" + name.replace("_", "-")
            yield from (
                () if value is True else [",".join(value) if isinstance(value, list) else value]
            )


def grid():
    for (kind, content), rule, terms in product(CONTENTS.items(), RULES, TERMS):
        yield kind, {"candidates": CANDIDATES} | content, {"size": 2, "rule": rule} | terms


def of_the_library(folder):
    for kind, election, terms in grid():
        found = outcome(lambda election=election, terms=terms: elected(election, terms))
        yield f"{kind} {terms}", found
        if isinstance(found, dict):
            (path := folder / "election.json").write_text(json.dumps(election))
            yield f"{kind} {terms} printed", printed("elect", path, "--explain", *flags(terms))
    for seed in range(400):
        case = draw(seed)
        if "time_limit" not in case.terms:
            yield f"drawn {seed}", outcome(lambda case=case: elected(*case))
    for (kind, content), rules in product(
        CONTENTS.items(), (None, ["seqpav", "sav"], ["x", "stv"])
    ):
        for terms in ({"size": 2}, {"budget": 7}):
            election = {"candidates": CANDIDATES} | content
            compared = outcome(lambda e=election, r=rules, t=terms: thiele.compare(e, rules=r, **t))
            yield f"compare {kind} {rules} {terms}", compared
    for name in ("", "serve", "worker", "elect", "compare", "audit", "verify", "keys"):
        yield f"help {name}", printed(*name.split(), "--help")


def of_the_files():
    folders = ROOT / "tests/formats/spreadsheets", DATA / "misread", DATA / "tables", DATA / "blt"
    for path in (each for folder in folders for each in sorted(folder.glob("*"))):
        if path.stat().st_size < 200_000:
            yield f"read {path.name}", printed("elect", path, "--dry-run")
            published = outcome(lambda path=path: thiele.elect(path, 1, rule="av").warnings)
            yield f"published {path.name}", published


def of_the_service(api):
    for path in ("/openapi.json", "/v1/rules"):
        yield path, json.dumps(api.get(path).json(), indent=1)
    base = {"election": {"candidates": CANDIDATES} | CONTENTS["approval"], "size": 2}
    for mistake in MISTAKES:
        yield f"refusal {mistake}", api.post("/v1/committees?wait=60", json=base | mistake).text
    for number, (kind, election, terms) in enumerate(grid()):
        # A stride that shares no factor with the number of terms still meets each of them.
        if number % 4:
            continue
        answer = api.post("/v1/committees?wait=60", json={"election": election, **terms})
        yield f"stored {kind} {terms}", answer.text
        if answer.is_success:
            yield f"page {kind} {terms}", api.get(f"/runs/{answer.json()['id']}").text
    for kind, content in CONTENTS.items():
        for candidates in (CANDIDATES, list("abcd")):
            made = api.post("/v1/elections", json={"candidates": candidates} | content).json()
            yield f"form {kind}", api.get(f"/elections/{made['id']}").text


def record(target):
    with tempfile.TemporaryDirectory() as name, target.open("w") as file:
        folder = Path(name)
        with Server(f"sqlite:///{folder}/thiele.db", folder) as server:
            for source in (of_the_library(folder), of_the_files(), of_the_service(server.client)):
                for title, found in source:
                    text = found if isinstance(found, str) else json.dumps(found)
                    print(f"## {title}", _VARYING.sub("…", text), sep="\n", file=file)


if __name__ == "__main__":
    record(Path(sys.argv[1]))
