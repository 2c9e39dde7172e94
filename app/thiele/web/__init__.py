"""The pages: server-rendered templates over the same service as the API."""

from pathlib import Path

from fastapi import FastAPI
from fastapi.staticfiles import StaticFiles

from thiele.web import organiser, preview, results, sign_in


def install(app: FastAPI) -> None:
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    for routes in (organiser, preview, results, sign_in):
        app.include_router(routes.router, include_in_schema=False)
