"""What the weights of a lexicographic rule take from the election.

docs/certificate.md specifies it, and proves that the weights give the lexicographic order.
"""

from thiele.election.ballots import Ballots
from thiele.election.errors import TooLarge
from thiele.election.limits import MAX_CELLS
from thiele.election.numbers import total
from thiele.election.profile import Profile
from thiele.election.rules import Rule, Weights


def weights_for(rule: Rule, size: int, profile: Profile) -> Weights:
    """Any rule's weights. For a lexicographic one, `profile` must be merged."""
    return rule.weights(size, span_of(profile) if rule.is_lexicographic else None)


def span_of(profile: Profile) -> int:
    """The most that one place, such as everyone's second best member, costs all voters together.

    It is in the unit in which that cost is always a whole number.
    """
    content = profile.content
    if isinstance(content, Ballots):
        highest = profile.top - int(content.utilities().min(initial=0))
    elif content.missing is None and content.cells > MAX_CELLS:
        raise TooLarge(
            f"rule: a lexicographic rule reads every cost, and takes at most {MAX_CELLS:,}. "
            "k-median has no such limit."
        )
    else:
        highest = content.highest
    return total(profile.weights.numerators) * max(highest, 1)
