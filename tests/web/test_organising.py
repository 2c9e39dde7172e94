import re
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from tests.support.pages import assert_accessible, watched_page
from tests.support.servers import Server, eventually
from thiele.base.settings import Settings
from thiele.web.tiles import credit_parts, tile_origins

TOWN = {
    "name": "Town",
    "candidates": [{"id": name, "cost": 1} for name in "abc"],
    "ballots": [["a", "b", "c"], ["a", "b"], ["a"]],
    "default_budget": 3,
    "default_rule": "greedy:min_votes=2",
}
RANKED = {
    "candidates": list("abcd"),
    "ballots": [{"ranking": list("abcd")}],
    "default_rule": "greedy:points=2,1,min_votes=1",
}
NEEDED = "Votes needed to win"


def submitted_rule(page, button):
    """Starts the run, and comes back to the form that it fills."""
    here = page.url
    page.get_by_role("button", name=button).click()
    page.wait_for_url("**/runs/*")
    run = page.request.get(f"/v1/committees/{page.url.rpartition('/')[2]}").json()
    page.goto(here)
    return run["rule"]


@pytest.fixture
def server(shared_server):
    """What a browser does here does not depend on the database."""
    return shared_server("sqlite")


def test_renaming_and_a_threshold_that_is_filled_in_and_kept(server, api, browser):
    town, ranked = (api.post("/v1/elections", json=each).json()["id"] for each in (TOWN, RANKED))
    with watched_page(browser, server.url) as page:
        page.goto(f"/elections/{town}")
        page.get_by_text("Rename", exact=True).click()
        page.get_by_label("New name").fill("<i>Łódź</i>")
        with page.expect_navigation():
            page.keyboard.press("Enter")
        expect(page.locator("h1")).to_have_text("<i>Łódź</i>")

        expect(page.get_by_label(NEEDED)).to_have_value("2")
        page.get_by_label(NEEDED).fill("1 000")
        page.get_by_label("does not fit").select_option("Stop there")
        typed = {"name": "greedy", "skip": False, "min_votes": 1000}
        assert submitted_rule(page, "Count the votes") == typed
        expect(page.get_by_label(NEEDED)).to_have_value("1000")
        expect(page.get_by_label("does not fit")).to_have_value("false")

        page.goto(f"/elections/{ranked}")
        page.get_by_role("textbox", name=NEEDED).fill("2")
        rule = submitted_rule(page, "Elect the committee")
        assert (rule["points"], rule["min_votes"]) == ([2, 1], 2)

        page.goto("/?q=łódź")
        assert_accessible(page)


@contextmanager
def tile_server():
    """Its port on loopback, and the host and the referrer of each request."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append((self.headers["host"].partition(".")[0], self.headers["referer"]))
            self.send_response(204)
            self.end_headers()

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server.server_port, asked
        finally:
            server.shutdown()


@pytest.mark.thorough
def test_tiles_get_the_origin_and_never_a_shared_path(server, api, browser, tmp_path):
    places = {"voters": [[52.2, 21], [52.3, 21.2], [52.25, 20.9]], "metric": "haversine"}
    credit = '&copy; <a href="https://tiles.example/">Tiles</a> <b>and others</b>'
    with tile_server() as (port, asked):
        # A browser takes every name under localhost for loopback.
        url = f"http://{{s}}.localhost:{port}/{{z}}/{{x}}/{{y}}.png"
        settings = {"tile_url": url, "tile_credit": credit}
        request = {"election": {"points": places}, "size": 2}
        run = api.post("/v1/committees?wait=60", json=request).json()
        path = api.post(f"/v1/committees/{run['id']}/share").json()["url"]
        with (
            Server(server.database_url, tmp_path, workers=0, **settings) as tiled,
            browser.new_page() as page,
        ):
            page.goto(tiled.url + path)
            eventually(lambda: {host for host, _ in list(asked)} == set("abc"))
            assert {referrer for _, referrer in list(asked)} == {f"{tiled.url}/"}
            expect(page.locator("#tile-credit")).to_have_text("© Tiles <b>and others</b>")
            expect(page.locator("#tile-credit a")).to_have_attribute(
                "href", "https://tiles.example/"
            )
            # A length in pixels would be wrong on paper, where the map has another width.
            expect(page.locator("#scale")).to_have_attribute("style", re.compile("%;$"))
            assert "localhost" not in tiled.client.get(f"{path}/result.html").text


@pytest.mark.parametrize(
    "credit",
    [
        "© Maps & Co, R&D",
        '<a href="javascript:alert(1)">a</a>',
        '<a data-href="https://tiles.example/">a</a>',
        '<a href="https://tiles.example/"><img src=x></a>',
    ],
)
def test_a_credit_without_a_plain_web_link_is_only_text(credit):
    assert credit_parts(credit) == [(credit, None)]


def test_a_credit_keeps_only_the_address_of_its_link():
    credit = "<A onclick='x' HREF='https://tiles.example/?a&copy=1&amp;b'>A &amp; B</A>."
    link = ("A & B", "https://tiles.example/?a&copy=1&b")
    assert credit_parts(credit) == [("", None), link, (".", None)]


def test_a_tile_address_with_one_host_allows_one_origin():
    for path in ("{z}/{x}/{y}.png", "{s}/{z}/{x}/{y}.png"):
        url = Settings(tile_url=f"https://tiles.example/{path}").tile_url
        assert tile_origins(url) == ["https://tiles.example"]
