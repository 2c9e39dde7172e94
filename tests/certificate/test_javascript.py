"""verify.js: its three ways to run, and that it agrees with the Python verifier.

Every other test in this folder also goes through both verifiers. See `_second_verifier`.
"""

import hashlib
import json
import random
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import thiele
from tests.support import mutations
from tests.support.data import ROOT
from tests.support.javascript import (
    agreed_outcome,
    assert_same,
    both_verifiers_agree,
    javascript_outcome,
    node,
)
from thiele.certificate.standalone import javascript_verifier, standalone_verifier
from thiele.certificate.verify import command
from thiele.certificate.verify.equal_shares import QUICK_WORK

MODULES = ROOT / "app/thiele/certificate/verify_js"
FORGED = sorted(Path(__file__).with_name("forged").glob("*.json"))
[EXAMPLE] = re.findall(
    r"```json\n(.*?)```", (ROOT / "docs/certificate.md").read_text("utf-8"), re.S
)


@pytest.fixture(autouse=True)
def _second_verifier():
    """These tests compare the two themselves."""
    node()


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("verifiers")
    (folder / "verify.js").write_text(javascript_verifier(), "utf-8")
    (folder / "verify.py").write_text(standalone_verifier(), "utf-8")
    return folder


def as_file(document):
    return json.dumps(document).encode()


def final_outcome(document):
    """After the repairs, each of which both verifiers must judge alike."""
    for content, outcome in mutations.repaired(document):
        assert_same(outcome, javascript_outcome(content), content)
    return outcome


def run_module(program):
    line = [node(), "--input-type=module", "-e", program]
    return json.loads(subprocess.run(line, cwd=MODULES, capture_output=True, check=True).stdout)


def test_the_script_can_be_inlined_in_a_page():
    assert re.findall(r"</?script|<!--", javascript_verifier(), re.IGNORECASE) == []
    assert javascript_verifier().isascii()


def test_the_script_holds_every_module_and_no_name_twice():
    pattern = r"^(?:export )?(?:async )?(?:function|class|const) (\w+)"
    sources = "".join(path.read_text("utf-8") for path in MODULES.glob("*.js"))
    names = Counter(re.findall(pattern, javascript_verifier(), re.MULTILINE))
    assert names == Counter(set(re.findall(pattern, sources, re.MULTILINE)))


@pytest.mark.parametrize("path", sorted(MODULES.glob("*.js")), ids=lambda path: path.stem)
def test_a_module_imports_just_what_it_uses(path):
    """The joined script would hide a missing import."""
    others = "".join(each.read_text("utf-8") for each in MODULES.glob("*.js") if each != path)
    exported = set(re.findall(r"^export \w+ (\w+)", others, re.MULTILINE))
    source, statement = path.read_text("utf-8"), r"^import \{([^}]*)\}.*"
    imported = set(re.findall(r"\w+", " ".join(re.findall(statement, source, re.MULTILINE))))
    code = re.sub(statement + r'|//.*|/\*[\s\S]*?\*/|"[^"\n]*"', "", source, flags=re.MULTILINE)
    assert set(re.findall(r"(?<![\w.])(?:\.\.\.)?(\w+)\(", code)) & exported <= imported
    assert imported <= set(re.findall(r"\w+", code)) & exported


def test_sha256_at_every_length_around_a_block():
    found = run_module("""
        import { sha256 } from "./sha256.js";
        const texts = Array.from({ length: 200 }, (_, n) => "\\u00e9" + "x".repeat(n));
        console.log(JSON.stringify(["", ...texts].map(sha256)));
    """)
    texts = ["", *("é" + "x" * n for n in range(200))]
    assert found == [hashlib.sha256(text.encode()).hexdigest() for text in texts]


@pytest.mark.parametrize("path", FORGED, ids=lambda path: path.stem)
def test_forged_certificates(path):
    assert agreed_outcome(path.read_bytes())["valid"] == ("decoy" not in path.stem)


def test_the_corpus_is_valid_and_has_every_kind():
    for document in mutations.corpus():
        assert agreed_outcome(as_file(document), every_step=True)["valid"]
    words = set(re.findall(r'"([\w-]+)"', json.dumps(mutations.corpus())))
    wanted = """approval ranking utility missing euclidean manhattan chord up down nearest sets rows
        flows price decide branch split close evaluate blocks reach multipliers quotas min_spend budget
        opening_costs capacities monroe radius fewest k-center ties priority lottery include exclude
        greedy seq-pav seq-phragmen stv none add1 add1-greedy phragmen owa geometric fault-tolerant
        lex-cc adams stop step sites"""
    assert set(wanted.split()) - words == set()


def rounds(quick, thorough):
    return [quick, pytest.param(thorough, marks=pytest.mark.thorough)]


@pytest.mark.parametrize("count", rounds(1500, 15_000))
def test_mutated_certificates(count):
    rng, corpus = random.Random(count), mutations.corpus()
    outcomes = [final_outcome(mutations.mutated(rng, rng.choice(corpus))) for _ in range(count)]
    assert count / 10 < sum(outcome["valid"] for outcome in outcomes) < count * 0.9


@pytest.mark.parametrize("count", rounds(300, 3000))
def test_mutated_large_maps(count, monkeypatch):
    monkeypatch.setattr("thiele.certificate.verify.election.LARGEST_MATRIX", 0)
    rng = random.Random(count)
    corpus = [
        each for each in mutations.corpus() if each["election"].keys() & {"points", "missing"}
    ]
    outcomes = [final_outcome(mutations.mutated(rng, rng.choice(corpus))) for _ in range(count)]
    assert count / 10 < sum(outcome["valid"] for outcome in outcomes) < count * 0.9


@pytest.mark.parametrize("count", rounds(1500, 20_000))
def test_garbled_files(count):
    rng, corpus = random.Random(count), mutations.corpus()
    outcomes = [agreed_outcome(mutations.garbled(rng, rng.choice(corpus))) for _ in range(count)]
    assert 0 < sum(outcome["valid"] for outcome in outcomes) < count / 2


@pytest.mark.parametrize("rounding", ["down", "up", "nearest"])
@pytest.mark.parametrize("metric", ["euclidean", "manhattan"])
def test_distances_that_doubles_would_round_the_wrong_way(metric, rounding):
    # The way to (n * n, n) is a hair short of n * n + 1/2, and that to (n, 1) a hair above n.
    sizes = [10**power + 1 for power in range(1, 19)]
    voters = [point for n in sizes for point in ([n * n, n], [n, 1], [3 * n, 4 * n], [n, 0])]
    for denominator, decimals in [(1, 0), (2, 0), (3, 1), (10, 1), (7, 12)]:
        for near in (voters, [point for point in voters if max(point) < 2**53]):
            terms = {"metric": metric, "rounding": rounding, "decimals": decimals}
            points = terms | {"voters": near, "candidates": [[0, 0]], "denominator": denominator}
            election = {"kind": "cost", "candidates": ["a"], "denominator": 10**decimals}
            election |= {"points": points, "weights": [1] * len(near), "weight_denominator": 1}
            proof = {"form": "rows", "steps": [{"op": "evaluate"}]}
            claim = {"members": ["a"], "size": 1, "election": election, "proof": proof}
            assert final_outcome(json.loads(EXAMPLE) | claim)["valid"]


@pytest.mark.parametrize(
    ("content", "is_valid"),
    [
        *((EXAMPLE.encode(each), True) for each in ("utf-8", "utf-8-sig", "utf-16")),
        (("\ufeff" + EXAMPLE).encode("utf-16-be"), True),
        *(
            (EXAMPLE.encode(each), True)
            for each in ("utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be")
        ),
        (EXAMPLE.encode("utf-32") + b" ", False),
        (("\ufeff\ufeff" + EXAMPLE).encode(), False),
        (b"", False),
        (b"[" * 100_000, False),
        (EXAMPLE.replace('"size": 2', '"size": 2, "\\u0073ize": 2').encode(), False),
        (EXAMPLE.replace('"size": 2', '"size": 2, "__proto__": {}').encode(), False),
        *(
            (EXAMPLE.replace(": 2,", f": {two},").encode(), False)
            for two in ("2.0", "2e0", '"4/2"')
        ),
        *(
            (EXAMPLE.replace(": 2,", f': "{2:0{digits}}",').encode(), digits <= 4300)
            for digits in (4300, 4301)
        ),
    ],
    ids=lambda value: str(value) if type(value) is bool else f"{len(value)} bytes",
)
def test_what_counts_as_a_file(content, is_valid):
    assert agreed_outcome(content)["valid"] == is_valid


def smallest_with(word):
    found = [each for each in mutations.corpus() if f'"{word}"' in json.dumps(each)]
    return min(found, key=lambda each: len(json.dumps(each)))


def test_what_the_format_forbids_is_refused_even_where_it_would_change_nothing():
    one_seat = json.loads(EXAMPLE) | {"size": 1, "members": ["ramen"]}
    one_seat["proof"]["steps"] = [{"op": "close"}]
    draw = {"seed": "s", "marginals": [1, 0, 0], "denominator": 1, "lp_value": 3}
    lot = {"tie_seed": "s", "priority": ["ramen"]}
    greedy = smallest_with("min_votes")
    for base, allowed, forbidden in [
        (one_seat, *({"rule": {"name": "geometric", "p": p}} for p in (1, 2))),
        (one_seat, *({"rule": {"name": "fault-tolerant", "r": r}} for r in (1, "2/2"))),
        (one_seat, {"lottery": draw}, {"lottery": draw | {"seed": "\ud800"}}),
        (one_seat | lot, {"ties": []}, {"ties": {}}),
        (one_seat | lot, {"ties": [["tacos"]]}, {"ties": [["tacos"], ["tacos"]]}),
        (greedy, *({"rule": {"name": "greedy", "min_votes": least}} for least in (0, -1))),
    ]:
        assert final_outcome(base | allowed)["valid"]
        assert not final_outcome(base | forbidden)["valid"]


@pytest.mark.parametrize("change", [{"kind": "ranking"}, {"kind": "utility"}, {"missing": 0}])
def test_values_that_need_ballots_are_refused_without_them(change):
    document = json.loads(EXAMPLE) | {"proof": {"form": "rows", "steps": [{"op": "close"}]}}
    del document["election"]["ballots"]
    document["election"] |= {"kind": "cost", "values": [[0, 1, 2], [2, 1, 0]]}
    assert final_outcome(document)["valid"]
    document["election"] |= change
    assert not final_outcome(document)["valid"]


def rare_faults():
    """Documents that random changes seldom come upon, each with the reason of verify.js."""
    example = json.loads(EXAMPLE)
    yield example | {"rule": {"name": "owa", "weights": [0]}}, "first weight"
    yield example | {"format": 2, "priority": ["ramen"]}, "a priority needs"
    split = [{"op": "split", "candidates": [0], "most": 0}, {"op": "close"}, {"op": "close"}]
    yield example | {"proof": {"form": "sets", "steps": split}}, "a split needs"

    loads = smallest_with("capacities")
    yield loads | {"tie_seed": "s", "ties": [loads["members"]]}, "a tie cannot be checked"

    terms = {key: example[key] for key in ("members", "size", "election", "election_sha256")}
    count = terms | {"format": 2, "rule": "greedy", "count": {}}
    add1 = {"rule": {"name": "equal-shares", "completion": "add1"}, "count": {"endowment": 0}}
    yield count | add1, "add1 needs a budget"

    costs = {key: value for key, value in example["election"].items() if key != "ballots"}
    costs["kind"] = "cost"
    matrix = costs | {"values": [[0, 1, 2], [2, 1, 0]]}
    yield count | {"election": matrix}, "this kind of ballot"
    all_listed = matrix | {"ballots": [[0, 1, 2]] * 2, "missing": 9}
    yield example | {"format": 2, "election": all_listed}, "no row leaves"
    points = {"voters": [[]] * 2, "candidates": [[]] * 3, "denominator": 1, "decimals": 0}
    points |= {"metric": "euclidean", "rounding": "down"}
    yield example | {"election": costs | {"points": points}}, "needs a coordinate"

    for reach, reason in (2, "tree is not finished"), (3, "passes an empty seat"):
        block = {"parts": [0], "reach": [reach], "shares": [0, 0], "steps": []}
        price = {"op": "price", "scale": 1, "prices": [[0], [0]], "blocks": [block]}
        proof = {"form": "rows", "steps": [price, {"op": "close"}]}
        free_size = {"rule": "cc", "size": {"min": 0, "max": 2}}
        yield example | free_size | {"election": matrix, "proof": proof}, reason


def test_faults_that_mutations_seldom_make():
    for document, reason in rare_faults():
        assert not final_outcome(document)["valid"]
        assert reason in javascript_outcome(as_file(document))["reason"]


@pytest.mark.parametrize("beyond", [0, 1])
def test_both_recount_every_endowment_up_to_the_same_work(beyond):
    # Three marks, three projects and two rows make 156 for each count. Salad's three voters can pay
    # for it only after the last endowment, and add1 starts from 0.
    last = QUICK_WORK // 156 + beyond
    document = {key: json.loads(EXAMPLE)[key] for key in ("election", "election_sha256")}
    document |= {"format": 2, "rule": {"name": "equal-shares", "completion": "add1"}, "budget": 2}
    document |= {"size": {"min": 0, "max": 3}, "count": {"endowment": last}}
    document |= {"costs": [1, 1, 3 * last + 3], "members": ["ramen", "tacos"]}
    assert agreed_outcome(as_file(document))["verdict"]["count"]["every_step"] == (not beyond)


def test_a_split_names_real_candidates_once():
    for extra in (-1, 10**6, None):
        document = smallest_with("split")
        group = next(s for s in document["proof"]["steps"] if s["op"] == "split")["candidates"]
        group.append(group[0] if extra is None else extra)
        assert "split's candidates" in agreed_outcome(as_file(document))["reason"]


def test_tolls_are_numbers_even_in_a_region_that_is_ruled_out():
    document = smallest_with("capacities")
    first = {"op": "split", "candidates": [], "most": 0}
    for tolls, is_valid in ([], True), ("trust me", False):
        steps = [first, {"op": "evaluate", "tolls": tolls}, {"op": "close"}]
        proof = document["proof"] | {"steps": steps}
        assert final_outcome(document | {"proof": proof})["valid"] == is_valid


def test_a_huge_quota_survives_a_reader_that_uses_floats():
    quota = {"candidates": ["ramen"], "min": 0, "max": str(2**53 + 1)}
    document = json.loads(EXAMPLE) | {"quotas": [quota]}
    document["proof"]["steps"] = [{"op": "close"}]
    assert final_outcome(document)["verdict"]["quotas"] == [quota]


def test_the_comparison_notices_a_verifier_that_is_wrong(monkeypatch):
    facts = command.check(json.loads(EXAMPLE), False)
    monkeypatch.setattr(command, "check", lambda *_: facts)
    with pytest.raises(AssertionError, match="lower bound"), both_verifiers_agree():
        thiele.verify(json.loads(EXAMPLE) | {"lower_bound": "3"})


def test_the_command_prints_what_the_python_one_does(scripts):
    (scripts / "add1.json").write_bytes(as_file(smallest_with("add1")))
    (scripts / "bad.json").write_text(EXAMPLE.replace('"cost": "7/2"', '"cost": 3'))
    for arguments, status in [(["--every-step", "add1.json"], 0), (["bad.json"], 1), ([], 2)]:
        python, javascript = (
            subprocess.run([*program, *arguments], cwd=scripts, capture_output=True)
            for program in ([sys.executable, "verify.py"], [node(), "verify.js"])
        )
        assert (javascript.returncode, javascript.stdout) == (status, python.stdout)
        assert python.returncode == status
    absent = subprocess.run([node(), "verify.js", "absent.json"], cwd=scripts, capture_output=True)
    assert (absent.returncode, absent.stdout[:8]) == (1, b"invalid:")


def test_the_worker_takes_text_bytes_and_files(scripts):
    """In a scope with a worker's globals and none of node's, and a clock that runs fast."""
    conversations = run_module(f"""
        import {{ readFileSync }} from "node:fs";
        import {{ runInNewContext }} from "node:vm";
        let now = 0;
        const self = {{}};
        runInNewContext(readFileSync({json.dumps(str(scripts / "verify.js"))}, "utf8"), {{
          self, WorkerGlobalScope: class {{}}, Date: {{ now: () => (now += 300) }},
          Blob, ArrayBuffer, Uint8Array, DataView, TextDecoder, TextEncoder,
        }});
        const text = {json.dumps(EXAMPLE)};
        const bytes = new TextEncoder().encode(text);
        const unreadable = new Blob([]);
        unreadable.arrayBuffer = () => Promise.reject(new RangeError("out of memory"));
        const conversations = [];
        for (const certificate of [text, bytes, bytes.buffer, new Blob([text]), "{{}}", unreadable, 7]) {{
          const messages = [];
          self.postMessage = (message) => messages.push(structuredClone(message));
          await self.onmessage({{ data: {{ certificate }} }});
          conversations.push(messages);
        }}
        console.log(JSON.stringify(conversations));
    """)
    for *reports, last in conversations[:4]:
        assert last == {"valid": True, "verdict": thiele.verdict(json.loads(EXAMPLE))}
        shares = [report["progress"] for report in reports]
        assert shares == sorted(shares)
        assert 0 <= shares[0] < 0.5 < shares[-1] <= 1
        assert all(report.keys() == {"progress", "stage"} for report in reports)
    assert [messages[-1] for messages in conversations[4:]] == [
        {"valid": False, "reason": "the format is not from 1 to 4"},
        {"error": "RangeError: out of memory"},
        {"error": "the certificate must be text, bytes or a file"},
    ]
