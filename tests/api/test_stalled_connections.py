"""Peers that stall are dropped or give way, and peers that are slow or must wait are served."""

import json
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPResponse, IncompleteRead

import psutil
import pytest

from tests.support import large
from tests.support.runs import SMALL
from tests.support.servers import Server, eventually
from tests.support.stalls import CROWD, DESCRIPTORS, Scene, is_open, trickle


def started(folder, **settings):
    return Server(f"sqlite:///{folder}/t.db", folder, workers=0, **settings)


@pytest.fixture(scope="module")
def patient(tmp_path_factory):
    """No connection times out here, so one that is dropped has given way."""
    with started(tmp_path_factory.mktemp("patient"), stall_seconds=3600) as server:
        yield Scene(server)


@pytest.fixture(scope="module")
def hasty(tmp_path_factory):
    with started(tmp_path_factory.mktemp("hasty"), stall_seconds=2) as server:
        yield Scene(server)


def answer_on(connection):
    answer = HTTPResponse(connection)
    answer.begin()
    return answer


def warnings_of(server):
    lines = map(json.loads, server.log.splitlines())
    return [line for line in lines if line["level"] != "info"]


def dropped(server, reason):
    return sum(line.get(reason, 0) for line in warnings_of(server))


@pytest.mark.sampled(2)
@pytest.mark.parametrize(
    "kind", ["silent", "half a head", "half a body", "not reading a file", "idle after an answer"]
)
def test_a_crowd_that_stalls_gives_way_to_a_ballot(patient, kind):
    run = patient.api.post("/v1/committees", json=SMALL).headers["location"]
    with (
        patient.connect(patient.head("GET", f"{run}?wait=60")) as waiting,
        patient.crowd(patient.openings()[kind]) as crowd,
    ):
        patient.vote()
        # uvicorn closes an idle connection after five seconds, which a busy machine may take.
        assert any(map(is_open, crowd)) or kind == "idle after an answer"
        assert psutil.Process(patient.server.process.pid).num_fds() < DESCRIPTORS - 100
        assert patient.api.post("/v1/elections", json=large.points(500)).status_code == 201
        patient.api.post(f"{run}/cancel").raise_for_status()
        assert json.load(answer_on(waiting))["status"] == "cancelled"
    assert len(warnings_of(patient.server)) < 30


@pytest.mark.thorough
def test_more_good_requests_than_there_is_room_for_are_all_answered(patient):
    run = patient.api.post("/v1/committees", json=SMALL).headers["location"]
    with patient.crowd(patient.head("GET", f"{run}?wait=1"), CROWD // 2) as crowd:
        assert {answer_on(each).status for each in crowd} == {200}


@pytest.mark.thorough
def test_readers_who_stop_hold_only_so_much_memory(patient):
    with patient.crowd(patient.large_answer(50), 7) as readers:
        answers = list(map(answer_on, readers))
        fitting = 256 * 2**20 // answers[0].length
        eventually(lambda: dropped(patient.server, "held_memory") == len(readers) - fitting)
        patient.vote()
        assert sum(map(is_whole, answers)) == fitting


def is_whole(answer):
    try:
        answer.read()
    except (IncompleteRead, ConnectionError):
        return False
    return True


def test_every_kind_of_stall_ends_in_time(hasty):
    openings = hasty.openings()
    del openings["not reading a file"]
    with hasty.crowd(hasty.large_answer(2), 1) as [reader]:
        answer = answer_on(reader)
        senders = [hasty.connect(each) for each in openings.values()]
        trickling = [hasty.connect(openings[kind]) for kind in ("half a head", "half a body")]
        # The body of a refused request is read and thrown away, which must end too.
        trickling.append(hasty.connect(hasty.head("POST", "/v1/elections", 10**12)))
        hasty.vote()
        eventually(lambda: trickle(trickling) or not any(map(is_open, senders + trickling)))
        peers = psutil.Process(hasty.server.process.pid).net_connections
        eventually(lambda: all(each.raddr != reader.getsockname() for each in peers()))
        assert not is_whole(answer)
    for each in senders + trickling:
        each.close()


def test_a_request_is_answered_however_its_body_is_sent(patient):
    with patient.connect(patient.head("POST", "/v1/elections", 10**12)) as connection:
        assert answer_on(connection).status == 413
    body = json.dumps(SMALL["election"]).encode()
    head = patient.head("POST", "/v1/elections", len(body))
    with patient.connect(head[:-2] + b"Expect: 100-continue\r\n\r\n") as connection:
        assert connection.recv(100).startswith(b"HTTP/1.1 100")
        connection.sendall(body)
        assert answer_on(connection).status == 201
    for padding in (0, 10**6):
        pieces = iter([body[:9], body[9:], b" " * padding])
        assert patient.api.post("/v1/elections", content=pieces).status_code == 201


@pytest.mark.thorough
def test_slow_and_waiting_requests_outlast_the_limit(hasty):
    run = hasty.api.post("/v1/committees", json=SMALL).headers["location"]
    export = hasty.large_answer(2)

    def upload():
        body = json.dumps(SMALL["election"]).encode().ljust(50_000)
        with hasty.connect(hasty.head("POST", "/v1/elections", len(body))) as connection:
            for start in range(0, len(body), 1000):
                connection.sendall(body[start : start + 1000])
                time.sleep(0.1)
            return answer_on(connection).status == 201

    def download(request):
        with hasty.connect(request) as connection:
            answer = answer_on(connection)
            for _ in range(50):
                answer.read(10_000)
                time.sleep(0.1)
            return is_whole(answer)

    with ThreadPoolExecutor() as pool:
        slow = [pool.submit(upload)]
        slow += [pool.submit(download, r) for r in (export, hasty.openings()["not reading a file"])]
        assert hasty.api.get(f"{run}?wait=5").json()["status"] == "queued"
        assert [each.result() for each in slow] == [True] * 3


@pytest.mark.thorough
def test_time_that_the_service_loses_is_not_held_against_a_peer(hasty):
    request = hasty.head("GET", "/healthz")
    with hasty.connect(request) as connection:
        answer_on(connection).read()
        connection.sendall(request[:20])
        time.sleep(0.2)
        hasty.server.process.send_signal(signal.SIGSTOP)
        time.sleep(3)
        hasty.server.process.send_signal(signal.SIGCONT)
        time.sleep(0.3)
        connection.sendall(request[20:])
        assert answer_on(connection).status == 200


def test_a_lost_process_is_answered_with_503(hasty):
    api, server = hasty.api, hasty.server
    stored = api.post("/v1/elections", json=large.blank_rankings(30_000)).headers["location"]

    def assert_unavailable(future):
        answer = future.result()
        assert (answer.status_code, answer.headers["retry-after"]) == (503, "2")
        assert answer.json()["type"] == "urn:thiele:problem:unavailable"

    with ThreadPoolExecutor() as pool:
        for number in (signal.SIGKILL, signal.SIGTERM):
            eventually(lambda: not large.request_processes(server))
            export = pool.submit(api.get, f"{stored}/export?format=preflib")
            [process] = eventually(lambda: large.request_processes(server))
            hasty.vote()
            process.send_signal(number)
            assert_unavailable(export)

        [first] = server.children()
        first.kill()
        eventually(lambda: first.status() == psutil.STATUS_ZOMBIE)
        upload = pool.submit(api.post, "/v1/elections", json=large.points(500))
        [loading] = eventually(
            lambda: [each for each in server.children() if each != first], pause=0.005
        )
        eventually(lambda: "-P" in loading.cmdline(), pause=0.005)
        loading.suspend()
        hasty.vote()
        loading.kill()
        assert_unavailable(upload)
    assert api.post("/v1/elections", json=large.points(500)).status_code == 201
