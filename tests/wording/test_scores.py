import pytest

from thiele.wording import scores


@pytest.mark.parametrize(
    ("kind", "rule", "words"),
    [
        (
            "approval",
            "pav",
            "1 for the first member that they chose, 1/2 for the second, 1/3 for the third, and so on.",
        ),
        ("approval", "av", "1 for every member that they chose."),
        ("approval", "cc", "1 if there is a member that they chose."),
        (
            "ranking",
            "owa:2,1",
            "their points for the members, from the best on, with the weights 2, 1.",
        ),
        (
            "cost",
            "cc",
            "its cost for the nearest site. A client counts in proportion to its demand.",
        ),
        (
            "approval",
            "lex-cc",
            "1 if there is a member that they chose. Further members add so little that they only "
            "break ties.",
        ),
        ("cost", "adams", "its demand. Further sites add so little that they only break ties."),
    ],
)
def test_the_score_is_explained(kind, rule, words):
    result = {"cost": 3, "score": None if kind == "cost" else 7, "members": list("abcd")}
    assert scores.sentence({"result": result, "rule": rule, "size": 4}, {"kind": kind}).endswith(
        words
    )
