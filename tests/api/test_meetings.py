import csv
import io
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.votes import (
    BOARD,
    CANDIDATES,
    DUES,
    answer,
    cast,
    checked_record,
    count_of,
    counted,
    draft,
    in_seconds,
    invite,
    open_meeting,
    open_vote,
)
from thiele.api.schemas import meetings as schemas

PROJECTS = [{"id": "shed", "cost": 60.5}, {"id": "pond", "cost": 50}, {"id": "gate", "cost": 30}]
EVERY_KIND = [
    BOARD | {"max_approvals": 2, "terms": {"size": 2, "time_limit": 1.5, "gap": 0.01}},
    {
        "name": "Treasurer",
        "kind": "ranking",
        "candidates": CANDIDATES,
        "terms": {"size": 1, "rule": "meek", "tie_seed": "3 May"},
    },
    {
        "name": "Outing",
        "kind": "utility",
        "candidates": CANDIDATES,
        "max_score": 5,
        "terms": {"size": 1},
    },
    {
        "name": "Projects",
        "candidates": PROJECTS,
        "unit": "EUR",
        "terms": {"budget": 100.5, "rule": "equal-shares"},
    },
    DUES,
]
ANSWERS = [["ash", "oak"], {"ranking": ["elm", "ash"]}, {"scores": {"oak": 5}}, ["pond"], "yes"]


def amend(api, path, **change):
    return api.post(f"{path}/amendments", json=change)


def pointers(refusal):
    assert refusal.status_code == 422, refusal.text
    return [each["pointer"] for each in refusal.json()["errors"]]


def test_a_draft_can_be_read_changed_and_sent_back(api):
    voters = [
        {"label": "Jo", "email": "jo@example.org", "weight": 1.5},
        {"email": "JO@example.org"},
    ]
    details = {"quorum": 0.25, "language": "pl", "closes_at": "2999-01-01T12:00:00+02:00"}
    path = draft(api, EVERY_KIND, voters=voters, receipts=True, **details)
    first = api.get(path).json()
    assert set(first) == set(schemas.Meeting.model_fields)
    assert (first["state"], first["quorum"], first["receipts_url"]) == ("draft", "1/4", None)
    assert "repeated-address" in [each["code"] for each in first["notices"]]
    assert api.put(path, json=first).json() == first

    first["questions"][0]["candidates"][0]["name"] = "Ash Tree"
    assert api.put(path, json=first | {"quorum": 2}).status_code == 422
    assert api.get(path).json()["questions"][0]["candidates"][0]["name"] == "ash"
    assert api.put(path, json=first).json() == api.get(path).json() == first
    assert first["id"] in [m["id"] for m in api.get("/v1/meetings?state=draft").json()["items"]]
    for route in ("close", "share", "reminders"):
        assert api.post(f"{path}/{route}").status_code == 409
    assert amend(api, path, question=0, withdraw="ash").status_code == 409

    links = api.post(f"{path}/invitations?format=csv")
    rows = [
        (r["name"], r["email"], r["weight"])
        for r in csv.DictReader(io.StringIO(links.text.lstrip("\ufeff")))
    ]
    assert rows == [("Jo", "jo@example.org", "1.5"), ("JO@example.org", "JO@example.org", "1")]
    assert api.put(path, json=first).status_code == 409
    assert api.post(f"{draft(api, [])}/invitations", json={"count": 1}).status_code == 409


def test_a_fault_in_a_draft_is_named_with_its_place(api):
    def second(question):
        return {"questions": [DUES, question]}

    for body, places in [
        ({"name": " "}, ["name"]),
        ({"quorum": 0}, ["quorum"]),
        ({"language": "tlh"}, ["language"]),
        ({"closes_at": in_seconds(-1)}, ["closes_at"]),
        ({"voters": [{}, {"email": "jo@example.org\nBcc: x@example.org"}]}, ["voters/1/email"]),
        ({"voters": [{"label": "a"}, {"label": "a"}]}, ["voters/1"]),
        (second("Board"), ["questions/1"]),
        (second({"name": "Board"}), ["questions/1/candidates"]),
        (second(BOARD | {"seats": 1, "rule": "pav"}), ["questions/1/seats", "questions/1/rule"]),
        (second(BOARD | {"kind": "cost"}), ["questions/1/kind"]),
        (second(BOARD | {"terms": None}), ["questions/1/terms/size"]),
        (second(BOARD | {"terms": {"size": 4}}), ["questions/1/terms/size"]),
        (second(BOARD | {"terms": {"seats": 1}}), ["questions/1/terms/seats"]),
        (second(BOARD | {"terms": {"size": 1, "exclude": ["yew"]}}), ["questions/1/terms/exclude"]),
        (
            second(BOARD | {"candidates": [{"id": "a", "cost": -1}]}),
            ["questions/1/candidates/0/cost"],
        ),
        (second(DUES | {"terms": {"size": 1}}), ["questions/1/terms"]),
        (second(DUES | {"motion": {"threshold": "3/2"}}), ["questions/1/motion/threshold"]),
        (second(DUES | {"motion": {"majority": 1}}), ["questions/1/motion/majority"]),
    ]:
        refusal = api.post("/v1/meetings", json={"name": "Meeting"} | body)
        assert pointers(refusal) == [f"#/{place}" for place in places], refusal.text


@pytest.mark.mainly_on("sqlite", "postgresql")
def test_every_kind_of_question_from_the_ballot_to_the_record_and_next_years_copy(api):
    path = draft(api, EVERY_KIND, receipts=True, organiser="Allotments", quorum="1/2")
    drafted = api.get(path).json()["questions"]
    tokens = invite(api, path, 3)
    for number, bad in enumerate(
        [CANDIDATES, {"ranking": [["ash", "elm"]]}, {"scores": {"oak": 6}}, {}, "perhaps"]
    ):
        refusal = answer(api, tokens[0], *ANSWERS[:number], bad, *ANSWERS[number + 1 :])
        assert pointers(refusal)[0].startswith(f"#/answers/{number}")
    for answers in (ANSWERS[:-1], [*ANSWERS, "no"], []):
        assert pointers(answer(api, tokens[0], *answers)) == ["#/answers"]
    assert cast(api, tokens[0], "ash").status_code == 422

    first = answer(api, tokens[0], *ANSWERS, nonce="n" * 22).json()["receipt"]
    assert answer(api, tokens[0], *ANSWERS, nonce="n" * 22).json()["receipt"] == first
    assert answer(api, tokens[1], *ANSWERS, nonce="n" * 22).status_code == 422
    with ThreadPoolExecutor(4) as pool:
        statuses = pool.map(lambda _: answer(api, tokens[1], *ANSWERS).status_code, range(4))
    assert Counter(statuses) == {201: 1, 409: 3}
    boxes = [f"/v1/elections/{each['election_id']}" for each in api.get(path).json()["questions"]]
    assert [api.get(box).json()["voter_count"] for box in boxes] == [2] * 5

    assert api.get(f"{path}/record").status_code == 409
    assert [api.post(f"{path}/close").json()["state"] for _ in range(2)] == ["closed"] * 2
    assert answer(api, tokens[2], *ANSWERS).status_code == 409
    *elected, motion = counted(api, path)
    assert [each["members"] for each in elected] == [["ash", "oak"], ["elm"], ["oak"], ["pond"]]
    assert (motion["outcome"], motion["votes"]["yes"]) == ("carried", 2)
    assert len(checked_record(api, path)["receipts"]) == 2

    copy = api.post(f"{path}/copy").json()
    assert (copy["state"], copy["organiser"], len(copy["voters"])) == ("draft", "Allotments", 3)
    again = f"/v1/meetings/{copy['id']}"
    assert [each["name"] for each in copy["questions"]] == [each["name"] for each in drafted]
    api.post(f"{again}/invitations").raise_for_status()
    old, new = (api.get(each).json()["announcement"] for each in (path, again))
    assert old["vote"] != new["vote"]
    assert old == new | {"vote": old["vote"]}

    assert api.delete(path).status_code == 204
    gone = [path, *boxes, f"/v1/votes/{tokens[0]}", f"/v1/committees/{elected[0]['committee_id']}"]
    assert {api.get(each).status_code for each in gone} == {404}


def test_amendments_are_shown_and_recorded_and_the_count_is_the_announced_one(api):
    path, tokens = open_meeting(api, 4, EVERY_KIND, receipts=True, quorum="1/2")
    announced = api.get(path).json()["announcement_sha256"]
    answer(api, tokens[0], *ANSWERS).raise_for_status()
    changes = [
        {"question": 0, "rename": {"id": "oak", "name": "Oak Tree"}},
        *({"question": n, "withdraw": id_} for n, id_ in enumerate(["ash", "elm", "oak", "pond"])),
        {"remove_voter": "Voter 4"},
    ]
    for change in changes:
        assert amend(api, path, **change).status_code == 201
    for change, status in [
        ({}, 422),
        ({"withdraw": "elm"}, 422),
        ({"question": 5, "withdraw": "elm"}, 422),
        ({"question": 4, "withdraw": "no"}, 422),
        ({"question": 4, "rename": {"id": "yes", "name": "No"}}, 422),
        ({"question": 0, "withdraw": "yew"}, 422),
        ({"question": 0, "withdraw": "ash"}, 409),
        ({"question": 0, "withdraw": "elm"}, 422),
        ({"question": 0, "rename": {"id": "elm", "name": "Oak Tree"}}, 422),
        ({"question": 0, "rename": {"id": "elm", "name": " "}}, 422),
        ({"remove_voter": "Voter 1"}, 409),
        ({"remove_voter": "Voter 4"}, 422),
    ]:
        assert amend(api, path, **change).status_code == status, change

    paper = api.get(f"/v1/votes/{tokens[1]}").json()
    assert all(each.pop("at") for each in paper["amendments"])
    assert paper["amendments"] == [*changes[:-1], {"remove_voter": {"weight": 1}}]
    assert paper["announcement_sha256"] == announced
    assert paper["questions"][0]["candidates"][2]["name"] == "Oak Tree"
    assert paper["questions"][0]["terms"]["exclude"] == ["ash"]
    assert answer(api, tokens[3], *ANSWERS).status_code == 404
    # This voter's page was open before the withdrawals, and their other marks must still count.
    late = [["ash", "elm"], ANSWERS[1], {"scores": {"oak": 5, "elm": 1}}, ["pond", "gate"], "no"]
    assert answer(api, tokens[1], *late).status_code == 201

    api.post(f"{path}/close")
    assert amend(api, path, question=1, withdraw="oak").status_code == 409
    members = [each.get("members") for each in counted(api, path)]
    assert members == [["elm", "oak"], ["ash"], ["elm"], ["gate"], None]
    assert checked_record(api, path)["announcement_sha256"] == announced


def test_a_withdrawal_leaves_no_trace_of_who_voted_before_it(api):
    borda = {"name": "Chair", "kind": "ranking", "candidates": list("wab")}
    board = BOARD | {"min_approvals": 1, "terms": {"size": 1}}
    path, tokens = open_meeting(api, 7, [borda | {"terms": {"size": 1, "rule": "av"}}, board])
    for token in tokens[:4]:
        answer(api, token, {"ranking": ["w", "a"]}, ["ash", "oak"]).raise_for_status()
    for number, id_ in enumerate(["w", "ash"]):
        amend(api, path, question=number, withdraw=id_).raise_for_status()
    for token in tokens[4:]:
        answer(api, token, {"ranking": ["b"]}, ["oak"]).raise_for_status()
    api.post(f"{path}/close")
    chair, seat = counted(api, path)
    assert chair["members"] == ["a"]
    ballots = [
        api.get(f"/v1/elections/{each['election_id']}/export").json()["ballots"]
        for each in (chair, seat)
    ]
    assert ballots == [
        [{"ranking": ["b", "a"], "count": 3}, {"ranking": ["a", "b"], "count": 4}],
        [{"approves": ["oak"], "count": 7}],
    ]
    assert checked_record(api, path)["fully_proved"]
    assert not any(
        "exclude" in each["terms"] for each in api.post(f"{path}/copy").json()["questions"]
    )


def test_a_reminder_adds_a_link_and_a_replacement_ends_them_all(api):
    path, first = open_meeting(api, 3, [DUES])

    def links(route, **body):
        made = api.post(f"{path}/{route}", json=body).raise_for_status().json()["items"]
        return {each["label"]: each["token"] for each in made}

    answer(api, first[0], "yes")
    second = links("reminders")
    assert list(second) == ["Voter 2", "Voter 3"]
    assert api.post(f"{path}/reminders", json={"labels": ["Voter 1"]}).status_code == 409
    assert [answer(api, each, "no").status_code for each in (first[1], second["Voter 2"])] == [
        201,
        409,
    ]
    third = links("invitations/replacements", all_unused=True)
    tries = (first[2], second["Voter 3"], third["Voter 3"])
    assert [answer(api, each, "no").status_code for each in tries] == [404, 404, 201]
    assert links("reminders") == {}
    assert [api.get(path).json()[name] for name in ("invited", "voted", "replaced")] == [3, 3, 1]
    refusal = api.post(
        f"{path}/invitations", json={"voters": [{"email": "a@b.example"}], "send": True}
    )
    assert "THIELE_SMTP_URL" in refusal.json()["detail"]
    assert api.get(path).json()["invited"] == 3


def test_the_clock_closes_a_meeting_also_if_nobody_voted(api):
    (path, tokens), (deserted, _) = (open_meeting(api, quorum="1/5") for _ in range(2))
    answer(api, tokens[0], ["elm", "oak"], "yes")
    assert api.post(f"{deserted}/close").status_code == 409
    for each in (path, deserted):
        # On a busy machine a closing time can pass on its way.
        moves = (api.patch(each, json={"closes_at": in_seconds(delay)}) for delay in (0.3, 2, 16))
        assert any(move.is_success for move in moves)
    board, dues = counted(api, path)
    assert (board["members"], dues["outcome"]) == (["elm", "oak"], "carried")
    assert answer(api, tokens[1], ["ash"], "no").status_code == 409
    assert api.patch(path, json={"closes_at": None}).status_code == 409
    board, dues = counted(api, deserted)
    assert (board["error"], dues["outcome"]) == ("nobody voted", "no-quorum")
    checked_record(api, deserted)


def test_sharing_leads_voters_to_the_result_until_it_is_revoked(api):
    path, tokens = open_meeting(api, 2, [DUES, DUES])
    answer(api, tokens[0], "yes", "no")
    assert api.post(f"{path}/share").status_code == 409
    assert api.patch(path, json={"name": "Ours"}).json()["name"] == "Ours"
    api.post(f"{path}/close")
    paper = f"/v1/votes/{tokens[1]}"
    assert [api.get(paper).json()[name] for name in ("name", "result_url")] == [
        "Annual meeting",
        None,
    ]
    link = api.post(f"{path}/share").json()
    assert api.post(f"{path}/share").json() == link
    assert api.get(paper).json()["result_url"] == link["public_url"]
    assert api.get(f"{link['url']}/record.json").content == api.get(f"{path}/record").content
    api.delete(f"{path}/share")
    assert api.get(f"{link['url']}/record.json").status_code == 404
    assert api.get(paper).json()["result_url"] is None


def test_an_elections_routes_cannot_change_or_show_one_question_of_several(api):
    path, tokens = open_meeting(api)
    answer(api, tokens[0], ["ash"], "yes")
    before = api.get(path).json()
    for question in before["questions"]:
        box, member = f"/v1/elections/{question['election_id']}", question["candidates"][0]["id"]
        for route, body in [
            ("ballots", {"ballots": [[member]]}),
            ("close", None),
            ("poll", {"closes_at": in_seconds(600)}),
            ("invitations", {"count": 1}),
            ("invitations/replacements", {"all_unused": True}),
            ("evaluations", {"members": [member]}),
            ("comparisons", {"size": 1}),
            ("audits", {"members": [member]}),
        ]:
            assert api.post(f"{box}/{route}", json=body).status_code == 409, route
        run = api.post("/v1/committees", json={"election_id": question["election_id"], "size": 1})
        assert {each.status_code for each in (run, api.get(f"{box}/export"), api.delete(box))} == {
            409
        }
        assert api.get(f"{box}/poll").json()["meeting_id"] == before["id"]
    assert api.get(path).json() == before


def test_an_elections_poll_is_a_meeting_with_one_question(api):
    election, tokens = open_vote(api, 3, {"terms": {"size": 1}}, name="Chair")
    path = election.replace("elections", "meetings")
    assert (api.get(path).json()["name"], api.get(path).json()["invited"]) == ("Chair", 3)
    cast(api, tokens[0], "ash")
    [reminder] = api.post(f"{path}/reminders", json={"labels": ["Voter 2"]}).json()["items"]
    answer(api, reminder["token"], ["ash", "oak"]).raise_for_status()
    assert amend(api, path, withdraw="ash").status_code == 201
    api.post(f"{path}/close")
    assert count_of(api, election)["result"]["members"] == ["oak"]
    checked_record(api, path)
    assert api.post(f"{path}/copy").json()["questions"][0]["terms"]["size"] == 1
    api.delete(election)
    assert api.get(path).status_code == 404
