import pytest
from playwright.sync_api import expect

from tests.support.browser import chromium
from tests.support.pages import watched_page


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=30_000)
    with chromium() as launched:
        yield launched


@pytest.fixture
def page(browser, server):
    with watched_page(browser, server.url) as opened:
        yield opened
