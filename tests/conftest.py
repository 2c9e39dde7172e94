import gc
import os
from collections import Counter
from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck, settings

from tests.support.databases import scratch_database
from tests.support.javascript import both_verifiers_agree
from tests.support.servers import Server
from tests.support.skips import fail_if_skipped_without_excuse, unavailable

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

# Each process that imports NumPy would start threads, which spin while the tests need the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One process more than there are cores, since a test of a server often waits."""
    return min((os.cpu_count() or 1) + 1, 8)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What the tests import stays for good, so the garbage collector need never walk through it."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


def pytest_runtest_setup(item):
    for mark in item.iter_markers("unavailable"):
        unavailable(*mark.args)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return fail_if_skipped_without_excuse((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return fail_if_skipped_without_excuse((yield))


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    with scratch_database(request.param, tmp_path) as url:
        yield url


_APART = ("test_faults", "test_fairness", "test_database_trouble")
"""Files whose tests each start processes of their own, and take long."""
_LONG = {"api", "certificate", "jobs", "store", "web", "test_released"}
"""The folders and files that hold the longest tests."""


def pytest_addoption(parser):
    parser.addoption(
        "--thorough",
        action="store_true",
        help="also run the slowest tests, and every test on both databases and both verifiers",
    )
    parser.addoption(
        "--both-verifiers",
        action="store_true",
        help="give verify.js every document that any test gives the Python verifier",
    )


@pytest.fixture(autouse=True)
def _second_verifier(request):
    options = request.config.option
    if options.thorough or options.both_verifiers or request.path.parent.name == "certificate":
        with both_verifiers_agree():
            yield
    else:
        yield


def _database_of(item):
    parameters = item.callspec.params if hasattr(item, "callspec") else {}
    return parameters.get("server") or parameters.get("database_url") or "sqlite"


def _runs_by_default(item):
    if item.get_closest_marker("thorough"):
        return False
    if mark := item.get_closest_marker("mainly_on"):
        return _database_of(item) in mark.args
    return "server" not in item.fixturenames or _database_of(item) == "sqlite"


def _plain_selection(items):
    """The tests that run without --thorough."""
    cases_seen = Counter()
    for item in filter(_runs_by_default, items):
        mark, test = item.get_closest_marker("sampled"), item.nodeid.partition("[")[0]
        if mark is None or cases_seen[test] % mark.args[0] == 0:
            yield item
        cases_seen[test] += 1


def _group_of(item):
    """Tests that share a server or other costly preparation go to one process."""
    if "shared_server" in item.fixturenames:
        return _database_of(item)
    return None if item.path.stem in _APART else item.path.stem


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    if not config.getoption("thorough"):
        selected = dict.fromkeys(_plain_selection(items))
        config.hook.pytest_deselected(items=[item for item in items if item not in selected])
        items[:] = selected
    # The long ones start first, so that no process is left with them at the end.
    items.sort(
        key=lambda i: (
            "shared_server" not in i.fixturenames,
            _LONG.isdisjoint((i.path.parent.name, i.path.stem)),
        )
    )
    for item in items:
        if group := _group_of(item):
            item.add_marker(pytest.mark.xdist_group(group))


class SharedServers:
    """One real `thiele serve` for each database, started when it is first asked for."""

    def __init__(self, folders):
        self._folders, self._stack, self._running = folders, ExitStack(), {}

    def __call__(self, backend):
        if backend not in self._running:
            folder = self._folders.mktemp("server")
            url = self._stack.enter_context(scratch_database(backend, folder))
            self._running[backend] = self._stack.enter_context(Server(url, folder, workers=2))
        return self._running[backend]

    def stop(self):
        self._running.clear()
        self._stack.close()


@pytest.fixture(scope="session")
def _servers(tmp_path_factory):
    servers = SharedServers(tmp_path_factory)
    yield servers
    servers.stop()


@pytest.fixture(scope="session")
def shared_server(_servers):
    return _servers


@pytest.fixture(autouse=True)
def _stop_idle_servers(request, _servers):
    """An idle server would hold its memory and some CPU until the last test."""
    is_grouped = hasattr(request.config, "workerinput")
    if is_grouped and "shared_server" not in request.fixturenames:
        _servers.stop()


@pytest.fixture(params=["sqlite", "postgresql"])
def server(request, shared_server):
    """Shared by the tests that do it no harm."""
    return shared_server(request.param)


@pytest.fixture
def api(server):
    return server.client
