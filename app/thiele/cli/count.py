"""A count's rounds as lines of text."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from thiele.cli.text import bar
from thiele.election.model import Election
from thiele.wording.figures import figure, tie_sentence, with_unit

Round = Mapping[str, Any]


def count_lines(election: Election, rounds: Sequence[Round]) -> Iterator[str]:
    yield ""
    yield "The count:"
    for number, each in enumerate(rounds, 1):
        yield from _stage(election, number, each) if "quota" in each else _round(election, each)
        if each["tie"]:
            yield f"    {tie_sentence(each['tie'], {})}"


def _stage(election: Election, number: int, stage: Round) -> Iterator[str]:
    names = {each.id: each.name for each in election.candidates}
    moved = names.get(stage.get("transferred", "")) or ", ".join(names[id_] for id_ in stage["out"])
    title = f"Stage {number} ({moved})" if moved else f"Stage {number}"
    yield f"  {title}: {stage['reason']} The quota is {figure(stage['quota'])}."
    width = max(len(names[id_]) for id_ in stage["votes"])
    for id_, votes in sorted(stage["votes"].items(), key=lambda pair: -pair[1]):
        mark = "  elected" if id_ in stage["elected"] else ""
        yield f"    {names[id_]:{width}}  {bar(votes, stage['quota'])} {figure(votes)}{mark}"


def _round(election: Election, round_: Round) -> Iterator[str]:
    unit = election.unit if "spent" in round_ else "of a seat"
    if "endowment" in round_:
        yield f"  Each voter gets {with_unit(round_['endowment'], unit)}."
    for id_ in round_["elected"]:
        votes = f", {figure(round_['votes'][id_])} votes" if id_ in round_["votes"] else ""
        spent = f" Spent so far: {with_unit(round_['spent'], unit)}." if "spent" in round_ else ""
        yield f"  Elected: {id_}{votes}. {round_['reason']}{spent}"
    if "left" in round_:
        yield "  Not elected, with what their supporters had left:"
        for id_, left in round_["left"].items():
            cost = (
                float(election.candidates[election.position[id_]].cost or 0)
                if "spent" in round_
                else 1
            )
            yield f"    {bar(left, cost)} {id_}: {figure(left)} of {figure(cost)}"
    elif round_["out"]:
        yield f"  Out: {', '.join(round_['out'])}. {round_['reason']}"
