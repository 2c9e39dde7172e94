"""Cautions for where a secret ballot would not stay secret.

After closing, the organiser knows who voted and with what weight, and sees each ballot with its
weight. So a ballot hides only among the ballots of the same weight that were cast. Links that nobody
uses hide nothing, and an organiser can make any number of them.
"""

from collections import Counter
from fractions import Fraction

from sqlalchemy.orm import Session

from thiele.base.notices import Notice
from thiele.store import invitations
from thiele.store.tables import VoterRow

CROWD = 5
"""The fewest among whom a ballot counts as hidden. It is the usual least cell of a published table."""
_MOST_NAMED = 5
CODES = ("few-voters", "rare-weights")
"""Those of the cautions that `notices` gives."""


def notices(weights: Counter[Fraction], *, have_voted: bool) -> list[Notice]:
    """The cautions for the organiser and the public. `weights` counts the voters of each weight."""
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
    return [Notice.for_all("rare-weights", text, voters=exposed)]


def notices_for_voter(session: Session, voter: VoterRow, *, is_open: bool) -> list[Notice]:
    """The caution on a ballot paper, for a voter whose ballot may not be hidden."""
    enough = CROWD - 1
    if not (is_open or voter.has_voted):
        return []
    cast = invitations.count_alike(session, voter, enough, voted=True)
    if cast == enough:
        return []
    invited = invitations.count_alike(session, voter, enough, voted=False)
    if not is_open:
        fact = f"{_others(cast, 'ballot', 'was', 'were')} cast with the same weight as yours"
        risk = "Whoever sees the ballots may be able to tell which is yours"
    elif invited < enough:
        fact = f"{_others(invited, 'voter', 'has', 'have')} a vote of the same weight as yours"
        risk = "After closing, whoever sees the ballots may be able to tell which is yours"
    elif invitations.has_other_weights(session, voter):
        fact = f"{_others(cast, 'ballot', 'has', 'have')} been cast so far with the same weight as yours"
        risk = "Unless more follow, the organiser may be able to tell after closing which is yours"
    else:
        # Where all weigh the same, someone must be first, and the paper says what few ballots show.
        return []
    others = invited if is_open and invited < enough else cast
    return [Notice("rare-weight", f"{fact}. {risk}.", facts={"others": others})]


def _others(count: int, noun: str, verb: str, plural_verb: str) -> str:
    if count > 1:
        return f"Only {count} other {noun}s {plural_verb}"
    return f"{'Only 1' if count else 'No'} other {noun} {verb}"
