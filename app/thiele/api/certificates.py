"""Routes for checking certificates."""

from fastapi import APIRouter

from thiele.api import examples, responses
from thiele.api.bodies import RawBody, documented_json
from thiele.api.problems import documented
from thiele.api.service import Shared

router = APIRouter(prefix="/v1/certificates", tags=["certificates"])


@router.post(
    "/verify",
    responses=documented(413, 429),
    openapi_extra=documented_json("Certificate", examples.CERTIFICATES),
)
async def verify_certificate(service: Shared, body: RawBody) -> responses.Verdict:
    """Run the standalone verifier on a certificate."""
    valid, text = await service.checker.check(body)
    return responses.Verdict(
        valid=valid, reason=None if valid else text, proves=text if valid else None
    )
