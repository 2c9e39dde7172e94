import html
import re
import secrets

import pytest

from tests.support.elections import LUNCH
from tests.support.runs import SMALL
from tests.support.votes import CANDIDATES, cast, open_vote
from thiele.store import searching
from thiele.store.database import Database
from thiele.store.tables import DEFAULT_OWNER, CommitteeRow

OPEN = {"state": "open", "candidates": CANDIDATES}


@pytest.fixture
def tag():
    """A word that sets a test's elections apart from the others on the shared server."""
    return secrets.token_hex(6)


@pytest.fixture
def database(server):
    assert server.url
    opened = Database(server.database_url)
    yield opened
    opened.close()


def create(api, name, election=LUNCH):
    return api.post("/v1/elections", json=election | {"name": name}).headers["location"]


def found(api, **filters):
    return [each["name"] for each in api.get("/v1/elections", params=filters).json()["items"]]


def names_on(page):
    return list(map(html.unescape, re.findall(r"<strong><bdi>(.*?)</bdi>", page.text)))


def link(page, text):
    return html.unescape(re.search(f'href="([^"]+)">{text}', page.text)[1])


def test_a_search_ignores_case_and_has_no_wildcards(api, tag):
    names = [f"{tag} {each}" for each in ("ŁÓDŹ Straße", "İzmir ΟΔΟΣ", "100% <b>", "a_b", "axb")]
    for name in names:
        create(api, name)
    wanted = {"strasse łódź": [0], "izmir οδος": [1], "%": [2], "_": [3], "\\": [], "\0": []}
    for words, positions in wanted.items():
        expected, query = [names[at] for at in positions], f"{words} {tag.upper()}"
        assert found(api, q=query) == expected
        assert names_on(api.get("/", params={"q": query})) == expected
    assert "<b>" not in api.get("/", params={"q": '"><b>'}).text + api.get(f"/?q={tag}").text


def test_filters_combine_and_unknown_values_are_refused(api, tag):
    create(api, f"{tag} closed")
    create(api, f"{tag} open", OPEN)
    create(api, f"{tag} ranked", OPEN | {"kind": "ranking"})
    assert found(api, q=tag, state="closed") == [f"{tag} closed"]
    assert found(api, q=tag, state="open", kind="approval") == [f"{tag} open"]
    assert found(api, kind="ranking", limit=1) == [f"{tag} ranked"]
    assert names_on(api.get(f"/?q={tag}&state=&kind=ranking")) == [f"{tag} ranked"]
    for name in ("state", "kind"):
        assert api.get(f"/v1/elections?{name}=x").json()["errors"][0]["parameter"] == name
        page = api.get(f"/?{name}=x", headers={"Accept": "text/html"})
        assert (page.status_code, "is not one of" in page.text) == (422, True)
        assert page.headers["content-type"].startswith("text/html")
    assert api.get(f"/v1/elections?q={tag}&cursor=x").status_code == 422


def test_a_search_reaches_past_the_first_page_and_open_votes_come_first(api, tag):
    _, tokens = open_vote(api, name=f"{tag} vote")
    cast(api, tokens[0], "ash")
    names = [f"{tag} & {number}" for number in range(22)]
    for name in names:
        create(api, name)
    home = api.get("/").text
    assert home.index(f"{tag} vote") < home.index("1 of 5 has voted") < home.index('id="drop"')
    first = api.get("/", params={"q": tag})
    second = api.get(link(first, "Older elections"))
    assert names_on(first) + names_on(second) == [f"{tag} vote", *reversed(names)]
    assert "Older elections" not in second.text
    cursor = api.get(f"/v1/elections?q={tag}&limit=21").json()["next_cursor"]
    assert found(api, q=tag, cursor=cursor) == [names[0], f"{tag} vote"]


def test_a_search_reads_on_through_batches_and_only_for_its_owner(api, database, tag, monkeypatch):
    monkeypatch.setattr(searching, "_NAMES_AT_ONCE", 2)
    for name in (tag, "other", "other", "other", tag):
        create(api, name)
    with database.reading() as session:
        for owner, count in ((DEFAULT_OWNER, 2), ("stranger", 0)):
            rows, _ = searching.elections_found(
                session, owner, searching.Filters(text=tag), None, 5
            )
            assert len(rows) == count


def test_runs_are_filtered_by_status(api):
    run = api.post("/v1/committees?wait=60", json=SMALL).json()
    path = f"/v1/committees?election_id={run['election_id']}&status="
    assert [each["id"] for each in api.get(path + "succeeded").json()["items"]] == [run["id"]]
    assert api.get(path + "failed").json()["items"] == []
    refusal = api.get(path + "done")
    assert (refusal.status_code, refusal.json()["errors"][0]["parameter"]) == (422, "status")


def test_exports_carry_the_new_name_while_open_and_after_closing(api, tag):
    path = create(api, "Old", OPEN | {"ballots": [["ash"]]})
    assert api.patch(path, json={"name": f"Zarząd {tag}"}).json()["name"] == f"Zarząd {tag}"
    api.post(f"{path}/ballots", json={"ballots": [["elm"]]}).raise_for_status()
    assert api.get(f"{path}/export").json()["name"] == f"Zarząd {tag}"
    closed = api.post(f"{path}/close").json()
    assert api.get(f"{path}/export").json()["name"] == f"Zarząd {tag}"
    assert api.patch(path, json={"name": tag}).json() == closed | {"name": tag}
    assert f"TITLE: {tag}" in api.get(f"{path}/export?format=preflib").text
    assert found(api, q=tag) == [tag]


def test_a_bad_name_is_refused(api):
    path = create(api, "Old")
    for body in ({}, {"name": " "}, {"name": 3}, {"name": "a\0"}, {"name": "a", "state": "open"}):
        assert api.patch(path, json=body).status_code == 422, body
    assert api.patch(path, json={"name": "a"}, headers={"Origin": "null"}).status_code == 403
    assert api.get(path).json()["name"] == "Old"


def test_a_renaming_keeps_the_titles_that_were_given(api, database):
    def title(run_id):
        with database.reading() as session:
            return session.get(CommitteeRow, run_id).title

    path = create(api, "Draft", OPEN)
    id_ = path.rpartition("/")[2]
    api.post(f"{path}/poll", json={"terms": {"size": 1}}).raise_for_status()
    api.patch(path, json={"name": "Announced"})
    [invitation] = api.post(f"{path}/invitations", json={"count": 1}).json()["items"]
    api.patch(path, json={"name": "Announced"})
    api.patch(path, json={"name": "During"})
    cast(api, invitation["token"], "ash")
    assert api.get(f"{path}/export").status_code == 409
    api.post(f"{path}/close")
    first = api.get(f"{path}/poll").json()["committee_id"]
    api.patch(path, json={"name": "After"})
    second = api.post("/v1/committees", json={"election_id": id_, "size": 2}).json()["id"]
    assert title(second) is None
    api.patch(path, json={"name": "Last"})
    titles = [api.get(f"{path}/poll").json()["announcement"]["title"], title(first), title(second)]
    assert titles == ["Announced", "During", "After"]
    page = api.get(f"/elections/{id_}").text
    assert re.findall(r'/runs/(\w+)">[^<]*</a>\s*<span class="badge">Announced', page) == [first]
