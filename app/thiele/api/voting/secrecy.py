"""Cautions for where a secret ballot would not stay secret.

After closing, the organiser knows who voted and with what weight, and sees each ballot with its
weight. So a ballot hides only among the ballots of the same weight.
"""

from collections import Counter
from fractions import Fraction

from thiele.base.notices import Notice

CROWD = 5
"""The fewest among whom a ballot counts as hidden. It is the usual least cell of a published table."""
_MOST_NAMED = 5


def notices(weights: Counter[Fraction], *, have_voted: bool) -> list[Notice]:
    """The cautions for the organiser. `weights` counts the voters of each weight."""
    voters, did = weights.total(), "voted" if have_voted else "been invited"
    if 0 < voters < CROWD:
        people = "1 person has" if voters == 1 else f"{voters} people have"
        text = f"Only {people} {did}, so the ballots may show how each of them voted."
        return [Notice.for_all("few-voters", text, voters=voters)]
    rare = sorted(weight for weight, alike in weights.items() if alike < CROWD)
    if not rare:
        return []
    exposed = sum(weights[weight] for weight in rare)
    named = ", ".join(map(str, rare[:_MOST_NAMED])) + (", …" if rare[_MOST_NAMED:] else "")
    text = (
        f"{exposed:,} of those who have {did} {'has' if exposed == 1 else 'have'} a weight that "
        f"fewer than {CROWD} share ({named}). A ballot shows its weight, which can give its voter away."
    )
    return [Notice("rare-weights", text, facts={"voters": exposed})]


def notices_for_voter(alike: int) -> list[Notice]:
    """The caution on a ballot paper. `alike` is how many of the invited have this voter's weight."""
    if alike >= CROWD:
        return []
    others = {1: "No other voter has", 2: "Only 1 other voter has"}.get(
        alike, f"Only {alike - 1} other voters have"
    )
    text = (
        f"{others} a vote of the same weight as yours. After closing, whoever sees the ballots may "
        "be able to tell which is yours."
    )
    return [Notice("rare-weight", text, facts={"others": alike - 1})]
