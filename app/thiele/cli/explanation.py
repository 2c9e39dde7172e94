"""An explanation as lines of text."""

from collections.abc import Iterator, Mapping
from typing import Any

from thiele.wording.figures import AXIOMS, audit_sentences, figure


def explanation_lines(document: Mapping[str, Any]) -> Iterator[str]:
    yield ""
    yield "Members:"
    for member in document["members"]:
        swap = (
            f"replacing it by {member['best_replacement']} costs {figure(member['loss'])} more"
            if member["best_replacement"]
            else ""
        )
        load = f"load {figure(member['load'])}" if "load" in member else ""
        yield _line(member, load, swap, "NOBODY APPROVED IT" * member["unapproved"])
    others = sorted(
        document["others"], key=lambda other: (other["shortfall"] is None, other["shortfall"])
    )
    if others:
        yield (
            "Not elected:" if others[0]["shortfall"] is None else "Not elected, the closest first:"
        )
    for other in others:
        yield _line(
            other,
            f"in place of {other['best_swap']} it falls short by {figure(other['shortfall'])}"
            if other["best_swap"]
            else "",
        )
    if document["representation"]:
        yield "Voters by how many members they approve:"
        yield from (
            f"  {row['members']}: {figure(row['voters'])}" for row in document["representation"]
        )
    if spread := document["voter_costs"]:
        yield "Cost under the rule, for one of weight 1: " + ", ".join(
            f"{name.replace('_', ' ')} {figure(value)}" for name, value in spread.items()
        )
    yield from audit_sentences(document["audits"], {})
    for other in document["comparisons"] or ():
        verdicts = ", ".join(
            f"{AXIOMS[name]} {'holds' if each['holds'] else 'fails'}"
            for name, each in other["audits"].items()
        )
        yield (
            f"{other['name']} (PAV cost {figure(other['cost'])}, {verdicts}): "
            f"{', '.join(other['members'])}"
        )
    if official := document["official"]:
        ours, theirs = [member["id"] for member in document["members"]], official["members"]
        yield f"The official outcome spends {figure(official['spent'])} on {len(theirs)} projects."
        yield f"  Only there: {', '.join(id_ for id_ in theirs if id_ not in ours) or 'none'}"
        yield f"  Only here: {', '.join(id_ for id_ in ours if id_ not in theirs) or 'none'}"
        yield from (f"  {sentence}" for sentence in audit_sentences(official["audits"], {}))
    yield from document["notes"]


def _line(row: Mapping[str, Any], *facts: str) -> str:
    support = "" if row["support"] is None else f"support {figure(row['support'])}"
    return f"  {row['id']}: {'; '.join(filter(None, (support, *facts)))}"
