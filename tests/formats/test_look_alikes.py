"""Labels, titles and cells that look like something else: each is read right, or named, or refused."""

import json

import pytest

import thiele

BALLOTS = "voter,Park,Pool|a,1,0|b,1,1|c,0,1"
NUMBERED = "voter,1,2,3|a,1,0,1|b,1,1,0|c,0,1,1"
TIMES = "client,A,B|u,1,5|v,6,2|w,8,4"
CLIENTS = "name,lat,lon|a,52.51,13.41|b,52.52,13.35"
ROUTER = json.dumps({"code": "Ok", "durations": [[0, 95.5, 30], [101, 0, 40]]})


def read(text, **options):
    """Each file's text has | for its line breaks."""
    parts = options.keys() & {"projects", "sites", "clients"}
    files = {part: options[part].replace("|", "\n").encode() for part in parts}
    return thiele.read(text.replace("|", "\n").encode(), **options | files).election


def costs(election):
    return [each.cost for each in election.candidates]


def cautions(election):
    return " ".join(each.text for each in election.notices if each.level == "caution")


def features(*rows):
    """Each row has the text of a feature's properties, and its geometry."""
    texts = [
        f'{{"type":"Feature","properties":{properties},"geometry":{json.dumps(geometry)}}}'
        for properties, geometry in rows
    ]
    return f'{{"type":"FeatureCollection","features":[{",".join(texts)}]}}'


@pytest.mark.parametrize("name", ['"Price, Ann"', "Price Jr", "Coste"])
def test_a_voter_named_like_a_price_is_counted(name):
    election = read(f"voter,A,B,C|Bo,1,0,1|Al,0,1,1|{name},1,1,0|Mo,1,0,0")
    assert (election.total_weight, costs(election)) == (4, [None] * 3)


def test_places_named_like_a_fact_stay_places():
    assert read(f"{TIMES}|Capacity Building Centre,3,9", kind="cost").total_weight == 4
    text = TIMES.replace("B", "Population Health Centre")
    assert read(text, kind="cost").ids == ("A", "Population Health Centre")
    sites = "name,brand,lat,lon|S,Shell,52.5,13.4|T,Total,52.46,13.31"
    assert read(CLIENTS, sites=sites).ids == ("S", "T")


@pytest.mark.parametrize("cell", ["1.5M", "1.5m", "$1.500m"])
def test_an_amount_in_m_is_in_millions(cell):
    assert costs(read(BALLOTS, projects=f"name,cost|Park,{cell}|Pool,800k")) == [1500000, 800000]
    clients = f"client,demand|u,{cell}|v,1|w,2"
    assert read(TIMES, kind="cost", clients=clients).total_weight == 1500003


def test_a_population_with_a_multiple_is_the_demand():
    text = "name,lat,lon,population|a,52.51,13.41,3.6M|b,52.39,13.06,180k"
    assert read(text).total_weight == 3780000


@pytest.mark.parametrize("title", ["Cost (yuan)", "Cost krona"])
def test_a_currency_may_follow_the_title_of_the_costs(title):
    assert costs(read(BALLOTS, projects=f"name,{title},votes|Park,44,3|Pool,55,7")) == [44, 55]


def test_an_id_is_no_cost():
    projects = "name,Cost ID,Requested|Park,4410,10|Pool,4420,20"
    assert costs(read(BALLOTS, projects=projects)) == [10, 20]


def test_two_columns_of_one_title_are_offered_by_their_numbers():
    projects = "name,cost,cost|Park,1,4|Pool,2,5"
    with pytest.raises(thiele.Ambiguous) as asked:
        read(BALLOTS, projects=projects)
    answers = (read(BALLOTS, projects=projects, projects_options=c) for c in asked.value.choices)
    assert list(map(costs, answers)) == [[1, 2], [4, 5]]


def test_ballots_of_two_ids_are_no_pairs_of_a_voter_and_a_candidate():
    text = 'voter,projects|1,"87,180"|2,"95,180"|3,"87,101"|4,"87,180"|5,"95,101"'
    with pytest.raises(thiele.Ambiguous, match="may list candidates' numbers"):
        read(text)
    assert set(read(text, kind="approval").ids) == {"87", "95", "101", "180"}


def test_a_routers_sites_are_joined_in_their_order():
    election = read(ROUTER, sites="name,capacity|x,5|y,6|z,7")
    assert [each.capacity for each in election.candidates] == [5, 6, 7]
    assert "joined in their order" in cautions(election)


def test_a_number_in_geojson_is_never_in_thousands():
    point = {"type": "Point", "coordinates": [13.4, 52.5]}
    text = features(('{"name":"a","demand":1.250}', point), ('{"name":"b","demand":100}', point))
    assert read(text).total_weight == 101.25


def test_a_polygon_that_crosses_itself_stays_where_it_is():
    ring = [[13, 52], [13.1, 52.1], [13.1, 52], [13, 52.1001], [13, 52]]
    middle = {"type": "Point", "coordinates": [13.05, 52.05]}
    text = features(("{}", {"type": "Polygon", "coordinates": [ring]}), ("{}", middle))
    assert max(thiele.read(text.encode()).totals.values()) < 1


@pytest.mark.parametrize(
    ("text", "options", "named"),
    [
        ("name,lat,lon,Sales|a,52.51,13.41,$1200|b,52.52,13.35,$2500", {}, "'Sales'"),
        (CLIENTS, {"sites": "name,Beds,lat,lon|S,20,52.5,13.4|T,any,52,13|U,any,53,13"}, "'Beds'"),
        (NUMBERED, {"projects": "name,cost,ward|Park,10,3|Pool,20,1|Hall,30,2"}, "'ward'"),
        ("name,x,y|a,5300,1800|b,5310,1810", {"sites": "name,x,y|S,-142,67115"}, "lie far"),
    ],
)
def test_a_doubt_is_named(text, options, named):
    assert named in cautions(read(text, **options))


@pytest.mark.parametrize(
    ("text", "options", "complaint"),
    [
        ("name,lat,lon|a,1.3 S,36.8|b,0.5,35.3", {}, "line 2, 'lat': '1.3 S'"),
        ("name,lat,lon,demand|a,52.51,13.41,12 t|b,52.52,13.35,25 t", {}, "'demand': '12 t'"),
        ("client,A,B|u,45,1 h 5 min|v,2 h,30", {"kind": "cost"}, "has no unit"),
        ("client,A,B|u,450,800 m|v,2.1 km,300", {"kind": "cost"}, "has no unit"),
        ("client,A,B|u,0:45,1:05|v,1:30:00,0:20", {"kind": "cost"}, "has no unit"),
        (BALLOTS, {"projects": "name,cost|Park,12,000|Pool,8,500"}, "more cells than the header"),
        (ROUTER, {"sites": "name,capacity,floors|x,5,3|y,6,1|z,7,2"}, "'floors' numbers them"),
        ("Name,Votes|Ash,120|Elm,80|Total,200", {}, "a table of results"),
        (
            BALLOTS,
            {
                "projects": "name,cost|Park,1|Pool,2|Budget,4",
                "projects_options": {"cost_column": "none"},
            },
            "projects need their costs",
        ),
    ],
)
def test_a_refusal_names_its_cause(text, options, complaint):
    with pytest.raises(thiele.InvalidInput, match=complaint):
        read(text, **options)
