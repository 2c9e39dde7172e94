import copy
import json
import random
import subprocess
import sys
from fractions import Fraction

import pytest

import thiele
from tests.support import oracle
from tests.support.elections import LUNCH, graph_election, random_election
from thiele.certificate.standalone import standalone_verifier

ELECTION = graph_election(random.Random(5), 10, 40, 3)


@pytest.fixture(scope="module")
def original():
    result = thiele.elect(ELECTION, 4, rule="cc")
    assert result.nodes > 1
    return result.certificate


def worse_members(certificate):
    ids = certificate["election"]["candidates"]
    dearest = max((ids[i : i + 4] for i in range(7)), key=lambda m: oracle.cost(ELECTION, "cc", m))
    certificate["members"] = dearest


def shifted(key, by):
    return lambda certificate: certificate.update({key: str(Fraction(certificate[key]) + by)})


CHANGES = {
    "members": worse_members,
    "a member twice": lambda c: c.update(members=c["members"][:1] * 4),
    "a member fewer": lambda c: c["members"].pop(),
    "an unknown member": lambda c: c["members"].__setitem__(0, "nobody"),
    "size": lambda c: c.update(size=3),
    "a higher cost": shifted("cost", 1),
    "a lower cost": shifted("cost", Fraction(-1, 10**30)),
    "a higher bound": shifted("lower_bound", Fraction(1, 10**30)),
    "a lower bound": shifted("lower_bound", -1),
    "a float": lambda c: c.update(cost=float(Fraction(c["cost"]))),
    "an exponent": lambda c: c.update(cost="1e999999999"),
    "a ballot": lambda c: c["election"]["ballots"][0].pop(),
    "a weight": lambda c: c["election"]["weights"].__setitem__(0, 99),
    "a negative weight": lambda c: c["election"]["weights"].__setitem__(0, -1),
    "candidate ids": lambda c: c["election"]["candidates"].reverse(),
    "the hash": lambda c: c.update(election_sha256="0" * 64),
    "the rule": lambda c: c.update(rule="pav"),
    "rising weights": lambda c: c.update(rule={"name": "owa", "weights": [1, 2]}),
    "negative weights": lambda c: c.update(rule={"name": "owa", "weights": [1, 0, 0, -1]}),
    "the format": lambda c: c.update(format=2),
    "no steps": lambda c: c["proof"].update(steps=[]),
    "a missing leaf": lambda c: c["proof"]["steps"].pop(),
    "a step too many": lambda c: c["proof"]["steps"].append({"op": "close"}),
    "an early close": lambda c: c["proof"].update(steps=[{"op": "close"}]),
    "an early evaluation": lambda c: c["proof"].update(steps=[{"op": "evaluate"}]),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_changed_certificate_fails(original, change):
    certificate = copy.deepcopy(original)
    CHANGES[change](certificate)
    with pytest.raises(thiele.InvalidCertificate):
        thiele.verify(certificate)


def places(value, path=()):
    yield path
    children = (
        value.items()
        if isinstance(value, dict)
        else enumerate(value)
        if isinstance(value, list)
        else ()
    )
    for key, child in children:
        yield from places(child, (*path, key))


def put(document, path, value):
    for key in path[:-1]:
        document = document[key]
    document[path[-1]] = value


@pytest.mark.parametrize("kind", ["approval", "ranking", "costs"])
def test_no_change_to_the_proof_lets_a_false_bound_through(kind):
    """The members are poor on purpose, so a bound above the optimum would not be capped."""
    rng, accepted = random.Random(kind), 0
    for rule in ("pav", "cc"):
        election = random_election(rng, kind, candidates=18 if kind == "costs" else 8, voters=12)
        least, _ = oracle.optimum(election, 2, rule)
        honest = thiele.elect(election, 2, rule=rule).certificate
        ids = election["candidates"]
        honest["members"] = max(
            map(list, zip(ids, ids[1:])), key=lambda m: oracle.cost(election, rule, m)
        )
        honest["cost"] = str(oracle.cost(election, rule, honest["members"]))
        honest["lower_bound"] = "-1"
        paths = [path for path in places(honest["proof"]) if len(path) > 2]
        for _ in range(400):
            forged = copy.deepcopy(honest)
            for path in sorted(rng.sample(paths, rng.randint(1, 3)), key=len, reverse=True):
                put(
                    forged["proof"],
                    path,
                    rng.choice([0, 1, 2, -1, -(10**9), 10**20, rng.randrange(10**6)]),
                )
            with pytest.raises(thiele.InvalidCertificate) as refusal:
                thiele.verify(forged)
            if "gives the lower bound" in str(refusal.value):
                accepted += 1
                assert Fraction(str(refusal.value).split()[-1]) <= least
    assert accepted > 100


def test_any_value_in_any_place_gets_a_verdict_and_no_crash():
    honest, rng = thiele.elect(LUNCH, 2).certificate, random.Random(0)
    refused = 0
    for path in list(places(honest))[1:]:
        for value in (None, True, -1, 1.5, "x", "1/0", [], [[]], {}, 10 ** rng.randint(20, 60)):
            forged = copy.deepcopy(honest)
            put(forged, path, value)
            try:
                assert thiele.verify(forged).endswith("costs 7/2, and no committee costs less")
            except thiele.InvalidCertificate:
                refused += 1
    assert refused > 300


def test_a_key_given_twice_is_refused():
    with pytest.raises(thiele.InvalidCertificate, match="twice"):
        thiele.verify(b'{"cost": "1", "cost": "2"}')


def test_the_verifier_runs_alone_on_the_standard_library(original, tmp_path):
    (tmp_path / "verify.py").write_text(standalone_verifier())
    for document, status, verdict in (
        (original, 0, "valid"),
        (original | {"cost": "0"}, 1, "invalid"),
    ):
        (tmp_path / "certificate.json").write_text(json.dumps(document))
        line = [sys.executable, "-I", "-S", "verify.py", "certificate.json"]
        run = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
        assert (run.returncode, run.stdout.split(":")[0]) == (status, verdict)


def test_a_result_whose_proof_fails_is_never_returned(monkeypatch):
    monkeypatch.setattr("thiele.solver.proof.log.ProofNode.flatten", lambda self: [])
    with pytest.raises(thiele.ProofFailed):
        thiele.elect(LUNCH, 2)
