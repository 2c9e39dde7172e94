"""Cautions for where a secret ballot would not stay secret.

After closing, the organiser knows who voted and with what weight, and sees each ballot with its
weight. So a ballot hides only among the ballots of the same weight that were cast. Links that nobody
uses hide nothing, and an organiser can make any number of them.
"""

from sqlalchemy.orm import Session

from thiele.base.languages import gettext as _
from thiele.base.languages import localised, ngettext
from thiele.base.notices import Notice
from thiele.base.numbers import as_decimal
from thiele.store.invitations import Invited
from thiele.store.meetings import Meeting
from thiele.store.voting_links import Others
from thiele.store.weights import Weights, least

CROWD = 5
"""A ballot counts as hidden among this many. It is the usual smallest cell in a published table."""
_MOST_NAMED = 5
CODES = ("few-voters", "rare-weights")
"""The codes of the cautions that `notices` gives."""


def notices(weights: Weights, *, have_voted: bool) -> list[Notice]:
    """The cautions for the organiser and the public. `weights` counts the voters of each weight."""
    voters = weights.total()
    if 0 < voters < CROWD:
        return [Notice.for_all("few-voters", _of_few(voters, have_voted=have_voted), voters=voters)]
    rare = [weight for weight, alike in weights.items() if alike < CROWD]
    if not rare:
        return []
    exposed = sum(weights[weight] for weight in rare)
    named = "; ".join(localised(str(as_decimal(each))) for each in least(rare, _MOST_NAMED)) + (
        "; …" if rare[_MOST_NAMED:] else ""
    )
    fact = _of_rare_weights(exposed, named, have_voted=have_voted)
    risk = _("A ballot shows its weight, which can give its voter away.")
    return [Notice.for_all("rare-weights", f"{fact} {risk}", voters=exposed)]


def _of_few(voters: int, *, have_voted: bool) -> str:
    if have_voted:
        return ngettext(
            "Only %(num)s person has voted, so the ballots may show how each of them voted.",
            "Only %(num)s people have voted, so the ballots may show how each of them voted.",
            voters,
        )
    # Only the organiser is told of those who are invited, and in English.
    people = "1 person has" if voters == 1 else f"{voters} people have"
    return f"Only {people} been invited, so the ballots may show how each of them voted."


def _of_rare_weights(exposed: int, weights: str, *, have_voted: bool) -> str:
    if have_voted:
        return ngettext(
            "%(num)s of those who have voted has a weight that fewer than %(crowd)s share (%(weights)s).",
            "%(num)s of those who have voted have a weight that fewer than %(crowd)s share (%(weights)s).",
            exposed,
            crowd=CROWD,
            weights=weights,
        )
    return (
        f"{exposed:,} of those who have been invited {'has' if exposed == 1 else 'have'} a weight "
        f"that fewer than {CROWD} share ({weights})."
    )


def notices_for_voter(session: Session, voter: Invited, meeting: Meeting) -> list[Notice]:
    """The caution on a ballot paper, for a voter whose ballot may not be hidden."""
    enough, is_open = CROWD - 1, meeting.state == "open"
    if not (is_open or voter.has_voted):
        return []
    count = Others(session, meeting.id, voter, enough)
    if (cast := count.alike(voted=True)) == enough:
        return []
    if not is_open:
        others, text = cast, _after_closing(cast)
    elif (invited := count.alike(voted=False)) < enough:
        others, text = invited, _among_the_invited(invited)
    elif count.unlike():
        others, text = cast, _so_far(cast)
    else:
        # All voters have the same weight. Someone must vote first, and the paper already says what a
        # small number of ballots can show.
        return []
    return [Notice("rare-weight", text, facts={"others": others})]


def _after_closing(others: int) -> str:
    fact = ngettext(
        "Only %(num)s other ballot was cast with the same weight as yours.",
        "Only %(num)s other ballots were cast with the same weight as yours.",
        others,
    )
    if not others:
        fact = _("No other ballot was cast with the same weight as yours.")
    risk = _("Whoever sees the ballots may be able to tell which is yours.")
    return f"{fact} {risk}"


def _among_the_invited(others: int) -> str:
    fact = ngettext(
        "Only %(num)s other voter has a vote of the same weight as yours.",
        "Only %(num)s other voters have a vote of the same weight as yours.",
        others,
    )
    if not others:
        fact = _("No other voter has a vote of the same weight as yours.")
    risk = _("After closing, whoever sees the ballots may be able to tell which is yours.")
    return f"{fact} {risk}"


def _so_far(others: int) -> str:
    fact = ngettext(
        "Only %(num)s other ballot has been cast so far with the same weight as yours.",
        "Only %(num)s other ballots have been cast so far with the same weight as yours.",
        others,
    )
    if not others:
        fact = _("No other ballot has been cast so far with the same weight as yours.")
    risk = _("Unless more follow, the organiser may be able to tell after closing which is yours.")
    return f"{fact} {risk}"
