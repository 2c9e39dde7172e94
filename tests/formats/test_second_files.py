"""Each of projects, sites and clients has its own options, layout, notices and reading."""

import json
import pickle
from fractions import Fraction

import pytest

import thiele
from thiele.cli.main import main
from thiele.formats.tables.numbers import number, units_of

BALLOTS = b"voter,Park,Pool\na,x,\nb,x,x\n"
TIMES = b"zone,Dock,Mill\nNorth,4,9\nEast,8,3\n"
TWO_COSTS = b"project,Phase one,Estimate\nPark,10,1200\nPool,20,900\n"


def costs(reading):
    return [each.cost for each in reading.election.candidates]


def codes(reading):
    return [each.code for each in reading.election.notices]


@pytest.mark.parametrize(
    ("cell", "mark", "value"),
    [
        ("R$ 1.200,50", ",", "1200.5"),
        ("1 200,- Kč", ",", 1200),
        ("CHF 1'200.-", ".", 1200),
        ("£1.5m", ".", 1_500_000),
        ("₹12,50,000", ".", 1_250_000),
        ("1 h 5 min", ".", 65),
        ("1h5m", ".", 65),
        ("0:12:30", ".", 750),
        ("2,5 km", ",", "2.5"),
    ],
)
def test_numbers_as_people_write_them(cell, mark, value):
    assert number(cell, mark, "here") == Fraction(value)


def test_a_table_is_brought_to_one_unit():
    reading = thiele.read(b"zone,Dock,Mill\nA,800 m,1.5 km\nB,2 km,1 mi\n", kind="cost")
    assert (reading.election.unit, reading.totals) == ("km", {"Dock": 2.8, "Mill": 3.109344})
    assert units_of(["5 min", "7 mins", "3"]) == {"time": "minutes"}
    with pytest.raises(thiele.InvalidInput, match="some of the costs are distances"):
        thiele.read(b"zone,Dock,Mill\nA,8 min,1 km\nB,2 min,3 km\n", kind="cost")


def test_an_option_called_like_a_quantity_stays_a_name():
    reading = thiele.read(b"voter,race\na,5 km\nb,10 km\nc,5 km\n", kind="approval")
    assert reading.totals == {"5 km": 2, "10 km": 1}


def test_a_weight_with_three_decimals_is_kept_and_doubted():
    table = b"name,lat,lon,demand\nA,52.52,13.4,1.250\nB,52.4,13.06,2.375\n"
    reading = thiele.read(table)
    assert (reading.election.total_weight, "three-decimals" in codes(reading)) == (3.625, True)
    assert thiele.read(table, decimal_mark="comma").election.total_weight == 3625


def test_a_question_is_answered_by_setting_its_option_to_a_choice():
    with pytest.raises(thiele.Ambiguous, match="projects: which column gives the cost") as asked:
        thiele.read(BALLOTS, projects=TWO_COSTS, projects_options={"decimal_mark": "point"})
    question = pickle.loads(pickle.dumps(asked.value))
    assert question.option == "projects_options"
    assert json.loads(question.choices[0]) == {"decimal_mark": "point", "cost_column": "Estimate"}
    reading = thiele.read(BALLOTS, projects=TWO_COSTS, projects_options=question.choices[0])
    own = reading.files["projects"]
    assert (costs(reading), own.columns_used) == ([1200, 900], ("project", "Estimate"))
    assert "'Phase one'" in reading.election.warnings[-1]


def test_any_column_can_be_given_any_role():
    layout = {
        "rows": [{"first": 1, "role": "header"}, {"first": 2, "last": 3, "role": "ballot"}],
        "columns": [
            {"first": at, "role": role} for at, role in enumerate(("voter", "capacity", "cost"), 1)
        ],
    }
    sites = b"a,cost,capacity\nMill,5,70\nDock,6,80\n"
    election = thiele.read(
        TIMES, kind="cost", sites=sites, sites_options={"layout": layout}
    ).election
    assert [(each.capacity, each.cost) for each in election.candidates] == [(6, 80), (5, 70)]


def test_a_list_needs_no_header():
    assert costs(thiele.read(BALLOTS, projects=b"Pool,900\nPark,1200\n")) == [1200, 900]


def test_two_budgets_are_asked_about_and_a_sum_is_none():
    table = b"project,cost\nPark,10\nPool,20\nBudget,25\nAvailable budget,15\n"
    with pytest.raises(thiele.Ambiguous, match="each give a budget") as asked:
        thiele.read(BALLOTS, projects=table)
    answers = (
        thiele.read(BALLOTS, projects=table, projects_options=c) for c in asked.value.choices
    )
    assert [each.election.default_budget for each in answers] == [25, 15]
    table = b"project,cost\nPark,10\nPool,20\nTotal budget,30\n"
    assert thiele.read(BALLOTS, projects=table).election.default_budget is None


def test_rows_without_labels_are_joined_only_in_their_order():
    matrix = b"Dock,Mill\n4,9\n8,3\n"
    reading = thiele.read(matrix, kind="cost", clients=b"name,demand\nNorth,10\nEast,1\n")
    assert (reading.totals["Dock"], "joined-by-order" in codes(reading)) == (48, True)
    with pytest.raises(thiele.InvalidInput, match="no labels to join on"):
        thiele.read(matrix, kind="cost", clients=b"id,demand\n2,10\n1,1\n")


def test_labels_that_do_not_match_are_named():
    with pytest.raises(
        thiele.InvalidInput, match=r"no row for 'East'. Not matched in 'zone': 'Est'"
    ):
        thiele.read(TIMES, kind="cost", clients=b"zone,demand\nNorth,10\nEst,1\n")


def test_a_published_notice_quotes_nothing_of_a_second_file():
    clients = b"zone,demand,Ada's count\nNorth,10,3\nEast,1,9\nAda,2,4\n"
    election = thiele.read(TIMES, kind="cost", clients=clients).election
    assert "Ada" in " ".join(election.warnings)
    assert "Ada" not in json.dumps([each.to_json() for each in election.public_notices])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sites_options": {"sheet": "1"}}, "sites_options: there is no file sites"),
        ({"projects_options": "[1]"}, "projects_options: give an object"),
        ({"projects_options": {"colour": 1}}, "projects_options: there is no option 'colour'"),
        (
            {"projects_options": {"weight_column": "2"}},
            "projects: the option weight_column does not",
        ),
    ],
)
def test_options_that_do_not_fit_are_refused(options, message):
    with pytest.raises(thiele.InvalidInput, match=message):
        thiele.read(BALLOTS, projects=TWO_COSTS, **options)


def test_the_options_go_over_http_and_after_a_flag(api, tmp_path, capsys):
    files, path = {"file": BALLOTS, "projects": TWO_COSTS}, "/v1/elections/import"
    asked = api.post(path, files=files).json()
    answer = {asked["option"]: asked["choices"][0]}
    for where in ("params", "data"):
        stored = api.post(path, files=files, **{where: answer}).json()
        assert [each["cost"] for each in stored["candidates"]] == [1200, 900]
        assert stored["reading"]["files"]["projects"]["columns_used"] == ["project", "Estimate"]

    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    flags = ["--projects", str(tmp_path / "projects"), "--projects-options", asked["choices"][0]]
    assert main(["elect", str(tmp_path / "file"), *flags, "--dry-run"]) == 0
    assert "Columns used in the projects: project, Estimate" in capsys.readouterr().out


def test_a_row_of_units_does_not_cost_the_sites_their_names():
    clients = b"client,lat,lon\nBern,46.95,7.45\nChur,46.85,9.52\n"
    sites = b"site,cost,lat,lon\n,$,-,-\nNorth,25,47.51,8.21\nSouth,18,46.12,8.92\n"
    assert thiele.read(clients, sites=sites).election.ids == ("North", "South")
