"""Routes about the service itself. They give out no owner's data."""

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse

from thiele.api.handling.problems import documented
from thiele.api.schemas import responses
from thiele.api.service import Shared
from thiele.certificate.standalone import javascript_verifier, standalone_verifier
from thiele.request.rule_table import CERTIFIED
from thiele.request.terms import METHODS
from thiele.store import workers

router = APIRouter(tags=["service"])


@router.get("/v1/rules")
async def list_rules() -> responses.RulePage:
    """A weight rule works on every kind of election, and a counted rule on its `kinds`.

    A run may also ask for `usual`, which picks the one of these that suits its election.
    """
    rules = [
        responses.RuleInfo(
            name=family.name,
            aliases=[*family.names[1:], *(each for each in family.aliases if "#" not in each)],
            parameter=family.parameter,
            weights=family.formula,
            counted=family.is_counted,
            kinds=list(family.kinds),
            description=f"{family.title}. {family.description}",
        )
        for family in CERTIFIED
    ]
    return responses.RulePage(items=rules, next_cursor=None, methods=list(METHODS))


@router.get(
    "/verify.py", response_class=Response, responses={200: {"content": {"text/x-python": {}}}}
)
def get_verifier() -> Response:
    """The standalone verifier: `python verify.py certificate.json`."""
    return Response(
        standalone_verifier(),
        media_type="text/x-python",
        headers={"Content-Disposition": 'attachment; filename="verify.py"'},
    )


@router.get(
    "/verify.js", response_class=Response, responses={200: {"content": {"text/javascript": {}}}}
)
def get_javascript_verifier() -> Response:
    """The second verifier, for a web worker or for `node verify.js certificate.json`."""
    return Response(javascript_verifier(), media_type="text/javascript")


@router.get("/healthz")
async def get_health() -> responses.Health:
    """Whether the process answers."""
    return responses.Health(status="ok")


@router.get("/readyz", responses=documented(503))
def get_readiness(service: Shared) -> responses.Readiness:
    """Whether the database takes writes too. Runs are accepted even while no worker is alive."""
    service.database.check_writable()
    with service.database.reading() as session:
        live = workers.live(session)
    return responses.Readiness(status="ok", workers=len(live), slots=sum(live.values()))


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(service: Shared) -> PlainTextResponse:
    """For Prometheus."""
    return PlainTextResponse(service.metrics.text(), media_type="text/plain; version=0.0.4")
