"""Routes for checking certificates."""

from typing import Annotated

from fastapi import APIRouter, Query

from thiele.api.backend import Backend
from thiele.api.handling.bodies import RawBody, documented_json
from thiele.api.handling.problems import documented
from thiele.api.isolation.fork_server import Limits
from thiele.api.isolation.processes import OverLimits
from thiele.api.isolation.work import Work
from thiele.api.schemas import examples, responses
from thiele.base.errors import InvalidInput, TooLarge
from thiele.certificate import verify as verifier

router = APIRouter(prefix="/v1/certificates", tags=["certificates"])


@router.post(
    "/verify",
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
    """Run the standalone verifier on a certificate."""
    settings = work.service.settings
    # The verifier stands alone and gives no warning of large work, so it always runs apart.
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
