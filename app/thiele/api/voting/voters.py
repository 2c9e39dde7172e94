"""Reading a list of voters from a request."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from thiele.api.schemas import voting as schemas
from thiele.base.addresses import check_address
from thiele.base.effort import PYTHON_STEP, expect
from thiele.base.errors import InvalidInput, Place, Where, quoted
from thiele.base.iterables import as_list
from thiele.base.limits import MAX_INVITATIONS, check_limit
from thiele.base.notices import Notice
from thiele.base.numbers import json_number, parse_non_negative, parse_whole
from thiele.election.model import check_id, known_fields
from thiele.store.invitations import Voter

_MOST_NAMED = 5


def parse_voters(given: dict[str, Any]) -> list[Voter]:
    """The voters to invite, from the field `voters` or the field `count`."""
    if ("voters" in given) == ("count" in given):
        raise InvalidInput("give either voters or count")
    if "count" in given:
        count = parse_whole(given["count"], "count", least=1)
        check_limit(count, MAX_INVITATIONS, "invitations")
        return [Voter(None)] * count
    if not (voters := listed_voters(given["voters"])):
        raise InvalidInput.at("voters", "give at least one")
    return voters


def listed_voters(given: object) -> list[Voter]:
    listed = as_list(given, "voters")
    check_limit(len(listed), MAX_INVITATIONS, "invitations")
    expect(10 * PYTHON_STEP * len(listed))
    voters = [_voter(each, Place("voters", at)) for at, each in enumerate(listed)]
    seen = set()
    for at, voter in enumerate(voters):
        label = voter.label or voter.email
        if label is not None and label in seen:
            raise InvalidInput.at(
                Place("voters", at), f"{quoted(label)} is listed twice, and would vote twice"
            )
        seen.add(label)
    return voters


def _voter(given: object, place: Where) -> Voter:
    fields = known_fields(given, schemas.NewVoter.model_fields, place)
    weight = parse_non_negative(fields.get("weight", 1), Place(place, "weight"))
    if not weight:
        raise InvalidInput.at(Place(place, "weight"), "it must be above 0")
    return Voter(
        check_id(fields["label"], Place(place, "label")) if "label" in fields else None,
        weight,
        check_address(fields["email"], Place(place, "email")) if "email" in fields else None,
    )


def voter_json(voter: Voter) -> dict[str, Any]:
    return voter._asdict() | {"weight": json_number(voter.weight)}


def repeated_addresses(emails: Iterable[str | None]) -> list[Notice]:
    """A warning if voters share an address. This is not an error, since a household may share one."""
    uses = Counter(email.casefold() for email in emails if email)
    if not (repeated := [email for email, count in uses.items() if count > 1]):
        return []
    named = ", ".join(repeated[:_MOST_NAMED]) + (", …" if repeated[_MOST_NAMED:] else "")
    text = (
        f"More than one voter has the address {named}. Whoever reads mail there can cast each of "
        "their ballots."
    )
    return [Notice("repeated-address", text, facts={"addresses": len(repeated)})]
