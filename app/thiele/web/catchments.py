"""What a result's page shows of who goes to which site."""

from typing import Any

from thiele.analysis.geography import geography
from thiele.api.backend import Backend
from thiele.api.routes.assignments import of_run
from thiele.store.tables import CommitteeRow
from thiele.web import maps
from thiele.web.tiles import credit_parts, tile_urls


def catchments(backend: Backend, row: CommitteeRow) -> dict[str, Any]:
    assigned, request = of_run(backend, row.owner, row.id, first_only=True)
    places = geography(assigned.election)
    return {
        "service": assigned.summary(request.radius),
        "map": places and maps.drawn(assigned, places, request.radius),
        "has_points": assigned.election.points is not None,
        "tiles": tile_urls(backend.settings.tile_url),
        "tile_credit": credit_parts(backend.settings.tile_credit),
    }
