"""What the client checks, and where it sends its key."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
import pytest

import thiele
from tests.support.elections import LUNCH, hard_election
from thiele.client import _is_this_machine

PAIRS = {"candidates": list("abcd"), "ballots": [[a, b] for a in "abcd" for b in "abcd" if a < b]}


def ask(election, size, result, certificate, **terms):
    """The client's answer, when a service gives this result and this certificate."""

    def answer(request):
        if request.url.path.endswith("certificate"):
            return httpx.Response(200, json=certificate)
        return httpx.Response(200, json={"id": "1", "status": "succeeded", "result": result})

    with thiele.Client(transport=httpx.MockTransport(answer)) as client:
        return client.elect(election, size, **terms)


@pytest.mark.parametrize("method", ["exact", "rounding", "derandomized"])
def test_an_honest_result_passes_with_or_without_the_second_hash(method):
    honest = thiele.elect(PAIRS, 2, rule="cc", method=method)
    older = {key: value for key, value in honest.to_json().items() if key != "question_sha256"}
    for result in (honest.to_json(), older):
        committee = ask(PAIRS, 2, result, honest.certificate, rule="cc", method=method)
        assert (committee.members, committee.result) == (honest.members, result)
        assert committee.question_sha256 == honest.question_sha256
        assert committee.lp_optimal is (True if method == "rounding" else None)


@pytest.mark.parametrize("terms", [{"gap": "1/2"}, {"time_limit": 1e-9}])
def test_an_honest_run_that_stopped_early_passes(terms):
    honest = thiele.elect(hard_election(), 30, rule="cc", **terms)
    committee = ask(hard_election(), 30, honest.to_json(), honest.certificate, rule="cc", **terms)
    assert (committee.optimal, committee.result["stopped_by"]) == (False, next(iter(terms)))


@pytest.mark.parametrize(
    ("method", "field", "value"),
    [
        ("exact", "cost", 0.5),
        ("exact", "lower_bound", 0.5),
        ("exact", "score", 6.0),
        ("exact", "score_exact", "6"),
        ("exact", "optimal", False),
        ("exact", "ratio", 1.5),
        ("exact", "stopped_by", "gap"),
        ("exact", "question_sha256", "0" * 64),
        ("exact", "marginals", dict.fromkeys("abcd", 0.5)),
        ("rounding", "optimal", True),
        ("rounding", "stopped_by", "proof"),
        ("rounding", "lp_value", 1.0),
        ("rounding", "marginals", {"a": 1.0, "b": 1.0, "c": 0.0, "d": 0.0}),
        ("rounding", "marginals", None),
        ("rounding", "guarantee", {"factor": 2.3589, "holds": "always", "reason": ""}),
    ],
)
def test_a_field_that_the_certificate_contradicts_is_refused(method, field, value):
    honest = thiele.elect(PAIRS, 2, rule="cc", method=method)
    result = honest.to_json() | {field: value}
    with pytest.raises(thiele.ProofFailed, match=f"proves: {field}$"):
        ask(PAIRS, 2, result, honest.certificate, rule="cc", method=method)


def test_chosen_marginals_are_not_passed_on_as_an_lp_optimum():
    honest = thiele.elect(PAIRS, 2, rule="cc")
    chosen = [int(id_ in honest.members) for id_ in "abcd"]
    lottery = {"seed": "0", "denominator": 1, "marginals": chosen, "lp_value": "1"}
    result = honest.to_json() | {
        "stopped_by": "method",
        "marginals": dict(zip("abcd", chosen)),
        "lp_value": 1.0,
    }
    certificate = honest.certificate | {"lottery": lottery}
    assert ask(PAIRS, 2, result, certificate, rule="cc", method="rounding").lp_optimal is False


def test_warnings_from_reading_on_this_machine_reach_the_committee():
    election = LUNCH | {"ballots": [{"approves": ["salad"], "voter": "ann"}] * 2}
    honest = thiele.elect(election, 1)
    committee = ask(election, 1, honest.to_json() | {"warnings": []}, honest.certificate)
    assert committee.warnings == ("1 ballots were replaced by a later ballot of the same voter.",)


def test_notices_reach_the_committee_and_are_made_up_for_an_older_service():
    honest = thiele.elect(PAIRS, 2)
    older = {key: value for key, value in honest.to_json().items() if key != "notices"}
    assert [each.code for each in honest.notices] == ["tie"]
    assert ask(PAIRS, 2, honest.to_json(), honest.certificate).notices == honest.notices
    assert ask(PAIRS, 2, older, honest.certificate).notices == (
        thiele.Notice("other", honest.warnings[0]),
    )


@contextmanager
def recorder():
    """A server on loopback that notes the key of each request. It forwards nothing."""
    keys = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            keys.append(self.headers["Authorization"])
            self.send_response(200)
            self.end_headers()
            self.wfile.write(json.dumps({"id": "1"}).encode())

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server.server_port, keys
        finally:
            server.shutdown()


@pytest.mark.parametrize("variable", ["http_proxy", "all_proxy"])
@pytest.mark.parametrize(
    ("host", "is_proxied"), [("127.0.0.1", False), ("localhost", False), ("thiele.invalid", True)]
)
def test_only_a_request_to_another_machine_goes_through_the_proxy(
    monkeypatch, variable, host, is_proxied
):
    for name in ("no_proxy", "http_proxy", "https_proxy", "all_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)
    with recorder() as (port, served), recorder() as (proxy_port, proxied):
        monkeypatch.setenv(variable.upper(), f"http://127.0.0.1:{proxy_port}")
        with thiele.Client(f"http://{host}:{port}", "secret", retry_seconds=0) as client:
            client.upload(LUNCH)
    assert (proxied, served) == ((["Bearer secret"], []) if is_proxied else ([], ["Bearer secret"]))


def test_every_spelling_of_this_machine_is_known():
    ours = [
        "LOCALHOST.",
        "app.localhost",
        "127.8.0.1",
        "127.1",
        "::1",
        "::ffff:127.0.0.1",
        "0.0.0.0",
    ]
    others = ["localhost.example", "127.0.0.1.example", "192.0.2.1", "2001:db8::1", ""]
    assert list(filter(_is_this_machine, ours + others)) == ours
