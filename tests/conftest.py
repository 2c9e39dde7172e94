import os
from contextlib import ExitStack
from functools import cache

import pytest
from hypothesis import HealthCheck, settings

from tests.support.databases import scratch_database
from tests.support.servers import Server
from tests.support.skips import unavailable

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


def pytest_runtest_setup(item):
    for mark in item.iter_markers("unavailable"):
        unavailable(*mark.args)


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    with scratch_database(request.param, tmp_path) as url:
        yield url


@pytest.fixture(scope="session")
def shared_server(tmp_path_factory):
    """Starts one real `thiele serve` for each database, when it is first asked for."""
    with ExitStack() as stack:

        @cache
        def on(backend):
            folder = tmp_path_factory.mktemp("server")
            url = stack.enter_context(scratch_database(backend, folder))
            return stack.enter_context(Server(url, folder, workers=2))

        yield on


@pytest.fixture(params=["sqlite", "postgresql"])
def server(request, shared_server):
    """Shared by the tests that do it no harm."""
    return shared_server(request.param)


@pytest.fixture
def api(server):
    return server.client
