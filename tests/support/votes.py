from datetime import UTC, datetime, timedelta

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
