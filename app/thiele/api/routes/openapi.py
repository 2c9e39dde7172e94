"""The OpenAPI document, and its page, which loads nothing from the internet."""

import json
from importlib.resources import files
from typing import Any

from fastapi import FastAPI
from fastapi.responses import HTMLResponse
from fastapi.staticfiles import StaticFiles
from pydantic.json_schema import models_json_schema

from thiele.api.schemas import meetings, requests, responses, voting


def _put_default_in_words(field: dict[str, Any]) -> None:
    """Move a field's `default` into its description.

    Client generators assume that a field with a `default` is always present.
    """
    if (default := field.pop("default", None)) not in (None, "", [], {}):
        words = f"By default `{json.dumps(default)}`."
        field["description"] = f"{field.get('description', '')} {words}".strip()


def install(app: FastAPI) -> None:
    """Serve the page at /docs, and add to the OpenAPI document the bodies that FastAPI does not parse."""
    generate = app.openapi

    def with_bodies() -> dict[str, Any]:
        document = generate()
        schemas = document["components"]["schemas"]
        if "Problem" not in schemas:
            models = [
                (model, "validation")
                for model in (
                    *requests.DESCRIBED,
                    *voting.DESCRIBED,
                    *meetings.DESCRIBED,
                    responses.Problem,
                )
            ]
            _, described = models_json_schema(models, ref_template="#/components/schemas/{model}")  # type: ignore[arg-type]
            schemas.update(described["$defs"])
            for schema in schemas.values():
                for field in schema.get("properties", {}).values():
                    _put_default_in_words(field)
        return document

    app.openapi = with_bodies  # type: ignore[method-assign]
    app.mount("/docs/assets", StaticFiles(directory=str(files("fastapi_swagger.resources"))))

    @app.get("/docs", include_in_schema=False)
    async def docs() -> HTMLResponse:
        return HTMLResponse(
            files("thiele.api.routes").joinpath("docs.html").read_text(encoding="utf-8")
        )
