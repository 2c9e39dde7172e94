"""Routes about the service itself. They hold no data."""

from fastapi import APIRouter
from fastapi.responses import FileResponse
from sqlalchemy import text

from thiele.api import responses
from thiele.api.problems import documented
from thiele.api.service import Shared
from thiele.election.request import METHODS
from thiele.election.rules import FAMILIES
from thiele.jobs.checker import VERIFIER

router = APIRouter(tags=["service"])


@router.get("/v1/rules")
async def list_rules() -> responses.RulePage:
    """Every rule works on every kind of election."""
    rules = [
        responses.RuleInfo(
            name=family.names[0],
            aliases=list(family.names[1:]),
            parameter=family.parameter,
            weights=family.formula,
            description=family.description,
        )
        for family in FAMILIES
    ]
    return responses.RulePage(items=rules, next_cursor=None, methods=list(METHODS))


@router.get(
    "/verify.py", response_class=FileResponse, responses={200: {"content": {"text/x-python": {}}}}
)
async def get_verifier() -> FileResponse:
    """The standalone verifier: `python verify.py certificate.json`."""
    return FileResponse(VERIFIER, media_type="text/x-python", filename="verify.py")


@router.get("/healthz")
async def get_health() -> responses.Health:
    """Whether the process answers."""
    return responses.Health(status="ok")


@router.get("/readyz", responses=documented(503))
def get_readiness(service: Shared) -> responses.Health:
    """Whether the database answers too."""
    with service.database.reading() as session:
        session.execute(text("SELECT 1"))
    return responses.Health(status="ok")
