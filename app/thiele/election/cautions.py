"""The notices from reading an election, as its result carries them."""

from thiele.base.notices import Notice
from thiele.election.model import Election


def published(election: Election) -> tuple[Notice, ...]:
    return election.public_notices
