"""A client for a Thiele service. It checks all that a certificate can prove."""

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
_PARTLY_RECOUNTED = Notice.for_all(
    "partly-recounted",
    "Only some of add1's endowments were recounted here. That it stops no sooner is the service's "
    "word, until `thiele.verify` has checked it with `every_step`.",
)


class ServiceError(ThieleError):
    """The service refused, could not be reached, or the run did not succeed."""

    def __init__(self, detail: str, status: int | None = None) -> None:
        super().__init__(detail)
        self.status = status


class StillRunning(ThieleError, TimeoutError):
    """The wait is over, and the run goes on. It can be waited for again."""


@dataclass(frozen=True)
class Uploaded:
    """An election that the service holds, with the copy that results are checked against."""

    id: str
    election: Election = field(repr=False)


@dataclass(frozen=True)
class Run:
    """A run that has been started, for `Client.wait` or `Client.cancel`."""

    id: str
    uploaded: Uploaded
    request: Request


@dataclass(frozen=True)
class Committee:
    """The members, cost and bound come from a certificate that was verified here.

    A counted rule was recounted here, and has no cost or bound.
    """

    id: str
    members: tuple[str, ...]
    cost_exact: Fraction | None
    lower_bound_exact: Fraction | None
    result: Mapping[str, Any] = field(repr=False)
    """The service's whole `result`, checked against the certificate as far as that goes.

    These remain the service's word: `ties`, `unique`, `expected_cost`, `seconds`, `nodes`,
    `warnings`, `notices`, a guarantee in expectation, and which limit cut a run short. So do `marginals`,
    `lp_value` and the use of the method itself, unless the certificate holds a lottery. It always
    does for `rounding`, never for `metric-rounding`, and for `derandomized` only after a plain draw.
    """
    certificate: Mapping[str, Any] = field(repr=False)
    question_sha256: str | None = None
    lp_optimal: bool | None = None
    """Whether a lottery's marginals are proved an LP optimum. None if there is no lottery."""
    warnings: tuple[str, ...] = ()
    """The service's warnings, then those from reading the election on this machine."""
    notices: tuple[Notice, ...] = ()
    """The warnings as data. Those of a service that sends only text have the code "other"."""

    @property
    def optimal(self) -> bool | None:
        return None if self.cost_exact is None else self.cost_exact == self.lower_bound_exact

    @property
    def indices(self) -> tuple[int, ...]:
        """The members' positions among the candidates, from 0."""
        return indices_among(self.certificate["election"]["candidates"], self.members)


class Client:
    """Elects on a Thiele service, and verifies each answer on this machine.

    Args:
        base_url: Where the service is.
        api_key: Needed once the service has any key.
        retry_seconds: Every request is safe to repeat, and is repeated for up to so long.
        transport: For httpx, as in tests.

    Its calls raise `ServiceError` if the service refuses or cannot be reached. Use it in a `with`
    block, or call `close`. docs/python.md has an example.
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
            # Given a transport, httpx ignores HTTP_PROXY, which would be sent the key and ballots.
            transport = httpx.HTTPTransport()
        self._http = httpx.Client(
            base_url=base_url, headers=headers, timeout=120, transport=transport
        )
        self._retry_seconds = retry_seconds

    def elect(
        self, election: ElectionLike | Uploaded, size: Size = None, **options: Any
    ) -> Committee:
        """Upload, run, wait and verify. `options` are those of `thiele.elect`, and `callback_url`."""
        return self.wait(self.start(election, size, **options))

    def upload(self, election: ElectionLike, **options: Any) -> Uploaded:
        """Store an election for several runs. A file is read here, with `thiele.read`'s options."""
        parsed = as_election(election, **options)
        document = election_document(parsed, most_cells=0)
        # An older service does not know these fields, oldest first. Neither changes a run's result.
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
        """Start a run, and return at once. The arguments are those of `elect`."""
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
        """The new run's id. An older service knows fewer certificate formats, or none by number.

        A refused request stores nothing, so it is sent again with a lower format, and last with none.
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
        """Raises `StillRunning` if the run goes on, and `ProofFailed` if its certificate is wrong."""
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
        """Stop a run. One that has already succeeded or failed raises `ServiceError`."""
        self._send("POST", f"/v1/committees/{run.id}/cancel")

    def delete(self, uploaded: Uploaded) -> None:
        """Remove an election with its runs. One that is gone already is no error."""
        try:
            self._send("DELETE", f"/v1/elections/{uploaded.id}")
        except ServiceError as error:
            if error.status != 404:
                raise

    def _send(self, method: str, path: str, **content: Any) -> httpx.Response:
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
        """Close the connections."""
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
    # An older service sends only the texts.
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
