"""Motions at their thresholds and their quorum, as the service and both verifiers decide them."""

from fractions import Fraction

import pytest

from tests.support.votes import answer, checked_record, invite, open_meeting

HAIR = Fraction(1, 10**20)
"""Too little for a float to tell."""
THRESHOLDS = (None, "1/2", "2/3", "3/4", 1)


def motions(thresholds):
    return [{"name": f"Motion at {each}", "motion": {"threshold": each}} for each in thresholds]


def weighing(weights):
    return [{"weight": str(weight)} for weight in weights]


def outcomes(api, path):
    decided = api.post(f"{path}/close").raise_for_status().json()["questions"]
    verified = checked_record(api, path)["questions"]
    assert [each["outcome"] for each in verified] == [each["outcome"] for each in decided]
    return [each["outcome"] for each in decided]


def test_one_voter_under_at_and_over_each_threshold(api):
    least_yes = {None: 7, "1/2": 7, "2/3": 8, "3/4": 9, 1: 12}
    """Of twelve who say yes or no. A thirteenth abstains."""
    cases = [
        (threshold, yes)
        for threshold, least in least_yes.items()
        for yes in range(least - 2, min(least + 1, 12) + 1)
    ]
    path, [abstainer, *tokens] = open_meeting(api, 13, motions(each for each, _ in cases))
    answer(api, abstainer, *["abstain"] * len(cases))
    for place, token in enumerate(tokens):
        answer(api, token, *("yes" if place < yes else "no" for _, yes in cases))
    expected = ["carried" if yes >= least_yes[each] else "rejected" for each, yes in cases]
    assert outcomes(api, path) == expected
    assert api.get(path).json()["questions"][1]["votes"] == {"yes": 6, "no": 6, "abstain": 1}


def test_a_hair_of_weight_under_at_and_over_each_threshold(api):
    weights = [3, 2, 1, 1, HAIR]
    Y, N, A = "yes", "no", "abstain"
    cases = [
        *(
            case
            for half in (None, "1/2")
            for case in (
                (half, [A, A, Y, N, N], "rejected"),
                (half, [A, A, Y, N, A], "rejected"),
                (half, [A, A, Y, N, Y], "carried"),
            )
        ),
        ("2/3", [A, Y, N, A, N], "rejected"),
        ("2/3", [A, Y, N, A, A], "carried"),
        ("2/3", [A, Y, N, A, Y], "carried"),
        ("3/4", [Y, A, N, A, N], "rejected"),
        ("3/4", [Y, A, N, A, A], "carried"),
        ("3/4", [Y, A, N, A, Y], "carried"),
        (1, [Y, Y, Y, Y, N], "rejected"),
        (1, [A, A, A, A, Y], "carried"),
        ("1/3", [N, Y, A, A, A], "rejected"),
        *((threshold, [A] * 5, "rejected") for threshold in THRESHOLDS),
    ]
    asked = motions(threshold for threshold, _, _ in cases)
    path, tokens = open_meeting(api, weighing(weights), asked, receipts=True)
    for place, token in enumerate(tokens):
        answer(api, token, *(choices[place] for _, choices, _ in cases)).raise_for_status()
    assert outcomes(api, path) == [outcome for _, _, outcome in cases]


@pytest.mark.parametrize(
    ("quorum", "absent", "added", "removed", "is_met"),
    [
        ("1/3", [1] * 5, [], 0, False),
        ("1/3", [1] * 4, [], 0, True),
        ("1/3", [1] * 3, [], 0, True),
        ("1/3", [4 + HAIR], [], 0, False),
        ("1/3", [4 - HAIR], [], 0, True),
        ("1/3", [4], [HAIR], 0, False),
        ("1/3", [HAIR, 4], [], 1, True),
        ("1/3", [7], [1, 3], 1, True),
        (1, [HAIR], [], 0, False),
        (1, [HAIR], [], 1, True),
    ],
)
def test_the_quorum_is_a_share_of_the_weight_that_is_invited_at_the_end(
    api, quorum, absent, added, removed, is_met
):
    """Two voters of weight 1 take part, and one of them abstains."""
    path, tokens = open_meeting(api, weighing([1, 1, *absent]), motions([1]), quorum=quorum)
    answer(api, tokens[0], "yes")
    if added:
        invite(api, path, weighing(added))
    if removed:
        api.post(f"{path}/amendments", json={"remove_voter": "Voter 3"}).raise_for_status()
    answer(api, tokens[1], "abstain")
    assert api.get(path).json()["has_quorum"] is is_met
    assert outcomes(api, path) == ["carried" if is_met else "no-quorum"]
