"""What a researcher has at hand in a notebook."""

import dataclasses
import random
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import thiele

MARKS = [[1, 1, 0, 0], [1, 1, 0, 0], [0, 0, 0, 1], [0, 0, 1, 1]]
SETS = [{0, 1}, {0, 1}, {3}, {2, 3}]


def sha256(given, **options):
    return thiele.read(given, **options).election.sha256


class Profile:
    """All that is used of abcvoting's."""

    num_cand, cand_names = 4, "abcd"

    def __iter__(self):
        return (SimpleNamespace(approved=each, weight=2) for each in SETS)


@pytest.mark.parametrize(
    "make",
    [
        lambda: SETS,
        lambda: (frozenset(each) for each in SETS),
        lambda: [iter(each) for each in SETS],
        lambda: [np.flatnonzero(row) for row in MARKS],
        lambda: pd.Series(SETS),
        lambda: MARKS,
        lambda: np.array(MARKS, dtype=bool),
        lambda: np.where(MARKS, 1.0, np.nan),
        lambda: pd.DataFrame(MARKS),
        lambda: sparse.coo_array(np.array(MARKS)),
        lambda: sparse.csc_matrix(np.array(MARKS, dtype=bool)),
        lambda: {"candidates": range(4), "ballots": (map(np.int64, each) for each in SETS)},
    ],
)
def test_every_form_of_the_same_approvals_is_the_same_election(make):
    assert sha256(make()) == sha256(
        {"candidates": list("0123"), "ballots": [list(each) for each in SETS]}
    )


def test_a_profile_keeps_its_names_and_weights():
    result = thiele.elect(Profile(), 2, include={np.int64(1)}, exclude=iter([0]))
    assert (result.indices, result.score, result.election.candidates[3].name) == ((1, 3), 8, "d")


@pytest.mark.parametrize("kind", ["approval", "utility", "cost"])
def test_a_data_frame_is_read_as_its_array_is(kind):
    rng = random.Random(kind)
    cells = {
        "approval": (True, False),
        "utility": (0, 1, 2, 3),
        "cost": (0.0, 1.0, 2.0, 1.125, 12.5),
    }[kind]
    for _ in range(60):
        width, height = rng.randint(2, 4), rng.randint(1, 5)
        array = np.array([[rng.choice(cells) for _ in range(width)] for _ in range(height)])
        labels = rng.choice([["ash", "elm", "oak", "yew"], ["1", "2", "3", "4"], list("abcd")])[
            :width
        ]
        index = rng.choice([None, [f"v{row}" for row in range(height)], range(9, 9 - height, -1)])
        frame = pd.DataFrame(array, index, labels)
        assert sha256(frame, kind=kind) == sha256(array, kind=kind, candidates=labels), frame


def test_a_frame_may_be_any_table_that_a_file_may():
    form = pd.DataFrame({"Name": ["v1", "v2"], "Choices": ["Ash;Elm", "Elm"]})
    assert thiele.read(form).totals == {"Ash": 1, "Elm": 2}
    places = pd.DataFrame(
        {"name": list("abc"), "x": [0, 1, 9], "y": [0, 0, 0], "demand": [1, 1, 5]}
    )
    assert thiele.elect(places, 1, rule="k-median").members == ("c",)


def test_rankings_scores_and_sparse_costs():
    orders = sha256([[2, 0, 1], [1]], kind="ranking")
    assert orders == sha256([[2, 3, 1], [None, 1, None]], kind="ranking", shape="grid")
    assert sha256([["a", {"b", "c"}, "d"]], kind="ranking") == sha256(
        [["a", ["c", "b"], "d"]], kind="ranking"
    )
    assert thiele.read([{"a": 2}, {"a": 1, "b": 5}], kind="utility").totals == {"a": 3, "b": 5}
    stored_zero = sparse.csr_array(([0, 4], ([0, 1], [0, 1])), shape=(2, 2))
    assert thiele.read(stored_zero, kind="cost", missing_cost=9).totals == {"0": 9, "1": 13}


@pytest.mark.parametrize(
    ("given", "options", "option"),
    [
        (np.array([[1, 5], [4, 4]]), {}, "kind"),
        ([[0, 2], [1, 2]], {}, "kind"),
        ([[0, 1], [1, 0]], {"kind": "approval"}, "shape"),
        (np.array([[1, 2], [2, 1]]), {"kind": "ranking"}, "shape"),
        ([["a", "b"], ["b", "a"]], {}, "kind"),
        ([{"a": 1}], {}, "kind"),
        (sparse.eye(2), {"kind": "cost"}, "missing_cost"),
        ([[1, np.nan]], {"kind": "cost"}, "missing_cost"),
    ],
)
def test_what_can_be_read_in_two_ways_names_the_option_that_settles_it(given, options, option):
    with pytest.raises(thiele.Ambiguous) as raised:
        thiele.elect(given, 1, **options)
    assert raised.value.option == option


@pytest.mark.parametrize(
    ("given", "options", "complaint"),
    [
        (7, {}, "must be a path"),
        ([], {}, "no voters"),
        ([set()], {}, "list them"),
        (["ash", "elm"], {}, r"ballots\[0\] must be a list"),
        (np.zeros((2, 2, 2)), {}, "is not"),
        ([{"a", "b"}], {"kind": "ranking"}, "a set has no order"),
        (SETS, {"priority": {0, 1}}, "a set has no order"),
        (SETS, {"include": "01"}, "must be a list"),
        (SETS, {"sheet": 1}, "does not apply"),
        (MARKS, {"candidates": ["a", "b"]}, "4 columns"),
        ([[2, 2]], {"kind": "approval"}, "0 or 1"),
        ([{"approves": ["a"]}], {}, "go in a dictionary"),
        ([{10**9}], {}, "too many candidates"),
    ],
)
def test_bad_input_is_refused_in_plain_words(given, options, complaint):
    with pytest.raises(thiele.InvalidInput, match=complaint):
        thiele.elect(given, 1, **options)


def test_a_number_that_is_on_no_ballot_stands_with_a_warning():
    assert "on no ballot: 0, 2." in thiele.elect([{1}, {3}], 2).warnings[0]
    assert thiele.elect([{1}, {3}], 2, candidates=[1, 3]).indices == (0, 1)


def test_reading_options_pass_through_elect(tmp_path):
    (path := tmp_path / "ranks.csv").write_text("a,b,c\n1,2,3\n1,3,2\n")
    assert thiele.elect(path, 1, kind="ranking").members == ("a",)
    with pytest.raises(TypeError, match="sead"):
        thiele.elect(path, 1, sead=1)


def test_weights_and_costs_go_beside_lists_and_arrays():
    expected = thiele.elect(
        {
            "candidates": [
                {"id": str(at), "cost": cost} for at, cost in enumerate((3, "1/2", 2, 9))
            ],
            "ballots": [{"approves": [0, 1], "weight": 0.5}, {"approves": [2], "weight": 4}],
        },
        budget=3,
    )
    weights, costs = np.array([0.5, 4]), [3, "1/2", 2, 9]
    for rows in ([{0, 1}, {2}], np.array([[1, 1, 0, 0], [0, 0, 1, 0]])):
        for given in (costs, iter(costs), dict(enumerate(costs))):
            result = thiele.elect(rows, weights=weights, costs=given, budget=3)
            assert result.certificate_json == expected.certificate_json
    sites = thiele.elect([[1, 5], [4, 2]], 1, kind="cost", rule="cc", weights=[1, 10])
    assert (sites.members, sites.cost) == (("1",), 25)


@pytest.mark.parametrize(
    ("election", "options", "message"),
    [
        ([{"a"}, {"b"}], {"weights": [1]}, "weights: 1 are given, but there are 2 voters"),
        ([{"a"}, {"b"}], {"weights": [1, -1]}, r"weights\[1\]"),
        ([{"a"}, {"b"}], {"weights": {1, 2}}, "weights"),
        ([{"a"}, {"b"}], {"costs": [1, 2]}, "costs: the ballots give the candidates no order"),
        ([{"a"}, {"b"}], {"costs": {"a": 1}}, "'b'"),
        (np.eye(3), {"costs": [1, 2]}, "costs: 2 are given, but there are 3 candidates"),
        (np.eye(2), {"costs": {0: 1, 2: 1}}, "costs: '2' is not a candidate"),
        ({"candidates": ["a"], "ballots": [["a"]]}, {"weights": [1]}, "only with a list"),
        (b"a,b\n1,0\n", {"costs": [1, 2]}, "only with a list"),
    ],
)
def test_weights_and_costs_that_do_not_fit_are_refused(election, options, message):
    with pytest.raises(thiele.InvalidInput, match=message):
        thiele.read(election, **options)


def test_a_series_of_weights_goes_by_its_labels():
    frame = pd.DataFrame([[1, 5, 9], [4, 2, 9], [8, 7, 1]], columns=list("abc"), index=list("xyz"))
    weights = pd.Series({"z": 100, "x": 1, "y": 1})
    assert thiele.elect(frame, 1, kind="cost", rule="cc", weights=weights).members == ("c",)
    with pytest.raises(thiele.InvalidInput, match="different row labels"):
        thiele.read(frame, kind="cost", weights=pd.Series([1, 1, 100]))


def test_a_caller_can_still_give_warnings_of_their_own():
    result = dataclasses.replace(thiele.elect([{"a"}], 1), warnings=("Mine.",))
    assert (result.to_json()["warnings"], result.notices[0].text) == (["Mine."], "Mine.")
    reading = thiele.read([{"a"}]).warn("Second.").warn_first("First.")
    assert reading.election.warnings == ("First.", "Second.")
