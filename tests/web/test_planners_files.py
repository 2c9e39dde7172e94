"""A planner's two files on the page: their roles, their map, and the run."""

import pytest
from playwright.sync_api import expect

from tests.support.pages import assert_accessible, winners

pytestmark = pytest.mark.mainly_on("sqlite")

CLIENTS = (
    "name,lat,lon,patients\nHarbour,52.50,13.30,60\nMill,52.53,13.45,25\nFarm,52.45,13.40,10\n"
)
SITES = "name,lat,lon,Beds,Construction\nWest,52.51,13.31,70,300\nEast,52.52,13.44,50,280\n"


def upload(page, field, text):
    page.set_input_files(field, {"name": "a.csv", "mimeType": "text/csv", "buffer": text.encode()})


@pytest.mark.parametrize("first", ["#file", "#sites-file"])
def test_a_click_gives_a_column_of_either_file_its_role(page, first):
    page.goto("/sites")
    files = {"#file": CLIENTS, "#sites-file": SITES}
    for field in sorted(files, key=lambda field: field != first):
        upload(page, field, files[field])
    expect(page.locator("#sites-sheet")).to_contain_text("Construction")
    expect(page.locator("#sketch")).to_contain_text("squares are sites")
    expect(page.locator("#preview")).to_contain_text("'Beds', 'Construction'")
    assert_accessible(page)

    page.get_by_label("Role of column 4 of the sites").select_option(label="Capacity")
    expect(page.get_by_label("Keep to the sites' capacities")).to_be_checked()
    page.get_by_label("Role of column 4", exact=True).select_option(label="Demand")
    expect(page.get_by_role("button", name="Undo my changes")).to_be_visible()
    page.get_by_role("spinbutton", name="Sites").fill("2")
    page.get_by_role("button", name="Choose the sites").click()
    page.wait_for_url("**/runs/*")

    run = page.request.get(f"/v1/committees/{page.url[-32:]}?wait=60").json()
    election = page.request.get(f"/v1/elections/{run['election_id']}/export?format=json").json()
    assert [each["capacity"] for each in election["candidates"]] == [70, 50]
    assert (election["voter_weights"], run["capacities"]) == ([60, 25, 10], True)


def test_a_question_about_the_projects_is_asked_in_its_own_words(page):
    page.goto("/")
    upload(page, "#file", "voter,Park,Pool\na,x,\nb,x,x\n")
    page.get_by_text("Is this a budget?").click()
    upload(page, "#projects", "project,Phase one,Estimate\nPark,10,1200\nPool,20,900\n")
    page.get_by_role("radio", name="Estimate", exact=True).check()
    page.get_by_role("button", name="Read it that way").click()
    page.locator("[name=budget]").fill("1 300")
    page.get_by_role("button", name="Count the votes").click()
    expect(winners(page)).to_contain_text(["Park"])
