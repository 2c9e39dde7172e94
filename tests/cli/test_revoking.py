from tests.support.keys import create_keys
from tests.support.runs import SMALL
from tests.support.servers import Server
from tests.support.votes import cast, open_vote
from thiele.cli.main import main
from thiele.store import committees
from thiele.store.database import Database
from thiele.store.tables import ExplanationRow


def test_revoking_closes_receipts_and_cancels_explanations(tmp_path, monkeypatch, capsys):
    database_url = f"sqlite:///{tmp_path}/t.db"
    monkeypatch.setenv("THIELE_DATABASE_URL", database_url)

    def revoke(*arguments):
        assert main(["keys", "revoke", *arguments]) == 0
        return capsys.readouterr().out

    with Server(database_url, tmp_path, workers=0) as server:
        api, owners, votes, lists = server.client, ("north", "south"), {}, {}
        keys, database = create_keys(server, *owners), Database(database_url)
        for owner, key in zip(owners, keys, strict=True):
            api.headers["Authorization"] = f"Bearer {key}"
            open_vote(api)
            votes[owner] = open_vote(api, poll={"receipts": True})
            lists[owner] = cast(api, votes[owner][1][0], "ash").json()["receipts_url"]
            run = api.post("/v1/committees", json=SMALL).json()
            with database.writing() as session:
                session.add(ExplanationRow(committee_id=run["id"], compare=False))

        assert revoke("north").endswith("closed 1 public list of receipts\n")
        assert revoke("south", "--keys-only") == "revoked 1 key of south\n"
        assert [api.get(lists[owner]).status_code for owner in owners] == [404, 200]
        with database.reading() as session:
            left = [len(committees.unfinished_explanations(session, each)) for each in owners]
        database.close()
        assert left == [0, 1]

        path, tokens = votes["north"]
        late = cast(api, tokens[1], "elm").json()
        assert late["receipt"]
        api.headers["Authorization"] = f"Bearer {create_keys(server, 'north')[0]}"
        api.post(f"{path}/close").raise_for_status()
        paper = api.get(f"/v1/votes/{tokens[2]}").json()
        assert paper["receipts"]
        for url in filter(None, (lists["north"], late["receipts_url"], paper["receipts_url"])):
            assert [api.get(url + file).status_code for file in ("", "/ballots.csv")] == [404, 404]
        assert "receipts" not in revoke("north")
