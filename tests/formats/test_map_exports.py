"""Assignments as a map that other programs open, and the reference system on its way there."""

import json
import shutil
import subprocess

import httpx
import pytest

import thiele
from tests.support.skips import unavailable
from thiele.analysis.assignment_files import assignment_file
from thiele.analysis.assignments import assign
from thiele.formats.json_export import election_document
from thiele.library.analysing import _run_of
from thiele.store import blob

GRID = b"name,x,y,demand\nQuay,530000,180000,7\nFell,533000,184000,2\n"


def exported(election, format):
    run = _run_of(election, election.ids, {"rule": "k-median"})
    return assignment_file(assign(*run), format).content


def gdal(program, *arguments):
    if shutil.which(program) is None:
        unavailable("GDAL is not installed")
    return subprocess.run([program, *arguments], check=True, capture_output=True, text=True).stdout


def test_gdal_opens_a_map_of_many_sites(tmp_path):
    rows = (f"Community health centre number {n},{50 + n / 100},{n / 100}" for n in range(400))
    election = thiele.read("\n".join(["name,lat,lon", *rows]).encode()).election
    (path := tmp_path / "who.geojson").write_bytes(exported(election, "geojson"))
    said = gdal("ogrinfo", "-so", "-al", path)
    assert "Feature Count: 800" in said
    assert "WGS 84" in said
    assert "(0.000000, 50.000000) - (3.990000, 53.990000)" in said


def test_gdal_puts_a_projected_map_in_its_place(tmp_path):
    election = thiele.read(GRID, crs="EPSG:27700").election
    (path := tmp_path / "who.geojson").write_bytes(exported(election, "geojson"))
    moved = gdal("ogr2ogr", "-f", "GeoJSON", "-t_srs", "CRS:84", "/vsistdout/", path)
    westminster = json.loads(moved)["features"][0]["geometry"]["coordinates"]
    assert westminster == pytest.approx([-0.128, 51.504], abs=0.002)


def test_gdal_does_not_take_a_plane_for_degrees(tmp_path):
    (path := tmp_path / "who.geojson").write_bytes(exported(thiele.read(GRID).election, "geojson"))
    said = gdal("ogrinfo", "-so", "-al", path)
    assert "Feature Count: 4" in said
    assert "WGS 84" not in said


@pytest.mark.parametrize("crs", [None, "EPSG:27700"])
def test_an_exported_map_is_read_back(crs):
    election = thiele.read(GRID, crs=crs).election
    again = thiele.read(exported(election, "geojson"), weight_column="demand").election
    assert (again.sha256, again.crs) == (election.sha256, crs)


def test_the_system_is_kept_but_not_hashed():
    election, plain = thiele.read(GRID, crs="27700").election, thiele.read(GRID).election
    assert election.sha256 == plain.sha256
    assert blob.unpack(blob.pack(election)).crs == "EPSG:27700"
    assert blob.unpack(blob.pack(plain)).crs is None
    assert thiele.parse_election(election_document(election)).crs == "EPSG:27700"
    with pytest.raises(thiele.InvalidInput, match="crs"):
        thiele.parse_election(election_document(election) | {"crs": "+proj=merc"})


def test_the_files_speak_of_clients_sites_and_demand():
    election = thiele.read(GRID).election
    assert exported(election, "csv").decode("utf-8-sig").replace('"', "").splitlines()[:2] == [
        "voter,candidate,cost,weight,rank,client,site,demand",
        "Quay,Quay,0,7,1,Quay,Quay,7",
    ]
    planned = {"client": "Fell", "site": "Fell", "demand": 2}.items()
    assert planned <= json.loads(exported(election, "json"))["items"][-1].items()
    features = json.loads(exported(election, "geojson"))["features"]
    assert planned <= features[-1]["properties"].items()


@pytest.mark.parametrize("unknown", [set(), {"crs"}, {"crs", "default_rule"}])
def test_an_older_service_gets_the_fields_that_it_knows(unknown):
    newer = {"crs": "EPSG:27700", "default_rule": "k-median"}
    sent = []

    def service(request):
        sent.append(json.loads(request.content).keys())
        if unknown & sent[-1]:
            return httpx.Response(422, json={"detail": "the election has an unknown field"})
        return httpx.Response(201, json={"id": "e1"})

    with thiele.Client("http://127.0.0.1", transport=httpx.MockTransport(service)) as client:
        assert client.upload(election_document(thiele.read(GRID).election) | newer).id == "e1"
    assert newer.keys() - sent[-1] == unknown
