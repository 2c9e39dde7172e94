"""Forged blocks, sizes and opening costs."""

import copy
import random
from fractions import Fraction

import pytest

import thiele
from tests.support import oracle
from tests.support.blocks import blocks_of, use_blocks
from tests.support.elections import LUNCH, islands, with_costs


@pytest.fixture(scope="module", params=["sets", "rows"])
def with_blocks(request):
    rng = random.Random(3)
    with pytest.MonkeyPatch.context() as monkeypatch:
        use_blocks(monkeypatch, request.param)
        while True:
            election = islands(rng, as_ballots=request.param == "sets")
            size = len(election["candidates"]) // 2
            certificate = thiele.elect(election, size, rule="cc", max_ties=0).certificate
            if len(certificate["proof"]["steps"]) == 2 and len(blocks_of(certificate)) > 1:
                return election, certificate


def in_two_blocks(blocks):
    for key in blocks[0].keys() & {"parts", "reach"}:
        blocks[1][key].append(blocks[0][key][0])


def in_no_block(blocks):
    for key in blocks[0].keys() & {"parts", "reach"}:
        blocks[0][key].pop()


def above_the_price(blocks):
    blocks[0]["shares"] = [2 * share for share in blocks[0]["shares"]]


def closed_at_once(blocks):
    for block in blocks:
        block["steps"] = [next(step for step in block["steps"] if step["op"] == "close")]


def negative_payments(blocks):
    leaf = next(step for step in blocks[0]["steps"] if step.get("payments"))
    leaf["payments"][0] = -1


FORGERIES = {
    "shares above the price": (above_the_price, "lower bound"),
    "a row in two blocks": (in_two_blocks, "in two blocks"),
    "a block twice": (lambda blocks: blocks.append(blocks[0]), "in two blocks"),
    "a row in no block": (in_no_block, "lower bound|length|malformed|not free"),
    "a block left out": (list.pop, "lower bound"),
    "a tree cut short": (lambda blocks: blocks[0]["steps"].pop(), "does not cover"),
    "no tree": (lambda blocks: blocks[0]["steps"].clear(), "does not cover"),
    "a tree closed at its root": (closed_at_once, "lower bound"),
    "a tree that goes on": (lambda b: b[0]["steps"].append(b[0]["steps"][-1]), "goes on"),
    "a negative payment": (negative_payments, "malformed"),
    "a row that does not exist": (lambda b: b[0]["parts"].__setitem__(0, -1), "does not exist"),
    "an unchecked key": (lambda blocks: blocks[0].update(bound=10), "bound"),
}


@pytest.mark.parametrize("forgery", FORGERIES)
def test_forged_blocks_are_refused(with_blocks, forgery):
    certificate, (change, reason) = copy.deepcopy(with_blocks[1]), FORGERIES[forgery]
    change(certificate["proof"]["steps"][0]["blocks"])
    with pytest.raises(thiele.InvalidCertificate, match=reason):
        thiele.verify(certificate)


def test_a_row_cannot_be_priced_and_in_a_block(with_blocks):
    certificate = copy.deepcopy(with_blocks[1])
    step = certificate["proof"]["steps"][0]
    step["prices"][step["blocks"][0]["parts"][0]] = (
        1 if certificate["proof"]["form"] == "sets" else [1]
    )
    with pytest.raises(thiele.InvalidCertificate, match="priced too"):
        thiele.verify(certificate)


def test_no_change_to_the_blocks_proves_a_worse_committee_optimal(with_blocks):
    election, honest = with_blocks
    rng, least = random.Random(0), Fraction(honest["cost"])
    worse = sorted(election["candidates"][: honest["size"]])
    cost = oracle.cost(election, "cc", worse)
    assert cost > least
    for _ in range(300):
        certificate = copy.deepcopy(honest) | {"members": worse, "cost": str(cost)}
        certificate["lower_bound"] = "-1"
        for block in blocks_of(certificate):
            lists = [
                block["shares"],
                block.get("reach"),
                *(s.get("payments") for s in block["steps"]),
            ]
            numbers = rng.choice(list(filter(None, lists)))
            at = rng.randrange(len(numbers))
            numbers[at] = int(int(numbers[at]) * rng.choice([0, 0.9, 1, 1.1, 2]))
        with pytest.raises(thiele.InvalidCertificate) as refusal:
            thiele.verify(certificate)
        if "lower bound" in str(refusal.value):
            assert Fraction(str(refusal.value).split()[-1]) <= least


CHANGES = {
    "a cheaper member": lambda c: c["opening_costs"].__setitem__(2, 0),
    "a cheaper outsider": lambda c: c["opening_costs"].__setitem__(1, 0),
    "a negative cost": lambda c: c["opening_costs"].__setitem__(1, -1),
    "a cost left out": lambda c: c["opening_costs"].pop(),
    "no opening costs": lambda c: c.pop("opening_costs"),
    "too few members": lambda c: c["size"].update(min=3),
    "too many members": lambda c: c["size"].update(max=1),
    "format 1": lambda c: c.update(format=1),
}


@pytest.mark.parametrize("change", CHANGES)
def test_changed_terms_are_refused(change):
    election = with_costs(random.Random(0), LUNCH, [2.5])
    certificate = thiele.elect(election, {}, opening_costs=True).certificate
    assert "of 0 to 3 members" in thiele.verify(certificate)
    CHANGES[change](certificate)
    with pytest.raises(thiele.InvalidCertificate):
        thiele.verify(certificate)
