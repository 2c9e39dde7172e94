"""A vote from start to finish in a real browser, as a club's secretary and its members hold it."""

import csv
import re

import pytest
from playwright.sync_api import expect

from tests.support.pages import (
    assert_accessible,
    checked_outcome,
    pick,
    sign_in,
    watched_page,
    winners,
)
from tests.support.servers import Server

NORTH = ["Alder", "Ash", "Beech", "Birch", "Cedar", "Elm"]
SOUTH = ["Fir", "Hazel", "Larch", "Oak", "Pine", "</script><b>Yew"]
BALLOTS = [["Alder", "Ash", "Beech"]] * 3 + [
    ["Alder", "Ash", "Fir"],
    ["Alder", "Oak"],
    ["Oak", SOUTH[-1]],
]
PHONE = {"width": 360, "height": 700}


def set_up(page):
    page.get_by_role("link", name="Hold a vote").click()
    page.get_by_label("Title").fill("Board of the Arboretum")
    page.get_by_label("A note to the voters").fill("For the next two years.")
    page.get_by_label("one on each line").fill(
        "\n".join(f"{name} | Grows well" for name in NORTH + SOUTH)
    )
    page.get_by_role("button", name="Continue").click()
    page.get_by_role("spinbutton", name="Seats").fill("5")
    page.get_by_label("Ticks for each voter, at most").fill("3")
    page.get_by_text("Sitting members, withdrawals").click()
    pick(page, "Sitting members", "Elm")
    for number, bound, group in ((1, "At most", NORTH), (2, "At least", SOUTH)):
        page.get_by_role("button", name="Add a quota").click()
        quota = page.get_by_role("group", name=f"Quota {number}")
        quota.get_by_label(bound).fill("3" if group is NORTH else "2")
        pick(quota, "Of this group", *group)
    page.get_by_label("Voters, one on each line").fill(
        "\n".join(f"=member{n}@example.org" for n in range(7))
    )
    page.get_by_label("Close and count by itself").fill("2999-05-01T18:00")
    page.get_by_label("Give receipts").check()
    page.get_by_role("button", name="Preview the ballot").click()
    expect(page.locator(".specimen")).to_contain_text("Wednesday 1 May 2999, at 18:00 (UTC+05:30)")
    expect(page.locator("#preview")).to_contain_text("work only on the computer that runs")
    assert_accessible(page)
    page.get_by_role("button", name="Open the vote").click()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download for a mail merge").click()
    assert_accessible(page)
    with page.context.expect_page() as slips:
        page.get_by_role("button", name="Print slips").click()
    expect(slips.value.locator(".slips svg")).to_have_count(7)
    assert_accessible(slips.value)
    slips.value.close()
    rows = list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))
    assert rows[0]["label"] == "'=member0@example.org"
    return [row["url"] for row in rows]


def vote(page, link, names, look=lambda page: None):
    """By keyboard."""
    page.goto(link)
    look(page)
    for name in names:
        page.get_by_role("checkbox", name=name).press("Space")
    page.keyboard.press("Enter")
    expect(page.locator("#choices li")).to_have_count(len(names))
    look(page)
    page.get_by_role("button", name="Cast my ballot").press("Enter")
    expect(page.get_by_role("heading", level=1)).to_have_text("Your ballot is cast")
    look(page)
    return page.locator("#receipt").inner_text()


@pytest.mark.thorough
def test_from_a_list_of_candidates_to_a_file_that_proves_itself_offline(browser, tmp_path):
    with (
        Server(f"sqlite:///{tmp_path}/thiele.db", tmp_path, api_key="secretary") as server,
        watched_page(browser, server.url, timezone_id="Asia/Kolkata") as page,
        watched_page(browser, server.url, viewport=PHONE, color_scheme="dark") as phone,
        watched_page(browser, server.url, java_script_enabled=False) as plain,
    ):
        sign_in(page, "secretary")
        assert_accessible(page)
        links = set_up(page)
        receipt = vote(phone, links[0], BALLOTS[0], assert_accessible)
        receipts_link = phone.locator("#receipts-link").inner_text()
        for link, names in zip(links[1:5], BALLOTS[1:5]):
            vote(plain, link, names)

        page.get_by_role("link", name="Go to the vote's page").click()
        expect(page.locator("#turnout")).to_have_text("5 of 7 have voted.")
        assert_accessible(page)
        page.get_by_text("Yet to vote: 2").click()
        page.get_by_role("button", name="Replace the link of =member5").click()
        new_link = page.locator("#links code").inner_text()
        assert phone.goto(links[5]).status == 404
        assert_accessible(phone)
        phone.goto(new_link)
        for name in NORTH[:4]:
            phone.get_by_role("checkbox", name=name).check()
        expect(phone.locator("#tally")).to_have_text("4 ticked, 1 too many")
        phone.get_by_role("button", name="Review my ballot").click()
        expect(phone.get_by_role("alert")).to_contain_text("You made 4 choices. Make at most 3.")
        assert_accessible(phone)
        vote(plain, new_link, BALLOTS[5])

        page.get_by_role("link", name="Go to the vote's page").click()
        page.get_by_role("button", name="Close the vote and count").click()
        elected = ["Alder", "Ash", "Oak", SOUTH[-1], "Elm"]
        expect(winners(page)).to_have_text(elected)
        expect(page.locator("#turnout")).to_have_text(
            "6 of 7 invited. 1 voter had an unused link replaced."
        )
        assert page.locator("#unannounced").count() == 0
        expect(checked_outcome(page)).to_contain_text("The 6 receipts add up")
        assert_accessible(page)
        phone.goto(receipts_link)
        expect(phone.get_by_role("row", name=receipt)).to_contain_text("Alder · Ash · Beech")
        assert_accessible(phone)
        with page.expect_download() as download:
            page.get_by_role("link", name="Save as one HTML file").click()
        saved = download.value.path().read_text()

        phone.goto("/check")
        file = {"name": "result.html", "mimeType": "text/html", "buffer": saved.encode()}
        phone.set_input_files("#file", file)
        expect(phone.locator(".checked")).to_contain_text("Checked on your device")
        assert_accessible(phone)

    assert server.process.poll() is not None
    assert server.url not in saved
    changes = [
        ("", "", "Checked on your device"),
        (r'("ballots":\[\[0,)9\]', r"\g<1>10]", "does not match its sha256"),
    ]
    with watched_page(browser, tmp_path.as_uri(), offline=True) as page:
        for number, (old, new, outcome) in enumerate(changes):
            path = tmp_path / f"result-{number}.html"
            path.write_text(re.sub(old, new, saved, count=1))
            page.goto(path.as_uri())
            expect(checked_outcome(page)).to_contain_text(outcome)
            assert page.locator(".checked.failed").count() == bool(old)
        assert_accessible(page)
