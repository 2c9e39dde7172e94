"""Points in their reference systems, under any title, and which of them are sites."""

import json
import subprocess
import sys

import pyproj
import pytest

import thiele

TOWNS = {"Quay": (10.7461, 59.9127), "Fell": (11.0712, 60.7945), "Weir": (9.6523, 59.6689)}
DEMANDS = (70, 20, 10)


def read(text, **options):
    files = {name: options.pop(name).encode() for name in ("sites",) if name in options}
    return thiele.read(text.encode(), **files, **options)


def table(header, row="{name},{y},{x},{demand}", places=TOWNS):
    rows = zip(places.items(), DEMANDS)
    return "\n".join(
        [header, *(row.format(name=n, x=x, y=y, demand=d) for (n, (x, y)), d in rows), ""]
    )


def collection(geometries, crs=None):
    features = [
        {"type": "Feature", "properties": {"name": name, "demand": demand}, "geometry": geometry}
        for (name, geometry), demand in zip(geometries.items(), DEMANDS)
    ]
    named = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return json.dumps({"type": "FeatureCollection", **named, "features": features})


def points(places, crs=None):
    return collection({n: {"type": "Point", "coordinates": p} for n, p in places.items()}, crs)


def projected(code, places=TOWNS):
    change = pyproj.Transformer.from_crs(4326, code, always_xy=True)
    return {name: [round(c, 6) for c in change.transform(*p)] for name, p in places.items()}


def square(x, y, half=0.01):
    corners = [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]
    return [[round(x + half * east, 6), round(y + half * north, 6)] for east, north in corners]


def notice(reading, code):
    (found,) = (each for each in reading.election.notices if each.code == code)
    return found


def answered(text, *answers, **options):
    """Each question must come in turn, with its answer as the likely one."""
    for option, answer in answers:
        with pytest.raises(thiele.Ambiguous) as asked:
            read(text, **options)
        question = asked.value
        assert (question.option, question.choices[0], question.likely) == (option, answer, answer)
        options[option] = answer
    return read(text, **options)


@pytest.fixture(scope="module")
def right():
    reading = read(table("name,latitude,longitude,demand"))
    # By the spherical law of cosines, Quay is 99.67 km from Fell and 66.93 km from Weir.
    assert reading.totals["Quay"] == pytest.approx(20 * 99.67 + 10 * 66.93, rel=1e-3)
    return reading


@pytest.mark.parametrize(
    "crs",
    [
        None,
        "urn:ogc:def:crs:OGC:1.3:CRS84",
        "urn:ogc:def:crs:EPSG::4617",
        "urn:ogc:def:crs:EPSG:6.6:4283",
        "http://www.opengis.net/def/crs/EPSG/0/7844",
        "http://www.opengis.net/gml/srs/epsg.xml#4167",
        "epsg:4979",
        "urn:ogc:def:crs:OGC:1.3:CRS83",
    ],
)
def test_any_geographic_system_is_on_the_globe(crs, right):
    assert read(points(TOWNS, crs)).election.sha256 == right.election.sha256


@pytest.mark.parametrize(
    ("code", "name"),
    [
        (3857, "urn:ogc:def:crs:EPSG::3857"),
        (3857, "EPSG:900913"),
        (3857, "EPSG:102100"),
        (3395, "EPSG:3395"),
        (4087, "EPSG:4087"),
        (4807, "EPSG:4807"),
    ],
)
def test_a_system_that_is_no_true_measure_is_converted(code, name, right):
    reading = read(points(projected(code), name))
    assert reading.totals == pytest.approx(right.totals, rel=1e-3)
    assert (reading.election.unit, reading.election.crs) == ("km", None)


def test_a_true_projection_keeps_its_own_numbers():
    places = projected(25832)
    named = read(points(places, "EPSG:25832")).election
    assert named.sha256 == read(table("name,y,x,demand", places=places)).election.sha256
    assert (named.unit, named.crs) == ("m", "EPSG:25832")


def test_a_csv_names_its_system_by_an_option_that_its_layout_keeps(right):
    text = table("name,y,x,demand", places=projected(3857))
    reading = read(text, crs="3857")
    assert reading.totals == pytest.approx(right.totals, rel=1e-5)
    assert read(text, layout=reading.layout).election.sha256 == reading.election.sha256


def test_the_metric_chooses_between_the_globe_and_the_plane(right):
    on_globe = read(points(projected(25832), "EPSG:25832"), metric="haversine")
    assert on_globe.totals == pytest.approx(right.totals, rel=1e-5)
    on_plane = read(points(projected(3857), "EPSG:3857"), metric="manhattan")
    assert "EPSG:3857 distorts" in notice(on_plane, "distances-distorted").text


def test_a_system_that_is_missing_or_wrong_is_not_passed_over(right):
    assert notice(read(points(projected(25832))), "plane-assumed").level == "caution"
    assert notice(read(points(projected(25832), "EPSG:0")), "plane-assumed").level == "caution"
    mislabelled = answered(points(TOWNS, "EPSG:25832"), ("crs", "degrees"))
    assert mislabelled.election.sha256 == right.election.sha256


@pytest.mark.parametrize("crs", ["EPSG:99999999", "+proj=merc", "EPSG:5703", "metres"])
def test_an_unknown_system_is_refused(crs):
    with pytest.raises(thiele.InvalidInput, match="known code"):
        read(table("name,y,x,demand"), crs=crs)


def test_plain_degrees_load_neither_library():
    script = (
        f"import sys, thiele; thiele.read({points(TOWNS, 'EPSG:4326').encode()!r});"
        "assert not {'pyproj', 'shapely'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


WKT = '{name},"POINT ({x} {y})",{demand}'
IN_A_CELL = '{name},"{{""type"":""Point"",""coordinates"":[{x},{y}]}}",{demand}'
PAIR = '{name},"({y}, {x})",{demand}'


@pytest.mark.parametrize("options", [{}, {"kind": "cost"}])
@pytest.mark.parametrize(
    ("text", "answers"),
    [
        (table("name,Y,X,demand"), [("crs", "degrees")]),
        (table("name,centroid_y,centroid_x,demand"), [("crs", "degrees")]),
        (table("name,YCOORD,XCOORD,demand"), [("crs", "degrees")]),
        (table("name,Latitudine,Longitudine,demand"), []),
        (table("name,INTPTLAT,INTPTLONG,demand"), []),
        (table("name,Lat (°N),Long (°E),demand"), []),
        (table("name,store_lat,store_lng,demand"), []),
        (
            table("name,leveys,pituus,demand"),
            [
                ("shape", "points"),
                ("x_column", "pituus"),
                ("y_column", "leveys"),
                ("crs", "degrees"),
            ],
        ),
        (table("name,shape,demand", WKT), [("crs", "degrees")]),
        (table("name,shape,demand", "{name},SRID=4326;Point Z({x} {y} 12),{demand}"), []),
        (table("name,geometry,demand", '{name},"c({x}, {y})",{demand}'), [("crs", "degrees")]),
        (table("name,.geo,demand", IN_A_CELL), [("crs", "degrees")]),
        (table("name,where,demand", PAIR), [("pair_order", "latitude")]),
        (table("name,LatLng,demand", '{name},"{y},{x}",{demand}'), []),
        (table("name,lon_lat,demand", '{name},"[{x}, {y}]",{demand}'), []),
        (table("name,lat_lon,demand", '{name},"1 High St\n({y}, {x})",{demand}'), []),
    ],
)
def test_coordinates_in_any_form_give_one_election(text, answers, options, right):
    reading = answered(text, *answers, **options)
    assert reading.election.sha256 == right.election.sha256
    assert read(text, layout=reading.layout).election.sha256 == right.election.sha256


def test_a_latitude_beyond_90_shows_the_order():
    east = {name: (x + 130, y - 25) for name, (x, y) in TOWNS.items()}
    expected = read(table("name,lat,lon,demand", places=east)).election.sha256
    assert read(table("name,where,demand", PAIR, east)).election.sha256 == expected
    swapped = table("name,x,y,demand", places=east)
    assert answered(swapped, ("crs", "degrees")).election.sha256 == expected
    with pytest.raises(thiele.InvalidInput, match=r"line 2: .* swapped"):
        read(table("name,lon,lat,demand", places=east))


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n0.125,0.731\n0.982,0.204\n0.417,0.553\n",
        "x,y\n41,49\n35,17\n55,45\n",
        "x,y\n1.25,80.75\n64.12,3.38\n30.51,42.07\n",
    ],
)
def test_made_up_points_stay_on_their_plane(text):
    assert read(text).election.points.metric == "euclidean"


def test_votes_and_costs_beside_coordinates_are_still_read():
    ballots = table("name,shape,Ash,Elm", '{name},"POINT ({x} {y})",yes,no')
    assert read(ballots).totals == {"Ash": 3, "Elm": 0}
    costs = read(table("name,shape,Pier,Mill", '{name},"POINT ({x} {y})",{demand},8'), kind="cost")
    assert costs.totals == {"Pier": 100, "Mill": 24}
    assert "'shape'" in notice(costs, "coordinates-unused").text
    lettered = "client,Site X,Site Y\nA,12.25,3.75\nB,4.55,9.15\nC,7.85,6.35\n"
    assert read(lettered, kind="cost").election.ids == ("Site X", "Site Y")


def test_a_polygon_stands_for_its_centroid(right):
    shapes = {name: {"type": "Polygon", "coordinates": [square(*p)]} for name, p in TOWNS.items()}
    assert read(collection(shapes)).election.sha256 == right.election.sha256
    rings = {n: ", ".join(f"{x} {y}" for x, y in square(*p)) for n, p in TOWNS.items()}
    rows = (f'{n},"MULTIPOLYGON ((({ring})))",{d}' for (n, ring), d in zip(rings.items(), DEMANDS))
    text = "\n".join(["name,the_geom,demand", *rows])
    assert answered(text, ("crs", "degrees")).election.sha256 == right.election.sha256


@pytest.mark.parametrize(
    ("parts", "centroid"),
    [
        # 16 at (2, 2) without a hole of 1 at (1, 2).
        ([[square(2, 2, 2), square(1, 2, 0.5)]], (31 / 15, 2)),
        ([[square(0, 0, 1)], [square(10, 5, 2)]], (8, 4)),
        ([[square(179.5, -17, 0.5)], [square(-179, -17, 1)]], (-179.3, -17)),
    ],
)
def test_a_centroid_counts_holes_parts_and_the_date_line(parts, centroid):
    found = read(collection({"A": {"type": "MultiPolygon", "coordinates": parts}})).election.points
    assert list(found.voters[0][::-1] / found.denominator) == pytest.approx(centroid)


@pytest.mark.parametrize("rings", [[[[0, 0]]], [[["a", 1]] * 4], 7, [[]], None, [[None] * 4], "ab"])
def test_a_broken_polygon_is_refused(rings):
    with pytest.raises(thiele.InvalidInput, match=r"features\[0\]: the polygon"):
        read(collection({"A": {"type": "Polygon", "coordinates": rings}}))


def kinds(title, client, site, demand="0"):
    rows = [f"A,{client},0,0,7", f"B,{client},6,8,3", f"C,{client},6,0,1"]
    return "\n".join([f"name,{title},x,y,demand", *rows, f"P,{site},0,8,{demand}", ""])


@pytest.mark.parametrize(
    ("text", "answers"),
    [
        (kinds("what", "Customers", "Plant"), []),
        (kinds("what", "household", "Depot", demand=""), []),
        (kinds("what", "store", "depot"), [("site_rows", "what=depot")]),
        (kinds("node type", "Kunde", "Lager"), [("site_rows", "node type=Lager")]),
        (kinds("is_depot", "0", "1"), [("site_rows", "is_depot=1")]),
    ],
)
def test_a_column_says_which_points_are_sites(text, answers):
    reading = answered(text, *answers)
    assert (reading.totals, reading.election.voters) == ({"P": 84}, ("A", "B", "C"))
    assert read(text, layout=reading.layout).election.sha256 == reading.election.sha256


def test_sites_with_a_demand_may_be_clients_too():
    text = kinds("candidate", "no", "yes", demand="5")
    both = answered(text, ("site_rows", "candidate=yes"), ("client_rows", "all")).election
    assert (both.ids, both.total_weight) == (("P",), 16)
    assert read(text, site_rows="candidate=yes", client_rows="others").election.total_weight == 11
    assert len(read(text, site_rows="all").election.ids) == 4


def test_a_weak_sign_of_sites_gives_only_a_warning():
    reading = read(kinds("cover", "houses", "woods"))
    assert len(reading.election.ids) == 4
    assert "'cover'" in notice(reading, "site-rows-unused").text
    assert notice(read(kinds("use", "park", "store", demand="2")), "site-rows-unused")
    assert len(read(kinds("region", "north", "south", demand="2")).election.ids) == 4


@pytest.mark.parametrize("cells", [",", "NA,NA", "<Null>,<Null>", "59.1,"])
def test_a_point_without_coordinates_is_left_out(cells, right):
    reading = read(table("name,lat,lon,demand") + f"Lost,{cells},5\n")
    assert reading.election.sha256 == right.election.sha256
    assert "line 5" in notice(reading, "coordinates-missing").text


def test_a_feature_without_a_geometry_is_left_out():
    reading = read(collection({"A": {"type": "Point", "coordinates": [1, 2]}, "B": None}))
    assert reading.election.ids == ("A",)
    assert "feature 2" in notice(reading, "coordinates-missing").text


def test_a_missing_demand_counts_as_nothing():
    reading = read("name,x,y,people\nA,0,0,2.5\nB,3,4,NULL\n")
    assert reading.totals == {"A": 0, "B": 12.5}
    assert "'people' gives no demand for line 3" in notice(reading, "demand-missing").text


def test_an_address_that_was_not_found_is_doubted():
    reading = read(table("name,lat,lon,demand") + "Lost,0,0,5\n")
    assert "line 5" in notice(reading, "coordinates-zero").text


def test_of_two_pairs_of_coordinates_one_is_chosen(right):
    text = table(
        "name,home_lat,home_lon,work_lat,work_lon,demand", "{name},{y},{x},1.5,2.5,{demand}"
    )
    asked = [("shape", "points"), ("x_column", "home_lon"), ("y_column", "home_lat")]
    assert answered(text, *asked).election.sha256 == right.election.sha256


def test_degrees_whose_axes_overlap_do_not_become_sites():
    text = "ad,enlem,boylam\nA,38.4192,35.1287\nB,37.0662,37.3833\nC,39.9043,41.2679\n"
    with pytest.raises(thiele.Ambiguous, match="look like coordinates"):
        read(text, kind="cost")


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        (table("name,lat,lon,demand"), {"crs": "25832"}, "the coordinates are degrees"),
        ("x,y\n1e20,2\n3,4\n", {"crs": "3857"}, "line 2: .* no place"),
        ("n,g\na,POINT EMPTY\nb,POINT EMPTY\n", {}, "no point has coordinates"),
        ('n,g\na,POINT (1 2)\nb,"LINESTRING (0 0, 1 1)"\n', {}, "line 3, 'g'"),
        ("n,g\na,SRID=4326;POINT (1 2)\nb,SRID=3857;POINT (1 2)\n", {}, "mixes the systems"),
        (kinds("what", "store", "depot"), {"site_rows": "what=plant"}, "never says 'plant'"),
    ],
)
def test_what_cannot_be_placed_is_refused(text, options, said):
    with pytest.raises(thiele.InvalidInput, match=said):
        read(text, **options)


def test_notices_speak_of_clients_and_sites():
    reading = read(table("name,lat,lon,demand,area", "{name},{y},{x},{demand},3.5"))
    said = " ".join(reading.election.warnings).replace("`weight_column`", "")
    assert not any(word in said for word in ("voter", "candidate", "weight"))


SITES = "name,lat,lon\n" + "".join(f"{name},{y},{x}\n" for name, (x, y) in TOWNS.items())


@pytest.mark.parametrize(
    ("clients", "sites", "options"),
    [
        (points(projected(25832), "EPSG:25832"), points(projected(3857), "EPSG:3857"), {}),
        (points(projected(25832), "EPSG:25832"), SITES, {}),
        (points(projected(25832), "EPSG:25832"), SITES.replace("lat,lon", "y,x"), {}),
        (points(TOWNS), points(projected(4230), "EPSG:4230"), {}),
        (points(TOWNS), table("name,shape,size", WKT), {}),
        (table("name,y,x,demand"), SITES.replace("lat,lon", "y,x"), {"crs": "degrees"}),
        (
            table("name,y,x,demand", places=projected(3857)),
            points(projected(3857), "EPSG:3857"),
            {},
        ),
        (
            points(TOWNS),
            table("name,y,x,size", places=projected(25833)),
            {"sites_options": {"crs": "EPSG:25833"}},
        ),
    ],
)
def test_two_files_are_brought_to_one_measure(clients, sites, options, right):
    assert read(clients, sites=sites, **options).totals == pytest.approx(right.totals, rel=1e-4)


def test_a_file_without_a_system_shares_the_other_files_plane():
    places = projected(25832)
    reading = read(points(places, "EPSG:25832"), sites=table("name,y,x,size", places=places))
    assert reading.election.sha256 == read(points(places, "EPSG:25832")).election.sha256
    assert "EPSG:25832" in notice(reading, "crs-assumed").text


def test_two_files_that_cannot_be_matched_are_refused_or_doubted():
    metres = table("name,y,x,size", places=projected(25832))
    with pytest.raises(thiele.Ambiguous, match=r"^sites: ") as asked:
        read(points(TOWNS), sites=metres)
    assert asked.value.option == "sites_options"
    assert read(points(TOWNS), sites=metres, sites_options={"crs": "EPSG:25832"}).election.points
    with pytest.raises(thiele.Ambiguous, match="different reference systems"):
        read(metres, sites=SITES.replace("lat,lon", "y,x"))
    assert notice(read(points(TOWNS), sites=SITES.replace("lat,lon", "lon,lat")), "sites-far-away")


@pytest.mark.parametrize("sites", [table("name,where,size", PAIR), SITES.replace("lat,lon", "b,l")])
def test_the_likely_answers_about_a_file_of_sites_are_right(sites, right):
    options = {}
    for _ in range(3):
        try:
            reading = read(points(TOWNS), sites=sites, **options)
        except thiele.Ambiguous as question:
            options[question.option] = question.likely
    assert options
    assert reading.election.sha256 == right.election.sha256


@pytest.mark.parametrize("words", [("store", "depot"), ("customer", "plant"), ("client", "site")])
def test_beside_a_file_of_sites_every_point_is_a_client(words):
    reading = read(kinds("type", *words), sites="name,x,y\nS,0,8\nLost,,\n")
    assert (reading.totals, reading.election.voter_count) == ({"S": 84}, 4)
    assert "type" not in reading.columns_used
    assert "line 3" in notice(reading, "coordinates-missing").text


def test_sites_in_a_named_system_are_mapped_on_the_globe():
    costs = "client,Quay,Fell,Weir\nA,1,2,3\nB,6,5,4\n"
    election = read(costs, kind="cost", sites=points(projected(25832), "EPSG:25832")).election
    assert election.candidates[0].location == pytest.approx((*TOWNS["Quay"], True))
