"""What to audit, checked against its election without any search."""

from dataclasses import dataclass
from typing import Any

from thiele.base.errors import InvalidInput, Place, quoted
from thiele.base.numbers import parse_whole
from thiele.election.model import Election, check_candidates
from thiele.request.parsing import Given, seconds
from thiele.request.terms import DEFAULT_TIME_LIMIT

AXIOMS = ("jr", "pjr", "ejr", "ejr+", "fjr", "core", "pareto", "priceability")


@dataclass(frozen=True)
class AuditRequest:
    members: tuple[str, ...]
    axioms: tuple[str, ...]
    size: int
    """The seats, which set what a group deserves. Some may be empty."""
    time_limit: float
    """The seconds that the whole audit may take."""

    @classmethod
    def of(
        cls,
        election: Election,
        members: object,
        axioms: object = None,
        size: object = None,
        time_limit: object = DEFAULT_TIME_LIMIT,
    ) -> "AuditRequest":
        """Raises `InvalidInput`, whose place is the field at fault."""
        if election.kind != "approval":
            raise InvalidInput.at(
                "election",
                f"these axioms are for approval ballots, and its kind is {election.kind}",
            )
        try:
            election.require_voters()
        except InvalidInput as error:
            raise error.moved_to("election") from None
        ids = check_candidates(election, members, "members")
        seats = _check_size(election, len(ids), size)
        names = _check_axioms(axioms)
        limit = DEFAULT_TIME_LIMIT if time_limit is None else time_limit
        return cls(ids, names, seats, seconds(Given(limit, Place("time_limit"), election, seats)))

    def to_json(self) -> dict[str, Any]:
        """The keyword arguments of `of`."""
        return {
            "members": list(self.members),
            "axioms": list(self.axioms),
            "size": self.size,
            "time_limit": self.time_limit,
        }


def _check_axioms(given: object) -> tuple[str, ...]:
    if given is None:
        return AXIOMS
    known = ", ".join(AXIOMS)
    if not isinstance(given, list | tuple) or not given:
        raise InvalidInput.at(
            "axioms", f"give a list of one or more of {known}, not {quoted(given)}"
        )
    for number, name in enumerate(given):
        if not isinstance(name, str) or name not in AXIOMS:
            raise InvalidInput.at(Place("axioms", number), f"{quoted(name)} is not one of {known}")
        if name in given[:number]:
            raise InvalidInput.at(Place("axioms", number), f"{quoted(name)} is listed twice")
    return tuple(given)


def _check_size(election: Election, members: int, given: object) -> int:
    if given is None:
        if not members:
            raise InvalidInput.at("members", "name at least one, or give the size")
        return members
    size = parse_whole(given, "size", least=1)
    if size < members:
        raise InvalidInput.at("size", f"{size} is too few seats for {members} members")
    if size > len(election.candidates):
        raise InvalidInput.at(
            "size", f"{size} seats, but there are only {len(election.candidates)} candidates"
        )
    return size
