"""The texts of the mails to voters, in the current language."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from thiele.base.languages import gettext as _
from thiele.wording.dates import date_and_time


class Letter(NamedTuple):
    subject: str
    text: str


def letter(
    kind: str, announcement: Mapping[str, Any], *, name: str, link: str, closes_at: str | None
) -> Letter:
    """One voter's mail. `kind` is "invitation", "reminder" or "result", and `name` is the voter's."""
    title = announcement["title"] or _("Ballot")
    if kind == "result":
        subject = _("Result: %(title)s", title=title)
        opening = _("The vote “%(title)s” has closed. Here is its result:", title=title)
    elif kind == "reminder":
        subject = _("Reminder: %(title)s", title=title)
        opening = _(
            "You have not yet voted in “%(title)s”. Here is a further link for your one ballot:",
            title=title,
        )
    else:
        subject = _("Your ballot: %(title)s", title=title)
        opening = _("You are invited to vote in “%(title)s”. This is your own link:", title=title)
    paragraphs = [_("Hello %(name)s,", name=name), opening, link]
    if kind != "result":
        paragraphs.append(
            _("Whoever has the link can cast your one ballot, so do not pass this mail on.")
        )
        if closes_at is not None:
            paragraphs.append(_("Voting closes on %(time)s.", time=date_and_time(closes_at)))
    if organiser := announcement["organiser"]:
        paragraphs.append(_("This vote is held by %(organiser)s.", organiser=organiser))
    if contact := announcement["contact"]:
        paragraphs.append(_("If you have a question, contact: %(contact)s", contact=contact))
    return Letter(subject, "\n\n".join(paragraphs) + "\n")
