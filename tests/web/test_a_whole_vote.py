"""An annual meeting from start to finish in a real browser, as a secretary and the members hold it."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.mail import MailServer
from tests.support.pages import assert_accessible, checked_outcome, sign_in, watched_page
from tests.support.servers import Server, eventually
from tests.support.votes import in_seconds

KEY = "secretary"
YEW = "</script><b>Yew"
MEMBERS = [(f"Member {number}", f"m{number}@example.org") for number in range(80)]
MISTYPED = "m79@exmaple.org"
PHONE = {"width": 360, "height": 700}
LANGUAGES = ("de", "fr", "pl")


def draft(page):
    page.get_by_role("link", name="Hold a vote").click()
    page.get_by_label("Title", exact=True).fill("Annual meeting")
    page.get_by_label("Who holds the vote").fill("Riverside Arboretum")
    page.get_by_label("How voters reach you").fill("secretary@example.org")
    board, treasurer, dues, dogs = (page.locator(".drafted").nth(at) for at in range(4))
    board.get_by_label("Heading").fill("Board")
    board.get_by_label("Candidates or projects").fill(f"Alder | Grows well\nAsh\nBeech\nOka\n{YEW}")
    board.get_by_role("spinbutton", name="Seats").fill("3")
    page.get_by_role("button", name="Add a question").click()
    treasurer.get_by_label("Rank candidates").check()
    treasurer.get_by_label("Heading").fill("Treasurer")
    treasurer.get_by_label("Candidates or projects").fill("Fir\nHazel\nLarch\nfir")
    for motion, heading in ((dues, "Raise the dues"), (dogs, "Allow dogs")):
        page.get_by_role("button", name="Add a motion").click()
        motion.get_by_label("Heading").fill(heading)
    dues.get_by_label("Majority needed").fill("2/3")
    rows = [("Name", "Email"), *MEMBERS[:-1], (MEMBERS[-1][0], MISTYPED), ("Old Tom", "")]
    page.get_by_label("Voters, one on each line").fill("\n".join(map("\t".join, rows)))
    page.get_by_label("Quorum The share").fill("1/3")
    page.get_by_label("Give receipts").check()

    page.reload()
    expect(page.locator(".as-read")).to_contain_text("81 voters, 80 with an email address")
    page.get_by_role("button", name="Save and review").click()
    expect(treasurer.locator("#problem")).to_contain_text("both line 1 and line 4")
    assert_accessible(page)
    treasurer.get_by_label("Candidates or projects").fill("Fir\nHazel\nLarch")
    page.get_by_role("button", name="Save and review").click()

    page.get_by_role("link", name="Edit the draft").click()
    candidates = board.get_by_label("Candidates or projects")
    expect(candidates).to_have_value(re.compile("Oka"))
    candidates.fill(candidates.input_value().replace("Oka", "Oak"))
    page.get_by_role("button", name="Save and review").click()
    page.get_by_role("link", name="Preview the ballot").click()
    expect(page.get_by_role("checkbox", name="Oak")).to_be_visible()
    page.go_back()
    expect(page.locator("#opening")).to_contain_text("work only on the computer that runs")
    assert_accessible(page)


def vote(phone, link, language, look):
    """By ids and names, which are the same in every language. Returns the receipt."""
    phone.goto(link)
    expect(phone.locator("html")).to_have_attribute("lang", language)
    for name in ("Alder", "Oak"):
        phone.get_by_role("checkbox", name=name).press("Space")
    for name in ("Hazel", "Fir"):
        phone.get_by_role("button", name=name).tap()
    phone.locator("#question-3 [value=yes]").check()
    phone.locator("#question-4 [value=abstain]").check()
    look(phone)
    phone.locator("button[value=review]").tap()
    expect(phone.locator("#question-2 li")).to_have_text(["Hazel", "Fir"])
    look(phone)
    phone.locator("button[value=cast]").tap()
    receipt = phone.locator("#receipt").inner_text()
    look(phone)
    return receipt


def vote_by_program(server, link, number):
    """Thirty of these tie the last motion."""
    answers = [
        {"approves": ["Alder", "Ash", "Beech"] if number % 3 else [YEW]},
        {"ranking": ["Hazel", "Larch"]},
        {"choice": "yes" if number % 3 else "no"},
        {"choice": "yes" if number % 2 else "no"},
    ]
    path = f"/v1/votes/{link.rpartition('/')[2]}"
    server.client.post(path, json={"answers": answers}).raise_for_status()


def close_by_the_clock(server, page):
    """The page's field takes whole minutes, which is too long to wait."""
    page.get_by_text("Set a closing time").click()
    page.get_by_label("Close at").fill("2999-05-01T18:00")
    page.get_by_role("button", name="Save the closing time").click()
    expect(page.locator("#standing")).to_contain_text("1 May 2999, at 18:00 (UTC+05:30)")
    path = "/v1" + re.search(r"/meetings/\w+", page.url)[0]
    key = {"Authorization": f"Bearer {KEY}"}
    eventually(
        lambda: server.client.patch(path, json={"closes_at": in_seconds(1)}, headers=key).is_success
    )


@pytest.mark.thorough
def test_from_a_draft_to_a_file_that_proves_itself_offline(browser, tmp_path):
    with (
        MailServer() as post,
        Server(f"sqlite:///{tmp_path}/thiele.db", tmp_path, api_key=KEY, **post.settings) as server,
        watched_page(browser, server.url, timezone_id="Asia/Kolkata") as page,
    ):
        post.refuse(MISTYPED)
        sign_in(page, KEY)
        draft(page)
        page.get_by_role("button", name="Open the vote and mail the links").click()
        expect(page.locator("#links tbody th")).to_have_text(["Old Tom"])
        page.get_by_role("link", name="Go to the vote's page").click()
        links = [post.wait_for(address).link for _, address in MEMBERS[:-1]]
        expect(page.locator("#unreached")).to_contain_text("No such user here")
        assert_accessible(page)
        page.get_by_role("button", name="Correct the address of Member 79").click()
        page.get_by_label("Email address", exact=True).fill(MEMBERS[-1][1])
        assert_accessible(page)
        page.get_by_role("button", name="Send a new link").click()
        links.append(post.wait_for(MEMBERS[-1][1]).link)
        expect(page.locator("#unreached")).to_be_empty()

        receipts = []
        on_a_phone = {"viewport": PHONE, "has_touch": True, "color_scheme": "dark"}
        for link, language in zip(links, LANGUAGES):
            with watched_page(browser, server.url, locale=language, **on_a_phone) as phone:
                look = assert_accessible if language == "de" else lambda page: None
                receipts.append(vote(phone, link, language, look))
        for number, link in enumerate(links[3:31]):
            vote_by_program(server, link, number)
        expect(page.locator("#turnout")).to_have_text("31 of 81 have voted.")
        expect(page.locator("#quorum")).to_contain_text("The quorum is reached")

        page.get_by_role("button", name="Remind 49 voters by mail").click()
        vote_by_program(server, post.wait_for(MEMBERS[31][1], 2).link, 28)
        post.wait_for(MEMBERS[32][1], 2)
        vote_by_program(server, links[32], 29)
        page.get_by_text("Withdraw a candidate").click()
        page.get_by_label("Who withdraws").select_option(label="Ash")
        page.get_by_role("button", name="Withdraw this candidate").click()
        expect(page.locator("#amendments")).to_contain_text("Ash")
        assert "/vote/" not in page.content()

        close_by_the_clock(server, page)
        expect(page.locator("#outcomes li")).to_contain_text(
            [
                f"Elected: Alder · Beech · {YEW}",
                "Elected: Hazel",
                "Carried: 23 yes, 10 no, 0 abstaining",
                "Rejected: 15 yes, 15 no, 3 abstaining",
            ]
        )
        page.get_by_role("button", name="Publish, and mail it").click()
        assert post.wait_for(MEMBERS[0][1], 2).link == page.locator("#shared-link").inner_text()
        assert_accessible(page)

        with watched_page(browser, server.url, **on_a_phone) as phone:
            phone.goto(links[0])
            receipts_link = phone.locator("#receipts-link").inner_text()
            phone.locator("#result-link").tap()
            expect(checked_outcome(phone)).to_contain_text("Checked on your device")
            phone.get_by_label("Your receipt").fill(receipts[0])
            phone.get_by_role("button", name="Find my ballot").tap()
            expect(phone.locator("#check form")).to_contain_text("Hazel")
            assert_accessible(phone)
            with phone.expect_download() as download:
                phone.get_by_role("link", name="Save as one HTML file").tap()
            saved = download.value.path().read_text()
            phone.goto(receipts_link)
            expect(phone.get_by_role("row", name=receipts[0])).to_contain_text("Alder · Oak")
            phone.goto("/check")
            file = {"name": "result.html", "mimeType": "text/html", "buffer": saved.encode()}
            phone.set_input_files("#file", file)
            expect(phone.locator(".checked")).to_contain_text("Checked on your device")

    assert server.process.poll() is not None
    assert server.url not in saved
    forged = re.sub(r'("ballots":\[\[)0,', r"\g<1>1,", saved, count=1)
    with watched_page(browser, tmp_path.as_uri(), offline=True) as page:
        for name, text in (("forged", forged), ("saved", saved)):
            (path := tmp_path / f"{name}.html").write_text(text)
            page.goto(path.as_uri())
            expect(checked_outcome(page)).to_be_visible()
            expect(page.locator(".checked.failed")).to_have_count(int(name == "forged"))
        expect(checked_outcome(page)).to_contain_text("Checked on your device")
