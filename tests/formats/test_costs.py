"""Candidates' costs and budgets, from each source and through each export."""

from fractions import Fraction

import pytest

import thiele
from thiele.store import blob

BALLOTS = b"Park,Pool,Library\nx,,x\n,x,x\nx,x,\n"
PABULIB = """META
key;value
vote_type;approval
budget;{budget}
currency;PLN
PROJECTS
project_id;cost;name;selected
7;{cost};Park;1
8;20;Pool;0
VOTES
voter_id;vote
a;7,8
"""


def costs(election):
    return [each.cost for each in election.candidates]


def test_pabulib_gives_costs_the_budget_and_the_outcome():
    election = thiele.read(PABULIB.format(budget="100,5", cost="12.25").encode()).election
    assert (costs(election), election.default_budget) == (
        [Fraction("12.25"), 20],
        Fraction("100.5"),
    )
    assert (election.unit, election.selected, election.warnings) == ("PLN", ("7",), ())


@pytest.mark.parametrize(
    ("budget", "cost"), [("", "5"), ("1,000", "5"), ("9", ""), ("9", "-1"), ("9", "n/a")]
)
def test_a_pabulib_file_whose_money_is_unclear_still_fills_seats(budget, cost):
    election = thiele.read(PABULIB.format(budget=budget, cost=cost).encode()).election
    assert election.default_budget is None
    assert "no default budget" in election.warnings[0]
    assert thiele.elect(election, 1).members == ("7",)


@pytest.mark.parametrize("form", ["json", "csv", "preflib"])
def test_export_and_the_store_keep_them_and_the_hash_does_not_see_them(form):
    election = thiele.read(PABULIB.format(budget="100.5", cost="1/3").encode()).election
    for copy in (
        thiele.read(thiele.export(election, form)).election,
        blob.unpack(blob.pack(election)),
    ):
        assert (costs(copy), copy.default_budget) == (costs(election), election.default_budget)
        assert (
            copy.sha256 == thiele.parse_election({"candidates": [7, 8], "ballots": [[7, 8]]}).sha256
        )


@pytest.mark.parametrize(
    "table",
    [
        "project,cost\nPool,2500\npark ,12000\nLibrary,300\n",
        'Plan,,\nNo,Item,Cost (EUR)\n1,Park,"12,000"\n2,Pool,"2,500"\n3,Library,300\n,Total,"14,800"\n',
        "Kosten;Projekt\n12.000 €;Park\n2.500 €;Pool\n300 €;Library\n",
        "name\tprice\nPark\t$12,000.00\nPool\t$2,500.00\nLibrary\t$300.00\n",
    ],
)
def test_a_second_table_gives_the_costs(table):
    assert costs(thiele.read(BALLOTS, projects=table.encode()).election) == [12000, 2500, 300]


def test_a_second_table_may_give_names_the_budget_and_the_outcome():
    table = b"id,title,cost,selected\nPark,A new park,1,yes\nPool,,2,no\nLibrary,,3,\nZoo,,4,\nBudget,,5,\n"
    election = thiele.read(BALLOTS, projects=table).election
    assert (election.candidates[0].name, election.default_budget, election.selected) == (
        "A new park",
        5,
        ("Park",),
    )
    assert "'Zoo'" in election.warnings[-1]


def test_three_decimals_can_be_asked_for():
    table = b"project,cost\nPark,1.125\nPool,2\nLibrary,3\n"
    assert "twelve thousand" in thiele.read(BALLOTS, projects=table).election.warnings[-1]
    assert costs(thiele.read(BALLOTS, projects=table, decimal_mark="point").election)[
        0
    ] == Fraction("1.125")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("project,cost\nPark,1\nPool,2\n", "no row for 'Library'"),
        ("project,cost\nPark,1\nPool,2\nLibrary,\n", "line 4"),
        ("project,cost\nPark,1\nPool,-2\nLibrary,3\n", "negative"),
        ("project,cost\nPark,1\nPool,2\nLibrary,3\nPark,4\n", "lines 2 and 5"),
        ("project,cost\nPark,$1\nPool,€2\nLibrary,3\n", "currencies"),
        ("project,cost,price\nPark,1,1\n", "which column gives the cost"),
        ("project,votes\nPark,1\n", "which column gives the cost"),
        ("project,cost\n", "no row"),
    ],
)
def test_a_bad_second_table_is_refused(table, message):
    with pytest.raises(thiele.InvalidInput, match=f"projects: .*{message}"):
        thiele.read(BALLOTS, projects=table.encode())
