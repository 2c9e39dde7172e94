"""Builds the FastAPI application from the routes, the error handlers and the middleware."""

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware

from thiele import __version__
from thiele.api.handling import problems
from thiele.api.handling.access import NEEDS_KEY
from thiele.api.handling.front_door import FrontDoor
from thiele.api.routes import (
    about,
    analyses,
    assignments,
    certificates,
    committees,
    elections,
    explanations,
    openapi,
)
from thiele.api.service import Service
from thiele.api.voting import clock, invitations, meetings, polls, votes


def create_app(service: Service) -> FastAPI:
    app = FastAPI(
        title="Thiele",
        version=__version__,
        summary="Elects committees and proves the result.",
        lifespan=clock.keeping_time,
        docs_url=None,
        redoc_url=None,
        # An operation's id is its function's name, so that generated clients read well and do not change
        # with the paths.
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    for routes in (
        committees,
        elections,
        meetings,
        polls,
        invitations,
        explanations,
        analyses,
        assignments,
        certificates,
    ):
        # The key is checked here, before any body is read.
        app.include_router(
            routes.router,
            dependencies=[NEEDS_KEY],
            responses=problems.documented(401, 403, 422, 429, 503),
        )
    app.include_router(votes.router)
    app.include_router(about.router)
    problems.install(app)
    openapi.install(app)
    app.add_middleware(FrontDoor, service=service)
    if origins := service.settings.cors_origins:
        exposed = ["Location", "Retry-After", "X-Request-ID", "Content-Disposition"]
        app.add_middleware(
            CORSMiddleware,
            allow_origins=origins,
            allow_methods=["*"],
            allow_headers=["*"],
            expose_headers=exposed,
        )
    return app
