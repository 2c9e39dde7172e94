"""Routes for downloading a run's record, and for checking a record or a certificate."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from thiele.api import records
from thiele.api.backend import Backend
from thiele.api.handling.bodies import RawBody, documented_json
from thiele.api.handling.downloads import downloads
from thiele.api.handling.problems import documented
from thiele.api.isolation.fork_server import Limits
from thiele.api.isolation.processes import OverLimits
from thiele.api.isolation.work import Work
from thiele.api.schemas import examples, responses
from thiele.base.errors import InvalidInput, TooLarge
from thiele.certificate import verify as verifier

router = APIRouter(tags=["certificates"])


@router.get(
    "/v1/committees/{id}/record",
    response_class=Response,
    responses=downloads("application/json") | documented(404, 409, 413),
)
async def get_record(work: Work, id: str) -> Response:
    """The announcement, the certificate and any receipts: all that a check of the result needs."""
    return Response(await work.run(records.of_run, work.owner, id), media_type="application/json")


@router.post(
    "/v1/certificates/verify",
    responses=documented(413, 429),
    openapi_extra=documented_json("Certificate", examples.CERTIFICATES),
)
async def verify_certificate(
    work: Work,
    body: RawBody,
    every_step: Annotated[
        bool, Query(description="Recount add1 at every endowment, even where that takes long.")
    ] = False,
) -> responses.Verdict:
    """Run the standalone verifier on a certificate or a record."""
    settings = work.service.settings
    # The standalone verifier never calls `effort.expect`, so it always runs in a request process.
    limits = Limits(settings.verify_seconds, settings.verify_memory_mb)
    try:
        return await work.run_apart(limits, _verdict, body, every_step)
    except OverLimits as error:
        raise TooLarge(f"{error}; run verify.py on the certificate yourself") from None


def _verdict(backend: Backend, certificate: bytes, every_step: bool) -> responses.Verdict:
    try:
        document = verifier.load(certificate)
    except verifier.Invalid as error:
        raise InvalidInput(_escaped(error)) from None
    try:
        return responses.Verdict(valid=True, reason=None, **verifier.verdict(document, every_step))
    except verifier.Invalid as error:
        return responses.Verdict(valid=False, reason=_escaped(error), proves=None)


def _escaped(error: Exception) -> str:
    return ascii(str(error))[1:-1]
