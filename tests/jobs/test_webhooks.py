import base64
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest
from standardwebhooks import Webhook

from tests.support.runs import SMALL
from tests.support.servers import Server, Worker, eventually
from thiele import InvalidInput
from thiele.jobs import webhooks
from thiele.settings import Settings

SECRET = "whsec_" + base64.b64encode(b"a secret for the tests alone").decode()
SETTINGS = Settings(webhook_hosts="hooks.example, port.example:8443", webhook_secret=SECRET)


@contextmanager
def receiver(statuses):
    """A server on loopback that answers with these statuses in turn, and then with 204."""
    received = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["content-length"]))
            received.append((self.path, dict(self.headers), body))
            self.send_response(statuses.pop(0) if statuses else 204)
            self.send_header("Location", "/elsewhere")
            self.send_header("Content-Length", "0")
            self.end_headers()

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_port}", received
        finally:
            server.shutdown()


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
