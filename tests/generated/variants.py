"""The same question asked in other words. Each variant also gives the members' new ids."""

import random
from copy import deepcopy
from fractions import Fraction

from tests.generated.brute_force import Question
from tests.generated.cases import Case
from tests.support.oracle import exact

FACTORS = (Fraction(1, 1000), Fraction(3, 7), 2, 1000, 10**15)


def variant(case, seed):
    """A name, the changed case, its ids by the old ones, and whether the winners must stay."""
    rng, (election, terms) = random.Random(seed), deepcopy(case)
    question = Question(*case)
    # A lot is drawn from the ids, and the last resort is the candidates' order.
    if terms.pop("tie_seed", None) or question.is_counted or question.max_ties:
        terms["priority"] = question.order
    terms.pop("certificate_format", None)
    change = rng.choice([scale_money, scale_weights, rename, reorder, split])
    keeps_winners = change(rng, election, terms, question)
    ids = [each["id"] for each in election["candidates"]]
    new_ids = dict(zip(question.ids, ids if change is rename else question.ids))
    return change.__name__, Case(election, terms), new_ids, keeps_winners


def _scale(fields, names, factor):
    for name in fields.keys() & names:
        fields[name] = str(exact(fields[name]) * factor)


def _scale_costs(election, terms, factor):
    for fields in (*election["candidates"], terms, *terms.get("quotas", ())):
        _scale(fields, {"cost", "budget", "min_spend", "max_spend"}, factor)


def _scale_step(rng, terms, question, factor):
    """add1's step is money for each voter. Left as it is, it may give other winners."""
    if question.name != "equal-shares" or question.budget is None:
        return True
    if terms["rule"]["completion"] in ("none", "phragmen"):
        return True
    if rng.random() < 0.5:
        return False
    terms["rule"]["step"] = str(exact(terms["rule"].get("step", 1)) * factor)
    return True


def scale_money(rng, election, terms, question):
    if terms.get("opening_costs"):
        return scale_weights(rng, election, terms, question)
    _scale_costs(election, terms, factor := rng.choice(FACTORS))
    return _scale_step(rng, terms, question, factor)


def scale_weights(rng, election, terms, question):
    factor = rng.choice(FACTORS)
    for ballot in election.get("ballots", ()):
        _scale(ballot, {"weight"}, factor)
    if "voter_weights" in election:
        election["voter_weights"] = [str(exact(w) * factor) for w in election["voter_weights"]]
    for candidate in election["candidates"]:
        _scale(candidate, {"capacity"}, factor)
    if terms.get("opening_costs"):
        _scale_costs(election, terms, factor)
    if question.name == "greedy":
        _scale(terms["rule"], {"min_votes"}, factor)
    # Monroe's districts and STV's quota are rounded to whole voters.
    is_unit_free = question.name not in ("monroe", "stv", "meek")
    return _scale_step(rng, terms, question, 1 / Fraction(factor)) and is_unit_free


def rename(rng, election, terms, question):
    names = rng.sample(
        ["Zoë", "0", "a b", '"', "c1", "<i>", "-1", *"ABCDEFGHIJKLM"], len(question.ids)
    )
    new = dict(zip(question.ids, names))

    def renamed(value):
        if isinstance(value, dict):
            return {new.get(key, key): renamed(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(renamed, value))
        return new.get(value, value)

    election |= renamed(election)
    terms |= renamed(terms)
    return True


def _take_rows(election, terms, rows):
    tables = [(election, name) for name in ("ballots", "costs", "utilities", "voter_weights")]
    tables += [(election.get("points", {}), "voters"), (terms["rule"], "r")]
    for fields, name in tables:
        if isinstance(fields, dict) and isinstance(fields.get(name), list):
            fields[name] = [deepcopy(fields[name][row]) for row in rows]


def reorder(rng, election, terms, question):
    _take_rows(election, terms, rng.sample(range(len(question.voters)), len(question.voters)))
    columns = rng.sample(range(len(question.ids)), len(question.ids))
    lists = [election["candidates"], election.get("points", {}).get("candidates")]
    for row in (*lists, *election.get("costs", ()), *election.get("utilities", ())):
        if isinstance(row, list):
            row[:] = [row[column] for column in columns]
    return True


def split(rng, election, terms, question):
    count = len(question.voters)
    row, part = rng.randrange(count), rng.choice([Fraction(1, 2), Fraction(2, 7), 0])
    _take_rows(election, terms, [*range(count), row])
    for at, factor in ((row, part), (count, 1 - part)):
        if "ballots" in election:
            _scale(election["ballots"][at], {"weight"}, factor)
        else:
            election["voter_weights"][at] = str(exact(election["voter_weights"][at]) * factor)
    return True
