from datetime import UTC, datetime, timedelta

from tests.support.javascript import agreed_outcome
from tests.support.servers import eventually

CANDIDATES = ["ash", "elm", "oak"]


def open_vote(api, voters=5, poll=None, **election):
    """The election's path, and the voters' tokens."""
    created = api.post("/v1/elections", json={"state": "open", "candidates": CANDIDATES} | election)
    path = f"/v1/elections/{created.json()['id']}"
    if poll is not None:
        api.post(f"{path}/poll", json=poll).raise_for_status()
    invited = {"count": voters} if isinstance(voters, int) else {"voters": voters}
    answer = api.post(f"{path}/invitations", json=invited)
    assert answer.status_code == 201, answer.text
    return path, [each["token"] for each in answer.json()["items"]]


def cast(api, token, *approves, **more):
    return api.post(f"/v1/votes/{token}", json={"approves": approves} | more)


def count_of(api, path):
    run = eventually(lambda: api.get(f"{path}/poll").json()["committee_id"])
    return api.get(f"/v1/committees/{run}?wait=60").json()


def in_seconds(seconds):
    return (datetime.now(UTC) + timedelta(seconds=seconds)).isoformat()


def close_soon(api, path, seconds):
    """Sets a closing time. On a busy machine it can pass on its way, and then a later one is set."""
    for delay in (seconds, 4 * seconds, 16 * seconds):
        answer = api.post(f"{path}/poll", json={"closes_at": in_seconds(delay)})
        if answer.status_code != 422:
            break
    answer.raise_for_status()


BOARD = {"name": "Board", "candidates": CANDIDATES, "terms": {"size": 2}}
DUES = {"name": "Raise the dues", "motion": {"threshold": "2/3"}}


def draft(api, questions=(BOARD, DUES), **details):
    """The meeting's path."""
    body = {"name": "Annual meeting", "questions": list(questions)} | details
    created = api.post("/v1/meetings", json=body)
    assert created.status_code == 201, created.text
    return created.headers["location"]


def invite(api, path, voters):
    """The tokens of so many new voters, or of these."""
    invited = {"count": voters} if isinstance(voters, int) else {"voters": voters}
    answer = api.post(f"{path}/invitations", json=invited)
    assert answer.status_code == 201, answer.text
    return [each["token"] for each in answer.json()["items"]]


def open_meeting(api, voters=5, questions=(BOARD, DUES), **details):
    """The meeting's path, and the voters' tokens."""
    path = draft(api, questions, **details)
    return path, invite(api, path, voters)


def answer(api, token, *answers, **more):
    """Cast a meeting's ballot. A word stands for a motion's choice."""
    listed = [{"choice": each} if isinstance(each, str) else each for each in answers]
    return api.post(f"/v1/votes/{token}", json={"answers": listed} | more)


def counted(api, path):
    """The closed meeting's questions, once each count has ended, with the `members` of each."""

    def settled():
        questions = api.get(path).json()["questions"]
        is_settled = all(q["committee_id"] or q["outcome"] or q["error"] for q in questions)
        return is_settled and questions

    questions = eventually(settled)
    for question in questions:
        if run_id := question["committee_id"]:
            run = api.get(f"/v1/committees/{run_id}?wait=60").json()
            assert (run["status"], run["announced"]) == ("succeeded", True), run["error"]
            question["members"] = run["result"]["members"]
    return questions


def checked_record(api, path):
    """The verdict that both verifiers give on the meeting's record."""
    outcome = agreed_outcome(api.get(f"{path}/record").raise_for_status().content)
    assert outcome["valid"], outcome
    assert outcome["verdict"]["announcement_sha256"] == api.get(path).json()["announcement_sha256"]
    return outcome["verdict"]
