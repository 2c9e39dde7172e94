"""An explanation as lines of text."""

from collections.abc import Iterator, Mapping
from typing import Any

from thiele.cli.text import named
from thiele.wording.figures import AXIOMS, audit_sentences, figure
from thiele.wording.run import Run


def explanation_lines(document: Mapping[str, Any], run: Run) -> Iterator[str]:
    names = run.names
    yield ""
    yield from _swaps(document, names)
    if document["representation"]:
        yield "Voters by how many members they approve:"
        yield from (
            f"  {row['members']}: {figure(row['voters'])}" for row in document["representation"]
        )
    if spread := document["voter_costs"]:
        yield "Cost under the rule, for one of weight 1: " + ", ".join(
            f"{name.replace('_', ' ')} {figure(value)}" for name, value in spread.items()
        )
    yield from audit_sentences(document["audits"], names)
    for other in document["comparisons"] or ():
        verdicts = ", ".join(
            f"{AXIOMS[name]} {'holds' if each['holds'] else 'fails'}"
            for name, each in other["audits"].items()
        )
        yield (
            f"{other['name']} (PAV cost {figure(other['cost'])}, {verdicts}): "
            f"{named(other['members'], names)}"
        )
    if official := document["official"]:
        ours, theirs = [member["id"] for member in document["members"]], official["members"]
        yield f"The official outcome spends {run.money(official['spent'])} on {len(theirs)} projects."
        yield f"  Only there: {named((id_ for id_ in theirs if id_ not in ours), names) or 'none'}"
        yield f"  Only here: {named((id_ for id_ in ours if id_ not in theirs), names) or 'none'}"
        yield from (f"  {sentence}" for sentence in audit_sentences(official["audits"], names))
    yield from document["notes"]


def _swaps(document: Mapping[str, Any], names: Mapping[str, str]) -> Iterator[str]:
    if members := [each for each in document["members"] if each["best_replacement"]]:
        yield "Each winner's best replacement:"
    for each in members:
        other = names[each["best_replacement"]]
        yield f"  {names[each['id']]}: replacing it by {other} costs {figure(each['loss'])} more"
    if others := [each for each in document["others"] if each["best_swap"]]:
        yield "The runners-up, the closest first:"
    for each in sorted(others, key=lambda other: other["shortfall"]):
        member, shortfall = names[each["best_swap"]], figure(each["shortfall"])
        yield f"  {names[each['id']]}: in place of {member} it falls short by {shortfall}"
