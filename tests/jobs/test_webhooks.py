import socket
import ssl
import subprocess
import threading
import time
from contextlib import suppress
from email.utils import formatdate
from types import SimpleNamespace

import httpx
import pytest
from standardwebhooks import Webhook

from tests.support.receivers import SECRET, receiver
from tests.support.runs import SMALL
from tests.support.servers import Server, Worker, eventually
from thiele import InvalidInput
from thiele.base.settings import Settings
from thiele.jobs import webhooks

SETTINGS = Settings(webhook_hosts="hooks.example, port.example:8443", webhook_secret=SECRET)


@pytest.mark.mainly_on("postgresql")
@pytest.mark.thorough
def test_a_callback_is_signed_follows_no_redirect_and_outlives_its_worker(database_url, tmp_path):
    with receiver([500, 307]) as (address, received):
        settings = {"webhook_hosts": address, "webhook_secret": SECRET}
        with Server(database_url, tmp_path, workers=0, **settings) as server:
            api, request = server.client, SMALL | {"callback_url": f"http://{address}/hook"}
            path = api.post("/v1/committees", json=request).headers["location"]
            with Worker(database_url, tmp_path, **settings) as first:
                eventually(lambda: api.get(path).json()["callback"]["attempts"] == 2)
                first.process.kill()
            cancelled = api.post("/v1/committees", json=request).headers["location"]
            api.post(f"{cancelled}/cancel")
            with Worker(database_url, tmp_path, **settings):
                for each in (path, cancelled):
                    eventually(
                        lambda each=each: api.get(each).json()["callback"]["status"] == "delivered"
                    )
    events = [Webhook(SECRET).verify(body, headers) for _, headers, body in received]
    assert sorted(event["type"] for event in events) == [
        "committee.cancelled",
        *["committee.succeeded"] * 3,
    ]
    assert events[0]["data"]["result"]["members"] == ["ramen", "salad"]
    assert {target for target, _, _ in received} == {"/hook"}
    assert len({headers["webhook-id"] for _, headers, _ in received}) == 2


@pytest.mark.parametrize(
    "url", ["https://hooks.example/a?b", "http://HOOKS.example:81/", "https://port.example:8443"]
)
def test_listed_hosts_pass(url):
    assert webhooks.check_url(url, SETTINGS).lower() == url.lower()


@pytest.mark.parametrize(
    "url",
    [
        "https://other.example/",
        "https://hooks.example.other.example/",
        "https://hooks.example@other.example/",
        "https://other.example/#@hooks.example",
        "https://user@hooks.example/",
        "https://port.example/",
        "https://hooks.example:99999/",
        "ftp://hooks.example/",
        "hooks.example",
        "https://hooks.example/\r\nX: y",
        7,
    ],
)
def test_other_urls_are_refused_and_never_sent_to(url):
    """The transport is a mock, so nothing can leave this process."""
    with pytest.raises(InvalidInput, match="callback_url"):
        webhooks.check_url(url, SETTINGS)
    sent = []
    assert webhooks.send({"callback": {"url": url}}, SETTINGS, httpx.MockTransport(sent.append))
    assert sent == []


def test_hosts_need_a_secret(monkeypatch):
    monkeypatch.setenv("THIELE_WEBHOOK_HOSTS", "hooks.example")
    with pytest.raises(InvalidInput, match="THIELE_WEBHOOK_SECRET"):
        Settings.from_environment()


@pytest.mark.parametrize("padding", ["", "=", "=="])
@pytest.mark.parametrize("digits", range(20, 30))
def test_a_secret_is_refused_at_start_unless_it_can_sign(digits, padding, monkeypatch):
    secret = "whsec_" + "Q" * digits + padding
    monkeypatch.setenv("THIELE_WEBHOOK_SECRET", secret)
    if digits in (20, 21, 25, 29):
        with pytest.raises(InvalidInput, match=r"THIELE_WEBHOOK_SECRET.*base64") as raised:
            Settings.from_environment()
        assert "QQQ" not in str(raised.value)
    else:
        assert Webhook(Settings.from_environment().webhook_secret.get_secret_value())


def ended_run(url):
    return {"id": "1", "status": "failed", "finished_at": "now", "callback": {"url": url}}


def send_to(address, scheme="http"):
    settings = Settings(webhook_hosts=address, webhook_secret=SECRET)
    return webhooks.send(ended_run(f"{scheme}://{address}/"), settings)


def after_one_try(answer, monkeypatch, earlier_tries=0):
    """The callback as recorded, and the delays of the tries that were queued. All of it is mocked."""
    row, delays = SimpleNamespace(callback={"attempts": earlier_tries}), []
    monkeypatch.setattr(webhooks.committees, "for_update", lambda *_: row)
    queue = SimpleNamespace(enqueue=lambda *_, queue, delay: delays.append(delay))
    run = ended_run("https://hooks.example/")
    outcome = webhooks.send(run, SETTINGS, httpx.MockTransport(answer))
    webhooks.record(queue, None, "1", earlier_tries, outcome)
    return row.callback, delays


@pytest.mark.parametrize(
    ("status", "retry_after", "outcome", "delays"),
    [
        (204, "120", "delivered", []),
        (410, "120", "failed", []),
        (429, "120", "pending", [120]),
        (503, "0", "pending", [1]),
        (503, "9" * 400, "pending", [86_400]),
        (503, "Sun, 06 Nov 1994 08:49:37 GMT", "pending", [1]),
        (503, "Sun, 06 Nov 99999999999 08:49:37 GMT", "pending", [1]),
        (503, "soon", "pending", [1]),
        (503, "-5", "pending", [1]),
    ],
)
def test_the_receiver_can_end_or_delay_the_tries(status, retry_after, outcome, delays, monkeypatch):
    answer = httpx.Response(status, headers={"Retry-After": retry_after})
    callback, queued = after_one_try(lambda _: answer, monkeypatch)
    assert (callback["status"], queued) == (outcome, delays)


def test_retry_after_may_be_a_date(monkeypatch):
    date = formatdate(time.time() + 7200, usegmt=True)
    answer = httpx.Response(429, headers={"Retry-After": date})
    assert after_one_try(lambda _: answer, monkeypatch)[1] == [pytest.approx(7200, abs=600)]


@pytest.mark.parametrize("error", [ValueError, OSError, RecursionError, httpx.ConnectError])
def test_any_error_in_sending_counts_as_a_try(error, monkeypatch):
    def fail(_):
        raise error("private")

    callback, delays = after_one_try(fail, monkeypatch)
    assert (callback["status"], callback["attempts"], delays) == ("pending", 1, [1])
    assert error.__name__ in callback["error"]
    assert "private" not in callback["error"]
    callback, delays = after_one_try(fail, monkeypatch, len(webhooks.RETRY_SECONDS))
    assert (callback["status"], delays) == ("failed", [])


def test_an_answer_that_never_ends_is_given_up(monkeypatch):
    def drip(listener):
        with listener.accept()[0] as connection, suppress(OSError):
            while True:
                connection.sendall(b"HTTP/1.1 102 Processing\r\n\r\n")
                time.sleep(0.05)

    monkeypatch.setattr(webhooks, "_SECONDS_FOR_A_TRY", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=drip, args=(listener,), daemon=True).start()
        failure = send_to(f"127.0.0.1:{listener.getsockname()[1]}")
    assert failure.reason == "no answer (TimeoutError)"


def test_the_environment_names_authorities_but_no_proxy(tmp_path, monkeypatch):
    make = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test "
        "-addext subjectAltName=IP:127.0.0.1 -keyout key -out own.pem && openssl rehash ."
    )
    subprocess.run(make, shell=True, cwd=tmp_path, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "own.pem", tmp_path / "key")
    for name in ("SSL_CERT_FILE", "SSL_CERT_DIR", "NO_PROXY", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
    with (
        receiver([], tls) as (secure, received),
        receiver([]) as (plain, _),
        receiver([]) as (proxy, proxied),
    ):
        for name in ("HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY"):
            monkeypatch.setenv(name, f"http://{proxy}")
        assert send_to(plain) is None
        assert send_to(secure, "https").reason == "no answer (ConnectError)"
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "own.pem"))
        assert send_to(secure, "https") is None
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "absent.pem"))
        assert "FileNotFoundError" in send_to(secure, "https").reason
        monkeypatch.delenv("SSL_CERT_FILE")
        monkeypatch.setenv("SSL_CERT_DIR", str(tmp_path))
        assert send_to(secure, "https") is None
    assert (len(received), proxied) == (2, [])
