"""Starting and cancelling runs."""

import logging
from typing import Any

import numpy as np

from thiele.api.backend import Backend
from thiele.api.handling.bodies import parse_body
from thiele.api.schemas.requests import NewCommittee
from thiele.base import logs
from thiele.base.errors import Busy, InvalidInput
from thiele.base.faults import inside
from thiele.election.metric import check_metric
from thiele.election.model import Election, check_text, known_fields
from thiele.formats.json_election import parse_election
from thiele.jobs import scheduler, webhooks
from thiele.jobs.cancelling import cancel
from thiele.jobs.tasks import RUN
from thiele.request.request import Request
from thiele.request.terms import DEFAULT_TIME_LIMIT
from thiele.store import blob, committees, elections
from thiele.store.committees import Snapshot
from thiele.store.idempotency import Attempt
from thiele.store.tables import CommitteeRow

log = logging.getLogger(__name__)

_QUICK_METRIC_CHECK = 100_000_000
"""The most cells that the API reads to check that costs are a metric, before it queues a run."""
_QUICK_QUOTA_SECONDS = 1
"""The longest that the API spends on checking that the quotas can be met, before it queues a run."""


def start_run(backend: Backend, attempt: Attempt, body: bytes) -> dict[str, Any]:
    """Check the request, then store the run, its job and any inline election in one transaction."""
    owner = attempt.owner
    given = known_fields(parse_body(body), NewCommittee.model_fields, "the request")
    inline, election_id, callback_url = (
        given.pop(name, None) for name in ("election", "election_id", "callback_url")
    )
    if (inline is None) == (election_id is None):
        raise InvalidInput("give either election_id or election")
    if callback_url is not None:
        callback_url = webhooks.check_url(callback_url, backend.settings)
    if inline is None:
        with backend.database.reading() as session:
            stored = elections.get(session, owner, check_text(election_id, "election_id"))
            is_packed = stored.sha256 is not None
            election = elections.load(session, owner, election_id)
    else:
        with inside("election"):
            election = parse_election(inline)
        is_packed = election.state == "closed"
    request = checked_request(backend, election, given)
    new = None if inline is None else elections.Prepared.of(owner, election)
    snapshot = None
    if not is_packed:
        snapshot = Snapshot(
            election.sha256, blob.pack(election), provisional=election.state == "open"
        )

    # The lock keeps simultaneous requests from together passing the limit on waiting runs.
    with backend.database.writing(turn=f"runs {owner}") as session:
        if earlier := attempt.earlier(session):
            return committees.get(session, owner, earlier["id"]).to_json()
        if committees.queued(session, owner) >= backend.settings.max_queued_runs:
            raise Busy(f"this key has {backend.settings.max_queued_runs:,} runs waiting already")
        stored = (
            new.add(session) if new else elections.require(session, owner, election_id, lock=True)
        )
        row = committees.add(session, stored, snapshot, request.to_stored(), callback_url)
        attempt.record(session, row.election_id, {"id": row.id})
        scheduler.submit(session, RUN.name, row.id, owner)
    log.info("run queued", extra=logs.fields(run_id=row.id, election_id=row.election_id))
    return row.to_json()


def checked_request(backend: Backend, election: Election, given: dict[str, Any]) -> Request:
    """The request, with this service's defaults and limits, and with the checks that are quick."""
    longest = backend.settings.max_time_limit
    given.setdefault("time_limit", min(DEFAULT_TIME_LIMIT, longest))
    given.setdefault("certificate_format", None)
    request = Request.of(election, **given)
    if request.time_limit > longest:
        raise InvalidInput.at("time_limit", f"this service allows at most {longest:g} seconds")
    # A long check is left to the worker, which fails the run with the same message.
    if request.method == "metric-rounding":
        check_metric(election, lambda cells: cells < _QUICK_METRIC_CHECK)
    if request.has_limits and not request.rule.is_counted:
        quotas = request.open_quotas(election)
        quotas.fill(
            max(request.min_size - len(request.include), 0),
            request.size - len(request.include),
            np.zeros(quotas.groups.shape[1]),
            _QUICK_QUOTA_SECONDS,
        )
    return request


def cancel_run(backend: Backend, owner: str, id_: str) -> CommitteeRow:
    """Cancel the run and return its row, which shows another status if the run had ended first."""
    with backend.database.writing() as session:
        cancel(backend.queue, session, committees.get(session, owner, id_).id)
        return committees.get(session, owner, id_)
