"""The check in the browser shows the record's result, whatever the page around the record says."""

import json
import re

import pytest
from playwright.sync_api import expect

from tests.support.other_browsers import text_in_firefox, text_in_webkit
from tests.support.pages import about_scripts, assert_accessible
from tests.support.votes import cast, count_of, open_vote

CANDIDATES = [{"id": "a\r", "name": "Ash"}, {"id": "e", "name": "Elm"}, {"id": "o", "name": "Oak"}]
LINE = "Checked on your device: no other candidate represents these voters better."
RECORD = re.compile(r'(?<=id="record">).*?(?=</script>)', re.DOTALL)


@pytest.fixture
def vote(api):
    """Ash wins by 2 to 1. Gives the saved file, the first voter's receipt and the fingerprint."""
    poll = {"terms": {"size": 1}, "receipts": True}
    path, tokens = open_vote(api, 9, poll, name="Treasurer", candidates=CANDIDATES)
    receipts = [cast(api, *each).json()["receipt"] for each in zip(tokens, ("a\r", "a\r", "o"))]
    fingerprint = api.get(f"/v1/votes/{tokens[0]}").json()["announcement_sha256"]
    api.post(f"{path}/close")
    saved = api.get(f"/runs/{count_of(api, path)['id']}/result.html").text
    return saved, receipts[0], fingerprint


def dropped(page, content):
    page.goto("/check")
    page.set_input_files(
        "#file", {"name": "r", "mimeType": "text/html", "buffer": content.encode()}
    )
    return page.locator(".checked")


@about_scripts
def test_a_page_that_was_bent_shows_the_true_result(page, vote):
    saved, receipt, fingerprint = vote
    record = RECORD.search(saved)[0]
    around = RECORD.sub("RECORD", saved, count=1).replace("Ash", "Oak").replace("PAV", "STV")
    lies = '<li><bdi data-id="a">Elm</bdi></li><p>Turnout: 900</p><table id="receipts"></table>'
    checked = dropped(page, around.replace("</h1>", f"</h1>{lies}").replace("RECORD", record, 1))
    expect(checked.locator(".headline")).to_have_text(LINE)
    expect(checked.locator("tbody tr")).to_have_text(
        ["Ash2Elected", "Oak1Not elected", "Elm0Not elected"]
    )
    for text in ("Treasurer", fingerprint, "(PAV)", "Votes counted3"):
        expect(checked).to_contain_text(text)
    for typed, answer in ((receipt.lower(), "counted:Ash"), ("AAAA", "No receipt here")):
        page.get_by_label("Your receipt").fill(typed)
        page.keyboard.press("Enter")
        expect(page.locator("#own-ballot")).to_contain_text(answer)
    page.set_viewport_size({"width": 360, "height": 700})
    assert_accessible(page)


@about_scripts
def test_a_record_that_was_bent_fails_or_has_another_fingerprint(page, vote):
    saved, _, fingerprint = vote
    record = RECORD.search(saved)[0]
    for_the_loser = record.replace(r'"approves":["a\r"]', '"approves":["o"]', 1)
    expect(dropped(page, for_the_loser)).to_contain_text("receipts do not add up")
    renamed = dropped(page, record.replace('"Ash"', '"Yew"'))
    expect(renamed).to_contain_text("Elected: Yew")
    expect(renamed).not_to_contain_text(fingerprint)


@about_scripts
def test_a_made_up_amendment_cannot_hide_the_announced_name(page, vote):
    record = json.loads(RECORD.search(vote[0])[0])
    renaming = {"id": CANDIDATES[0]["id"], "name": "Yew"}
    record["amendments"] = [{"at": "2030-05-01T18:00:00+00:00", "question": 0, "rename": renaming}]
    checked = dropped(page, json.dumps(record))
    expect(checked.locator(".winners")).to_have_text("Elected: Yew (announced as Ash).")
    expect(checked.locator(".amendments")).to_contain_text("18:00 UTC")


@about_scripts
def test_a_file_of_an_earlier_release_checks_as_far_as_its_certificate_goes(page, vote):
    [certificate] = json.loads(RECORD.search(vote[0])[0])["certificates"]
    element = f'<script type="application/json" id="certificate">{json.dumps(certificate)}</script>'
    checked = dropped(page, f'<!doctype html><ol class="members"><li>Oak</li></ol>{element}')
    expect(checked).to_have_class("checked passed")
    expect(checked).to_contain_text("a certificate alone")
    expect(checked).not_to_contain_text("Oak")


@about_scripts
def test_what_is_only_partly_proved_says_so_first(page, api):
    body = {"election": {"candidates": ["a", "b"], "ballots": [["a"], ["b"]]}, "size": 1}
    run = api.post("/v1/committees?wait=60", json=body | {"method": "rounding"}).json()
    page.goto(f"/runs/{run['id']}")
    expect(page.locator(".checked.partly")).to_have_text(re.compile("^Only partly proved: "))


@pytest.mark.thorough
@pytest.mark.parametrize("text_in", [text_in_firefox, text_in_webkit])
def test_a_saved_file_checks_itself_in_other_browsers(shared_server, text_in, tmp_path):
    api = shared_server("sqlite").client
    body = {"election": {"candidates": CANDIDATES, "ballots": [["e"], ["e"], ["o"]]}, "size": 1}
    run = api.post("/v1/committees?wait=60", json=body).json()
    (path := tmp_path / "result.html").write_bytes(
        api.get(f"/runs/{run['id']}/result.html").content
    )
    assert text_in(path.as_uri(), ".checked .headline", tmp_path) == LINE


@about_scripts
def test_the_next_person_at_the_device_finds_no_receipt(page, api):
    _, [token] = open_vote(api, 1, {"receipts": True})
    page.goto(f"/vote/{token}")
    page.get_by_role("checkbox", name="ash").check()
    page.get_by_role("button", name="Review my ballot").click()
    page.get_by_role("button", name="Cast my ballot").click()
    expect(page.locator("#receipt")).to_be_visible()
    page.reload()
    expect(page.get_by_role("heading", level=1)).to_have_text("This link has cast its ballot")
    assert page.locator("#receipt").count() == 0
