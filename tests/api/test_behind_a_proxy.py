"""What proxies and load balancers send. The proxy here is a client on another loopback address."""

import httpx
import pytest

from tests.support.servers import Server
from thiele import InvalidInput
from thiele.base.settings import Settings

HOST = {"Host": "vote.example"}
FORWARDED = {"X-Forwarded-Proto": "https"}


def from_address(address, server):
    transport = httpx.HTTPTransport(local_address=address)
    return httpx.Client(base_url=server.url, transport=transport, headers=HOST, trust_env=False)


def cookie_is_secure(proxy, headers):
    answer = proxy.post("/sign-in", data={"key": "a key"}, headers=headers)
    assert (answer.status_code, answer.headers["location"]) == (303, "/")
    return "Secure" in answer.headers["set-cookie"]


def test_with_no_setting_the_cookie_is_secure_and_redirects_name_no_scheme(tmp_path):
    with (
        Server("sqlite:///thiele.db", tmp_path, workers=0, api_key="a key") as server,
        from_address("127.0.0.2", server) as proxy,
    ):
        assert cookie_is_secure(proxy, FORWARDED)
        assert cookie_is_secure(proxy, {"Origin": "https://vote.example"})
        assert not cookie_is_secure(proxy, {"Origin": "http://vote.example"})
        for path, target in {
            "/v1/elections/?limit=1": "/v1/elections?limit=1",
            "/docs/": "/docs",
            "/static": "/static/",
        }.items():
            answer = proxy.get(path, headers=FORWARDED)
            assert (answer.status_code, answer.headers["location"]) == (307, target)


def test_with_the_setting_only_listed_proxies_are_believed(tmp_path):
    settings = {"api_key": "a key", "trusted_proxies": "127.0.0.2/31, ::1"}
    with (
        Server("sqlite:///thiele.db", tmp_path, workers=0, **settings) as server,
        from_address("127.0.0.2", server) as listed,
        from_address("127.0.0.4", server) as other,
    ):
        assert cookie_is_secure(listed, FORWARDED)
        assert not cookie_is_secure(other, FORWARDED)
        assert cookie_is_secure(other, {"Origin": "https://vote.example"})


@pytest.mark.parametrize("given", ["proxy.example", "10.0.0.1/8", "*, ::1"])
def test_a_proxy_that_could_never_match_is_refused(given, monkeypatch):
    monkeypatch.setenv("THIELE_TRUSTED_PROXIES", given)
    with pytest.raises(InvalidInput, match="THIELE_TRUSTED_PROXIES"):
        Settings.from_environment()


@pytest.mark.parametrize(
    "path", ["/healthz", "/readyz", "/v1/rules", "/verify.py", "/static/app.js", "/v1/elections/0"]
)
def test_head_is_get_without_the_body(shared_server, path):
    api = shared_server("sqlite").client
    head, get = api.head(path), api.get(path)
    assert (head.status_code, head.content) == (get.status_code, b"")
    assert head.headers["content-length"] == str(len(get.content))


def test_each_operation_has_an_id_of_its_own(shared_server):
    paths = shared_server("sqlite").client.get("/openapi.json").json()["paths"]
    ids = [operation["operationId"] for each in paths.values() for operation in each.values()]
    assert len(ids) == len(set(ids))
