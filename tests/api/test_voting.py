import re
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

import thiele
from tests.support.servers import eventually
from tests.support.votes import CANDIDATES, cast, close_soon, count_of, in_seconds, open_vote
from thiele.api.handling.links import Address
from thiele.api.schemas import voting as schemas
from thiele.api.voting import secrecy
from thiele.base.notices import texts
from thiele.base.settings import Settings
from thiele.store.weights import Weights

NONCE = "n" * 22


@pytest.mark.mainly_on("sqlite", "postgresql")
def test_a_vote_from_invitations_to_its_announced_count(api):
    voters = [{"label": "a", "weight": "5/2"}, {"label": "b"}, {"label": "c"}, {"label": "d"}]
    path, tokens = open_vote(api, voters, {"terms": {"size": 1, "priority": ["oak"]}})
    paper = api.get(f"/v1/votes/{tokens[0]}").json()
    assert set(paper) == set(schemas.Paper.model_fields)
    assert (paper["weight"], paper["voted"], paper["tie_order"]) == (
        "5/2",
        False,
        ["oak", "ash", "elm"],
    )
    assert path[-32:] not in str(paper)
    for token, choice in zip(tokens, ("elm", "ash", "ash")):
        assert [cast(api, token, choice).status_code for _ in range(2)] == [201, 409]
    assert [
        each["label"] for each in api.get(f"{path}/invitations?voted=false").json()["items"]
    ] == ["d"]
    poll = api.get(f"{path}/poll").json()
    assert set(poll) == set(schemas.Poll.model_fields)
    assert (poll["invited"], poll["voted"], "Only 3 people" in poll["warnings"][0]) == (4, 3, True)

    assert [api.post(f"{path}/close").status_code for _ in range(2)] == [200, 200]
    assert count_of(api, path)["result"]["members"] == ["elm"]
    assert len(api.get("/v1/committees", params={"election_id": path[-32:]}).json()["items"]) == 1
    assert cast(api, tokens[3], "oak").status_code == 409
    assert api.get(f"{path}/export").json()["ballots"] == [
        {"approves": ["ash"]},
        {"approves": ["ash"]},
        {"approves": ["elm"], "weight": "5/2"},
    ]
    other = api.post("/v1/committees?wait=60", json={"election_id": path[-32:], "size": 2}).json()
    assert "not the count that was announced" in api.get(f"/runs/{other['id']}").text
    api.delete(path)
    assert api.get(f"/v1/votes/{tokens[0]}").status_code == 404


def test_nothing_shows_a_ballot_before_closing_or_adds_one_without_a_link(server, api):
    path, tokens = open_vote(api, poll={"receipts": True})
    receipt = cast(api, tokens[0], "ash").json()
    refused = [
        *(api.get(f"{path}/export?format={format}") for format in ("json", "csv", "preflib")),
        api.post("/v1/committees", json={"election_id": path[-32:], "size": 1}),
        api.post(f"{path}/evaluations", json={"members": ["ash"]}),
        api.post(f"{path}/ballots", json={"ballots": [["elm"]]}),
    ]
    assert {answer.status_code for answer in refused} == {409}
    assert "still open" in api.get(receipt["receipts_url"]).text
    assert api.get(receipt["receipts_url"] + "/ballots.json").status_code == 404
    seen = (
        api.get(path).text
        + api.get(f"{path}/invitations").text
        + api.get(path[3:]).text
        + server.log
    )
    assert not any(secret in seen for secret in (*tokens, receipt["receipt"]))


def test_what_is_published_does_not_depend_on_who_voted_what_or_when(api):
    published = []
    for choices in (["ash", "elm", "oak", "elm"], ["oak", "elm", "elm", "ash"]):
        path, tokens = open_vote(api, 4)
        for token, choice in zip(tokens, choices):
            cast(api, token, choice)
        api.post(f"{path}/close")
        routes = ("export", "export?format=csv", "invitations", "poll")
        published.append([api.get(f"{path}/{route}").text for route in routes])
    assert published[0] == published[1]


def test_receipts_add_up_to_the_certificates_election(api):
    path, tokens = open_vote(api, poll={"terms": {"size": 2}, "receipts": True})
    first = cast(api, tokens[0], "ash", "oak", nonce=NONCE).json()
    assert cast(api, tokens[0], "ash", "oak", nonce=NONCE).json()["receipt"] == first["receipt"]
    assert cast(api, tokens[0], "ash").json()["receipt"] is None
    # The same code must not take the place of the first ballot.
    assert cast(api, tokens[1], "elm", nonce=NONCE).status_code == 422
    second = cast(api, tokens[1]).json()
    api.post(f"{path}/close")
    assert cast(api, tokens[0], "ash", nonce=NONCE).json()["receipt"] == first["receipt"]
    listed = api.get(first["receipts_url"] + "/ballots.json").json()
    assert {each["voter"]: each["approves"] for each in listed["ballots"]} == {
        first["receipt"]: ["ash", "oak"],
        second["receipt"]: [],
    }
    as_csv = thiele.read(api.get(first["receipts_url"] + "/ballots.csv").content).election
    assert (
        thiele.parse_election(listed).sha256
        == as_csv.sha256
        == count_of(api, path)["election_sha256"]
    )


@pytest.mark.mainly_on("sqlite", "postgresql")
def test_one_link_under_a_race_casts_one_ballot(api):
    path, [token] = open_vote(api, 1)
    with ThreadPoolExecutor(8) as pool:
        statuses = pool.map(lambda _: cast(api, token, "ash").status_code, range(8))
    assert Counter(statuses) == {201: 1, 409: 7}
    assert api.get(path).json()["voter_count"] == 1


@pytest.mark.parametrize(
    ("election", "ballots"),
    [
        (
            {"max_approvals": 1},
            [{}, {"approves": ["yew"]}, {"approves": CANDIDATES}, {"ranking": ["ash"]}, "ash", None]
            + [{"approves": ["ash"], name: 2} for name in ("weight", "count", "voter", "nonce")],
        ),
        (
            {"kind": "ranking"},
            [{"ranking": ["ash", "ash"]}, {"ranking": [["ash", "elm"]]}, {"ranking": 1}],
        ),
        (
            {"kind": "utility"},
            [{"scores": {"ash": score}} for score in (11, -1, "1/3")] + [{"scores": ["ash"]}],
        ),
    ],
)
def test_a_refused_ballot_does_not_use_up_its_link(api, election, ballots):
    terms = {"size": 1, "rule": "stv" if election.get("kind") == "ranking" else "pav"}
    _, [token] = open_vote(api, 1, {"terms": terms}, **election)
    assert {api.post(f"/v1/votes/{token}", json=each).status_code for each in ballots} == {422}
    assert api.post(f"/v1/votes/{token}", content=b" " * 2**21).status_code == 413
    assert api.get(f"/v1/votes/{token}").json()["voted"] is False


def test_an_unused_link_can_be_replaced_and_that_is_recorded(api):
    path, tokens = open_vote(api, 3)
    cast(api, tokens[0], "ash")

    def replace(**body):
        return api.post(f"{path}/invitations/replacements", json=body)

    assert replace(labels=["Voter 2", "Voter 1"]).status_code == 409
    assert replace(labels=["nobody"]).status_code == replace().status_code == 422
    assert api.get(f"/v1/votes/{tokens[1]}").status_code == 200
    [new] = replace(labels=["Voter 2"]).json()["items"]
    assert [cast(api, token, "elm").status_code for token in (tokens[1], new["token"])] == [
        404,
        201,
    ]
    assert [each["label"] for each in replace(all_unused=True).json()["items"]] == ["Voter 3"]
    page = api.get(f"{path}/invitations?limit=2").json()
    rest = api.get(f"{path}/invitations", params={"cursor": page["next_cursor"]}).json()
    assert [len(each["replaced_at"]) for each in page["items"] + rest["items"]] == [0, 1, 1]


def test_invitations_need_an_open_election_with_no_other_ballots(api):
    for state in ("open", "closed"):
        election = {"state": state, "candidates": CANDIDATES, "ballots": [["ash"]]}
        id_ = api.post("/v1/elections", json=election).json()["id"]
        assert api.post(f"/v1/elections/{id_}/invitations", json={"count": 1}).status_code == 409
    path, _ = open_vote(api, [{"label": "a"}])
    for body, status in [
        ({"voters": [{"label": "b"}, {"label": "a"}]}, 409),
        ({"voters": [{"label": "b"}, {"label": "b"}]}, 422),
        ({"voters": [{"weight": 0}]}, 422),
        ({"voters": [{"weight": f"1/{10**90 + n}"} for n in range(9)]}, 413),
        ({"count": 100_000}, 413),
        ({"count": 1, "voters": [{}]}, 422),
    ]:
        assert api.post(f"{path}/invitations", json=body).status_code == status
    again = {"json": {"count": 2}, "headers": {"Idempotency-Key": path}}
    first, second = (api.post(f"{path}/invitations?format=csv", **again) for _ in range(2))
    assert (first.status_code, first.text.count("/vote/"), second.status_code) == (201, 2, 409)
    assert api.get(f"{path}/poll").json()["invited"] == 3


def test_terms_are_checked_beforehand_and_fixed_once_voting_opens(api):
    id_ = api.post("/v1/elections", json={"state": "open", "candidates": CANDIDATES}).json()["id"]
    path = f"/v1/elections/{id_}/poll"
    impossible = [{"candidates": ["ash"], "min": 1}, {"candidates": ["elm"], "min": 1}]
    for bad in (
        {"terms": {"size": 4}},
        {"terms": {"size": 1, "quotas": impossible}},
        {"terms": {"size": 1, "rule": "stv"}},
        {"terms": {"size": {}, "exclude": CANDIDATES}},
        {"closes_at": "2999-01-01T12:00"},
        {"closes_at": in_seconds(-1)},
        {"receipts": "yes"},
    ):
        assert api.post(path, json=bad).status_code == 422
    for size in (1, 2):
        assert api.post(path, json={"terms": {"size": size}}).json()["terms"]["size"] == size
    api.post(f"/v1/elections/{id_}/invitations", json={"count": 1})
    for change in ({"terms": {"size": 1}}, {"terms": None}, {"receipts": True}):
        assert api.post(path, json=change).status_code == 409
    moved = api.post(path, json={"terms": {"size": 2}, "closes_at": "2999-01-01T12:00+02:00"})
    assert moved.json()["closes_at"] == "2999-01-01T12:00:00+02:00"


def test_the_closing_time_closes_and_counts(api):
    (path, tokens), (deserted, _) = (open_vote(api, poll={"terms": {"size": 1}}) for _ in range(2))
    cast(api, tokens[0], "oak")
    assert api.post(f"{deserted}/close").status_code == 409
    for each in (path, deserted):
        close_soon(api, each, 1)
    assert count_of(api, path)["result"]["members"] == ["oak"]
    assert cast(api, tokens[1], "ash").status_code == 409
    assert eventually(lambda: api.get(f"{deserted}/poll").json()["error"]) == "nobody voted"
    assert "Nobody voted" in api.get(f"/meetings/{deserted[-32:]}").text


@pytest.mark.parametrize(
    ("weights", "warning"),
    [
        ({1: 5}, None),
        ({1: 4}, "Only 4 people"),
        ({1: 9, 7: 1}, r"1 of those .* \(7\)"),
        ({1: 5, 2: 5}, None),
    ],
)
def test_a_ballot_that_could_be_recognised_is_warned_of(weights, warning):
    counted = Weights({str(w): n for w, n in weights.items()})
    found = texts(secrecy.notices(counted, have_voted=True))
    assert [bool(re.match(warning, each)) for each in found] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("origin", "has_key", "warning"),
    [
        ("http://127.0.0.1:8000", True, "THIELE_PUBLIC_URL"),
        ("http://[::1]", True, "THIELE_PUBLIC_URL"),
        ("https://vote.example.org", False, "no key"),
        ("https://vote.example.org", True, None),
    ],
)
def test_a_link_that_others_cannot_use_is_warned_of(origin, has_key, warning):
    assert [warning in each for each in texts(Address(origin, has_key).notices)] == (
        [True] if warning else []
    )


def test_the_public_url_is_an_origin(monkeypatch):
    monkeypatch.setenv("THIELE_PUBLIC_URL", "https://vote.example.org/")
    assert Settings.from_environment().public_url == "https://vote.example.org"
    for bad in ("vote.example.org", "https://example.org/vote", "javascript://x"):
        monkeypatch.setenv("THIELE_PUBLIC_URL", bad)
        with pytest.raises(thiele.InvalidInput, match="THIELE_PUBLIC_URL"):
            Settings.from_environment()
