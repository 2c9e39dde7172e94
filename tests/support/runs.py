from tests.support.elections import LUNCH, hard_request
from tests.support.servers import eventually

SMALL = {"election": LUNCH, "size": 2}


def start_solving(api, **fields):
    """The path of a hard run, once a solver is at work on it."""
    path = api.post("/v1/committees", json=hard_request(**fields)).headers["location"]
    eventually(lambda: api.get(path).json()["progress"], 120)
    return path


def ended(api, path):
    committee = api.get(path, params={"wait": 60}).json()
    assert committee["status"] not in ("queued", "running")
    return committee


def succeeded(api, path):
    committee = ended(api, path)
    assert committee["status"] == "succeeded", committee
    assert api.get(f"{path}/certificate").json()["members"] == committee["result"]["members"]
    return committee
