"""Which certificate format a run needs. docs/certificate.md says what each format holds."""

from collections.abc import Iterator
from typing import NamedTuple

from thiele.base.errors import InvalidInput, quoted
from thiele.base.limits import MAX_CANDIDATES, MAX_CELLS
from thiele.base.numbers import parse_whole
from thiele.election.matrices.distances import Distances
from thiele.election.matrices.matrix import CostMatrix
from thiele.election.model import Election
from thiele.request.rule_fields import RULE_FIELDS
from thiele.request.terms import NEWEST_FORMAT, Terms


class Need(NamedTuple):
    """The lowest certificate format that can hold one feature of a run."""

    format: int
    what: str
    """The feature, in the words that complete the refusal "format 1 cannot hold ..."."""


def _needs(terms: Terms, costs: object) -> Iterator[Need]:
    rule, family = terms.rule, terms.rule.family
    assert family.certificate_format is not None
    for name in rule.changed_settings:
        yield Need(RULE_FIELDS[name].certificate_format, f"the setting {name}")
    if rule.is_counted:
        yield Need(2, "a counted rule")
    if rule.is_counted and terms.quotas:
        yield Need(3, "quotas under a counted rule")
    if terms.spends:
        yield Need(2, "a budget")
    for _, term in terms.in_use():
        if term.beyond_format_1 is not None:
            yield Need(2, term.beyond_format_1)
    if terms.has_loads or terms.seeks_a_cover:
        yield Need(2, "loads on the members" if terms.has_loads else rule.name)
    yield Need(family.certificate_format, f"the rule {rule.name}")
    if terms.has_free_size:
        yield Need(2, "a free size")
    if isinstance(costs, Distances) and costs.points.metric == "chord":
        yield Need(2, "the metric chord")
    if isinstance(costs, CostMatrix) and costs.is_large:
        yield Need(2, "so many costs")


def lowest_format(terms: Terms, content: object = None) -> int:
    """The lowest format that holds the terms, and the election's ballots or costs if they are given."""
    return max(need.format for need in _needs(terms, content))


def check_format(election: Election, terms: Terms) -> int:
    """The highest format that the run may write. Refuses a `certificate_format` that is too low or
    unknown."""
    costs = election.matrix
    needs = list(_needs(terms, costs))
    if terms.seeks_a_cover and len(election.ids) > MAX_CANDIDATES:
        needs.append(Need(4, f"a cover among over {MAX_CANDIDATES:,} sites. Ask for format 4"))
    given: object = terms.certificate_format
    if given is None:
        if _was_corrected(election, terms):
            return 3
        is_large_map = isinstance(costs, CostMatrix) and costs.cells > MAX_CELLS
        return max(2 if is_large_map else 1, *(need.format for need in needs))
    version = parse_whole(given, "certificate_format", least=1)
    if version > NEWEST_FORMAT:
        raise InvalidInput.at(
            "certificate_format", f"{quoted(given)} is not from 1 to {NEWEST_FORMAT}"
        )
    highest = max(needs, key=lambda need: need.format)
    if version < highest.format:
        raise InvalidInput.at("certificate_format", f"format {version} cannot hold {highest.what}")
    return version


def _was_corrected(election: Election, terms: Terms) -> bool:
    """Whether format 3 corrected format 2's definition of this count.

    Only counting the ballots shows whether the two definitions elect the same members.
    """
    if terms.rule.family.follows_ranks:
        return election.profile.weights.denominator > 1
    return terms.rule.adds_money
