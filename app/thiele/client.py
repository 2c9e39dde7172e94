"""A client for a Thiele service, which checks each answer as far as its certificate can prove it."""

import ipaddress
import secrets
import socket
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from types import TracebackType
from typing import Any, Self

import httpx

from thiele.base.errors import ProofFailed, ThieleError
from thiele.base.notices import Notice, for_texts
from thiele.certificate import verify as verifier
from thiele.certificate.answers import check_answer
from thiele.election.model import Election
from thiele.formats.json_export import election_document
from thiele.library.reading import ElectionLike, as_election, split_options
from thiele.request.request import Request, Size
from thiele.request.result import indices_among

_WORTH_RETRYING = (429, 502, 503, 504)
_WAIT_SECONDS = 20
"""The longest that one request asks the service to wait for a run's end. `wait` then asks again."""
_PARTLY_RECOUNTED = Notice.for_all(
    "partly-recounted",
    "Only some of add1's endowments were recounted here. That it stops no sooner is the service's "
    "word, until `thiele.verify` has checked it with `every_step`.",
)


class ServiceError(ThieleError):
    """The service refused a request or could not be reached, or a run failed or was cancelled.

    Attributes:
        status: The HTTP status of a refusal. None if no answer came, or if the run did not succeed.
    """

    def __init__(self, detail: str, status: int | None = None) -> None:
        super().__init__(detail)
        self.status = status


class StillRunning(ThieleError, TimeoutError):
    """The `timeout` of `Client.wait` passed before the run ended. You can wait for the run again."""


@dataclass(frozen=True)
class Uploaded:
    """An election that is stored on the service, as `Client.upload` returns it.

    Attributes:
        id: The election's id on the service.
        election: The local copy, against which the client checks every result.
    """

    id: str
    election: Election = field(repr=False)


@dataclass(frozen=True)
class Run:
    """A run that `Client.start` has started. Pass it to `Client.wait` or `Client.cancel`.

    Attributes:
        id: The run's id on the service.
        uploaded: The election that is being counted.
        request: The terms that were asked for, against which the client checks the result.
    """

    id: str
    uploaded: Uploaded
    request: Request


@dataclass(frozen=True)
class Committee:
    """A committee that a service elected, with a certificate that was verified on this machine.

    The members, the cost and the bound come from the verified certificate. Under a rule that is counted
    round by round, the client recounts the ballots, and there is no cost or bound.

    Attributes:
        id: The run's id on the service.
        members: The ids of the elected candidates.
        cost_exact: The committee's cost under the rule. None under a counted rule.
        lower_bound_exact: A proved bound: no committee that meets the terms costs less. None under a
            counted rule.
        result: The service's whole `result` object, checked against the certificate where possible.
        certificate: The proof, as a dictionary.
        question_sha256: The hash of the ballots, the rule, the size and every condition.
        lp_optimal: Whether a lottery's marginals are proved to be an optimum of the linear relaxation.
            None if the certificate holds no lottery.
        warnings: The service's warnings, followed by any others that arose on this machine.
        notices: The warnings as data. If the service sends only text, its warnings have the code
            "other".

    The certificate does not prove these parts of `result`: `ties`, `unique`, `expected_cost`,
    `seconds`, `nodes`, `warnings`, `notices`, a guarantee in expectation, and which limit cut a run
    short. Nor does it prove `marginals`, `lp_value` or the use of the method, unless it holds a
    lottery. A certificate always holds a lottery for `rounding`, never for `metric-rounding`, and for
    `derandomized` only after a plain draw.
    """

    id: str
    members: tuple[str, ...]
    cost_exact: Fraction | None
    lower_bound_exact: Fraction | None
    result: Mapping[str, Any] = field(repr=False)
    certificate: Mapping[str, Any] = field(repr=False)
    question_sha256: str | None = None
    lp_optimal: bool | None = None
    warnings: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()

    @property
    def optimal(self) -> bool | None:
        """Whether the committee's cost equals the proved bound. None under a counted rule."""
        return None if self.cost_exact is None else self.cost_exact == self.lower_bound_exact

    @property
    def indices(self) -> tuple[int, ...]:
        """The members' positions among the candidates, from 0."""
        return indices_among(self.certificate["election"]["candidates"], self.members)


class Client:
    """Runs elections on a Thiele service, and verifies each answer on this machine.

    Use the client in a `with` block, or call `close` when you are done. Its methods raise
    `ServiceError` if the service refuses a request or cannot be reached. docs/api.md has an example.

    Args:
        base_url: The address of the service.
        api_key: The key to send. A service requires a key once any key has been created on it.
        retry_seconds: For how long a request is repeated while the service is busy or cannot be
            reached. Every request is safe to repeat.
        transport: An httpx transport to use in place of the default, for example in tests.
    """

    def __init__(
        self,
        base_url: str = "http://127.0.0.1:8000",
        api_key: str | None = None,
        *,
        retry_seconds: float = 60,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        headers = {"Authorization": f"Bearer {api_key}"} if api_key else {}
        if transport is None and _is_this_machine(httpx.URL(base_url).host):
            # With an explicit transport, httpx ignores HTTP_PROXY. Otherwise the key and the ballots
            # for a local service would go to the proxy.
            transport = httpx.HTTPTransport()
        self._http = httpx.Client(
            base_url=base_url, headers=headers, timeout=120, transport=transport
        )
        self._retry_seconds = retry_seconds

    def elect(
        self, election: ElectionLike | Uploaded, size: Size = None, **options: Any
    ) -> Committee:
        """Upload an election, run it, wait for the run to end, and return the verified committee.

        Args:
            election: Anything that `thiele.elect` takes, or an `Uploaded`, which is not uploaded again.
            size: As for `thiele.elect`.
            **options: The terms and the reading options of `thiele.elect`, and the `callback_url` of
                `start`. `on_progress` and `should_stop` are not available.

        Raises:
            InvalidInput: The election or a term is wrong. Both are checked before anything is sent.
            ServiceError: The service refused or could not be reached, or the run did not succeed.
            ProofFailed: The service's answer did not pass the checks on this machine.
        """
        return self.wait(self.start(election, size, **options))

    def upload(self, election: ElectionLike, **options: Any) -> Uploaded:
        """Store an election on the service, so that several runs can use it.

        Args:
            election: Anything that `thiele.elect` takes. A file is read on this machine.
            **options: The options of `thiele.read`.
        """
        parsed = as_election(election, **options)
        document = election_document(parsed, most_cells=0)
        # An older service may refuse these fields, so they are dropped one at a time, the newest first.
        # Neither field changes a run's result.
        newer = [name for name in ("default_rule", "crs") if name in document]
        while True:
            try:
                stored = self._send("POST", "/v1/elections", json=document).json()
                return Uploaded(stored["id"], parsed)
            except ServiceError as error:
                if error.status != 422 or not newer:
                    raise
                del document[newer.pop()]

    def start(
        self,
        election: ElectionLike | Uploaded,
        size: Size = None,
        *,
        callback_url: str | None = None,
        **options: Any,
    ) -> Run:
        """Start a run, and return without waiting for it. The arguments are those of `Client.elect`.

        If `callback_url` is given, the service calls that URL when the run ends. See docs/api.md.
        """
        reading, options = split_options(options)
        parsed = as_election(
            election.election if isinstance(election, Uploaded) else election, **reading
        )
        request = Request.of(parsed, size, **options)
        uploaded = election if isinstance(election, Uploaded) else self.upload(parsed)
        body = request.to_json() | {"election_id": uploaded.id, "callback_url": callback_url}
        # An older service refuses a term that it does not know, even one that is not used.
        body = {
            name: value for name, value in body.items() if value is not None and value is not False
        }
        if "time_limit" not in options:
            del body["time_limit"]
        return Run(self._started(body), uploaded, request)

    def _started(self, body: dict[str, Any]) -> str:
        """Start the run and return its id.

        An older service knows fewer certificate formats, or lacks the field `certificate_format`. A
        refused request stores nothing, so it is sent again with each lower format, and last without the
        field.
        """
        terms = dict(body)
        for version in range(terms.pop("certificate_format"), 0, -1):
            try:
                return self._post_run(terms | {"certificate_format": version})
            except ServiceError as error:
                if error.status != 422:
                    raise
        return self._post_run(terms)

    def _post_run(self, terms: dict[str, Any]) -> str:
        return str(self._send("POST", "/v1/committees", json=terms).json()["id"])

    def wait(self, run: Run, timeout: float = float("inf")) -> Committee:
        """Wait for a run to end, verify its certificate, and return the committee.

        Args:
            run: The run that `start` returned.
            timeout: The longest to wait, in seconds. By default there is no limit.

        Raises:
            StillRunning: The timeout passed first. The run goes on.
            ServiceError: The run failed or was cancelled, or the service refused or could not be
                reached.
            ProofFailed: The certificate does not hold, or does not match the election, the terms or the
                result.
        """
        deadline = time.monotonic() + timeout
        while True:
            wait = min(max(deadline - time.monotonic(), 0), _WAIT_SECONDS)
            state = self._send(
                "GET", f"/v1/committees/{run.id}", params={"wait": round(wait, 3)}
            ).json()
            if state["status"] == "succeeded":
                return _verified(
                    run,
                    state["result"],
                    self._send("GET", f"/v1/committees/{run.id}/certificate").content,
                )
            if state["status"] not in ("queued", "running"):
                raise ServiceError(state["error"] or f"the run was {state['status']}")
            if time.monotonic() >= deadline:
                raise StillRunning(f"the run is still {state['status']}")

    def cancel(self, run: Run) -> None:
        """Stop a run. Raises `ServiceError` if the run has already succeeded or failed."""
        self._send("POST", f"/v1/committees/{run.id}/cancel")

    def delete(self, uploaded: Uploaded) -> None:
        """Delete an election and its runs from the service. It is no error if the election is gone
        already."""
        try:
            self._send("DELETE", f"/v1/elections/{uploaded.id}")
        except ServiceError as error:
            if error.status != 404:
                raise

    def _send(self, method: str, path: str, **content: Any) -> httpx.Response:
        """Send a request, and repeat it for up to `retry_seconds` if the failure may be temporary."""
        headers = {"Idempotency-Key": secrets.token_hex(16)} if method == "POST" else {}
        deadline, pause = time.monotonic() + self._retry_seconds, 0.1
        while True:
            try:
                answer = self._http.request(method, path, headers=headers, **content)
            except httpx.TransportError as error:
                failure, asked = ServiceError(f"no answer from the service: {error!r}"), ""
            else:
                if answer.is_success:
                    return answer
                is_problem = answer.headers.get("content-type") == "application/problem+json"
                failure = ServiceError(
                    answer.json()["detail"] if is_problem else answer.reason_phrase,
                    answer.status_code,
                )
                if answer.status_code not in _WORTH_RETRYING:
                    raise failure
                asked = answer.headers.get("retry-after", "")
            pause = float(asked) if asked.isdecimal() else min(2 * pause, 5)
            if time.monotonic() + pause > deadline:
                raise failure
            time.sleep(pause)

    def close(self) -> None:
        """Close the connections to the service."""
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self.close()


def _is_this_machine(host: str) -> bool:
    name = host.lower().rstrip(".")
    if name == "localhost" or name.endswith(".localhost"):
        return True
    try:
        # inet_aton also reads the short forms that a resolver accepts, such as 127.1.
        address = ipaddress.ip_address(name if ":" in name else socket.inet_aton(name))
    except (OSError, ValueError):
        return False
    if isinstance(address, ipaddress.IPv6Address) and address.ipv4_mapped:
        address = address.ipv4_mapped
    return address.is_loopback or address.is_unspecified


def _verified(run: Run, result: Mapping[str, Any], content: bytes) -> Committee:
    election = run.uploaded.election
    try:
        certificate = verifier.load(content)
        facts = verifier.verdict(certificate)
    except verifier.Invalid as error:
        raise ProofFailed(f"the service's certificate does not hold: {error}") from None
    check_answer(election, run.request, result, certificate, facts)
    # An older service sends `warnings` without `notices`.
    sent = for_texts(result.get("warnings", ()), map(Notice.from_public, result.get("notices", ())))
    notices = {
        each.text: each
        for each in (*sent, *run.request.notices(election), *election.public_notices)
    }
    if facts["count"] and not facts["count"]["every_step"]:
        notices[_PARTLY_RECOUNTED.text] = _PARTLY_RECOUNTED
    return Committee(
        id=run.id,
        members=tuple(facts["members"]),
        cost_exact=None if facts["count"] else Fraction(facts["cost_exact"]),
        lower_bound_exact=None if facts["count"] else Fraction(facts["lower_bound_exact"]),
        result=result,
        certificate=certificate,
        question_sha256=facts["question_sha256"],
        lp_optimal=facts["lottery"]["lp_optimal"] if facts["lottery"] else None,
        warnings=tuple(notices),
        notices=tuple(notices.values()),
    )
