"""The page that publishes a whole meeting, and the public list of its receipts."""

import json
import re

import pytest
from sqlalchemy import update

import thiele
from tests.support.votes import BOARD, DUES, answer, counted, open_meeting
from thiele.store.database import Database
from thiele.store.tables import CommitteeRow

CHAIR = {
    "name": "Chair",
    "kind": "ranking",
    "candidates": ["Ann", "<b>Bo"],
    "terms": {"size": 1, "rule": "stv"},
}
SHED = {"name": "Build a shed", "motion": {}}


def held(api, questions, ballots, voters=6, **details):
    """The closed meeting's path, its questions, its shared link and the receipts."""
    path, tokens = open_meeting(api, voters, questions, receipts=True, **details)
    receipts = [answer(api, token, *ballot).json() for token, ballot in zip(tokens, ballots)]
    api.post(f"{path}/close")
    return path, counted(api, path), api.post(f"{path}/share").json()["url"], receipts


def decisions(page):
    return [each.strip() for each in re.findall(r'class="decision [\w-]+">([^<]*)', page.text)]


@pytest.fixture
def meeting(api):
    ballots = [(["ash", "oak"], {"ranking": ["<b>Bo"]}, "yes", shed) for shed in ("yes", "no") * 2]
    return held(api, (BOARD, CHAIR, DUES, SHED), ballots, quorum="1/2")


def test_one_link_publishes_every_question_and_no_id_of_the_owners(api, meeting):
    path, questions, link, receipts = meeting
    page = api.get(link)
    summary = re.search(r'(?s)id="summary".*?</ol>', page.text)[0]
    assert [name in summary for name in ("ash", "elm", "&lt;b&gt;Bo")] == [True, False, True]
    assert decisions(page)[2:] == ["Carried", "Rejected"]
    for said in (
        "4 of 6 invited",
        "The quorum was reached",
        "a tie does not carry",
        "Only 4 people",
    ):
        assert said in page.text
    ids = re.findall(r' id="([^"]+)"', page.text)
    assert len(ids) == len(set(ids))

    record = api.get(f"{link}/record.json").json()
    assert thiele.verdict(record)["announcement_sha256"] in page.text
    saved = api.get(f"{link}/result.html")
    assert json.loads(re.search(r'id="record">(.*?)</script>', saved.text, re.DOTALL)[1]) == record
    assert (decisions(saved), link in saved.text) == (decisions(page), False)

    of_chair = api.get(f"{link}/questions/2")
    assert f'href="{link}"' in of_chair.text
    assert "hold the whole meeting" in of_chair.text
    assert "Ann" in api.get(f"{link}/questions/2/stages.csv").text
    secrets = [path[-32:], *(q[id_] for q in questions for id_ in ("election_id", "committee_id"))]
    for public in (page, saved, of_chair, api.get(receipts[0]["receipts_url"])):
        assert [each for each in secrets if each and each in public.text] == []

    own = api.get(f"{path.removeprefix('/v1')}/result")
    assert decisions(own) == decisions(page)
    assert f"/runs/{questions[0]['committee_id']}" in own.text
    for missing in ("questions/3", "questions/0", "questions/x", "result.csv"):
        assert api.get(f"{link}/{missing}").status_code == 404
    api.delete(f"{path}/share")
    for revoked in ("", "/record.json", "/questions/1", "/questions/1/result.csv"):
        assert api.get(link + revoked).status_code == 404


def test_the_receipts_list_every_answer_and_each_question_has_its_files(api, meeting):
    *_, [receipt, *_] = meeting
    url = receipt["receipts_url"]
    row = re.search(rf"{receipt['receipt']}.*?</tr>", api.get(url).text, re.DOTALL)[0]
    answers = [
        re.sub(r"<[^>]*>", "", each).strip() for each in re.findall(r"(?s)<dd>(.*?)</dd>", row)
    ]
    assert answers == ["ash · oak", "&lt;b&gt;Bo", "Yes", "Yes"]
    of_the_shed = api.get(f"{url}/questions/4/ballots.json").json()
    assert {"voter": receipt["receipt"], "approves": ["yes"]} in of_the_shed["ballots"]
    assert api.get(f"{url}/ballots.csv").status_code == 404


@pytest.mark.parametrize(
    ("status", "said", "of_the_files"),
    [("queued", "Still being counted", 409), ("failed", "Could not be counted", 200)],
)
def test_a_question_without_a_count_says_so_and_breaks_no_other(
    api, server, meeting, status, said, of_the_files
):
    _, questions, link, _ = meeting
    database = Database(server.database_url)
    with database.writing() as session:
        run = update(CommitteeRow).where(CommitteeRow.id == questions[1]["committee_id"])
        session.execute(run.values(status=status))
    database.close()
    assert decisions(api.get(link))[1:3] == [said, "Carried"]
    assert ('id="no-record"' in api.get(f"{link}/questions/1").text) == (status == "queued")
    for file in ("record.json", "result.html", "questions/1/result.html"):
        assert api.get(f"{link}/{file}").status_code == of_the_files


def test_a_motion_without_a_quorum_is_not_decided(api):
    voters = [{"weight": "5/2"}, {"weight": 3}]
    _, _, link, _ = held(api, [DUES], [["yes"]], voters, quorum="1/2")
    page = api.get(link)
    assert (decisions(page), "By weight, 2.5 of 5.5." in page.text) == (["No quorum"], True)


def test_a_single_election_shows_its_runs_page_with_the_amendments(api):
    path, [token] = open_meeting(api, 1, [BOARD], language="de", name="Board")
    own = f"{path.removeprefix('/v1')}/result"
    assert "has no result yet" in api.get(own, headers={"Accept": "text/html"}).text
    api.post(f"{path}/amendments", json={"withdraw": "elm"}).raise_for_status()
    answer(api, token, ["ash"])
    api.post(f"{path}/close")
    [question] = counted(api, path)
    page = api.get(api.post(f"{path}/share").json()["url"]).text
    assert all(each in page for each in ('id="announced"', 'id="amendments"', 'lang="de"'))
    assert api.get(own).headers["location"] == f"/runs/{question['committee_id']}"


def test_a_single_election_says_that_it_missed_its_quorum(api):
    _, _, link, _ = held(api, [BOARD], [[["ash"]]], 3, quorum="1/2", name="Board")
    assert "The quorum was not reached" in api.get(link).text
