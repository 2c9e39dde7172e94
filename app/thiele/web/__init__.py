"""The pages: server-rendered templates over the same service as the API."""

from pathlib import Path
from typing import Any

from fastapi import FastAPI, Response
from fastapi.staticfiles import StaticFiles

from thiele.web import (
    ballot,
    hold,
    home,
    invitations,
    meeting_page,
    organiser,
    preview,
    receipts,
    results,
    sign_in,
    sizes,
    specimen,
)


class _AlwaysFresh(StaticFiles):
    """Static files that a browser must revalidate, so that no old script runs after an upgrade."""

    def file_response(self, *arguments: Any, **keywords: Any) -> Response:
        response = super().file_response(*arguments, **keywords)
        response.headers["Cache-Control"] = "no-cache"
        return response


def install(app: FastAPI) -> None:
    app.mount("/static", _AlwaysFresh(directory=Path(__file__).with_name("static")))
    for routes in (
        home,
        hold,
        meeting_page,
        invitations,
        organiser,
        sizes,
        preview,
        results,
        sign_in,
        specimen,
        receipts,
    ):
        app.include_router(routes.router, include_in_schema=False)
    # The voters' routes go first. Routes are tried in order, and trying all the others before them would be a
    # quarter of the cost of a voter's page.
    app.include_router(ballot.router, include_in_schema=False)
    app.router.routes.insert(0, app.router.routes.pop())
