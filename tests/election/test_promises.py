import pytest

import thiele
from thiele.request.rule_table import FAMILIES
from thiele.wording import promises

SHORT, LONG = [f"a{i}" for i in range(4)], [f"b{i}" for i in range(8)]


def test_pav_is_proportional_on_approvals_and_not_on_rankings():
    def seats_of_the_few(field, many, few):
        ballots = [{field: many, "count": 36}, {field: few, "count": 4}]
        result = thiele.elect({"candidates": SHORT + LONG, "ballots": ballots}, 5)
        return len(set(result.members) & set(LONG))

    assert seats_of_the_few("ranking", SHORT + LONG, LONG + SHORT) == 2
    assert seats_of_the_few("approves", SHORT, LONG) == 1


OWN_TERMS = ("k-center", "monroe")


@pytest.mark.parametrize(
    "family", [each for each in FAMILIES if not each.is_counted], ids=lambda family: family.names[0]
)
def test_only_approval_ballots_are_promised_proportionality(family):
    for kind in ("ranking", "utility", "cost"):
        assert "proportional" not in promises.title(family, kind).lower()
        promise = promises.promise(family, kind)
        assert "proportional" not in promise.replace("not proportional", "")
        assert "not proportional" in promise or kind == "cost" or family.names[0] in OWN_TERMS
    assert "proportional" not in family.title.lower()
    if family.names[0] not in OWN_TERMS:
        assert (
            "not proportional" in family.description or "on approval ballots" in family.description
        )
    is_proportional = family.names[0] in ("pav", "slav")
    assert promises.title(family, "approval").startswith("Proportional") == is_proportional


def test_the_promise_is_qualified_for_a_committee_that_may_miss_it():
    def promised(**facts):
        return promises.of_a_run({"rule": "pav"}, "approval", None, **facts).promise

    assert promised(optimal=True, has_conditions=False) == promises.promise(FAMILIES[0], "approval")
    assert "may not be" in promised(optimal=False, has_conditions=False)
    assert "conditions" in promised(optimal=True, has_conditions=True)
