import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support.databases import scratch_database
from tests.support.servers import Server

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

for name in list(os.environ):
    if name.startswith("THIELE_") and not name.startswith("THIELE_TEST_"):
        del os.environ[name]


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    with scratch_database(request.param, tmp_path) as url:
        yield url


@pytest.fixture(scope="session", params=["sqlite", "postgresql"])
def server(request, tmp_path_factory):
    """A real `thiele serve`, shared by the tests that do it no harm."""
    folder = tmp_path_factory.mktemp("server")
    with scratch_database(request.param, folder) as url, Server(url, folder, workers=2) as running:
        yield running


@pytest.fixture
def api(server):
    return server.client
