"""The application."""

from fastapi import FastAPI

from thiele import __version__
from thiele.api import about, certificates, committees, elections, openapi, problems
from thiele.api.service import Service


def create_app(service: Service) -> FastAPI:
    app = FastAPI(
        title="Thiele",
        version=__version__,
        summary="Elects committees and proves the result.",
        docs_url=None,
        redoc_url=None,
        # The function's name, so that generated clients read well and do not change with paths.
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    for routes in (committees, elections, certificates):
        app.include_router(routes.router, responses=problems.documented(422, 503))
    app.include_router(about.router)
    problems.install(app)
    openapi.install(app)
    return app
