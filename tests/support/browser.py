import os
import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.support.skips import unavailable


@contextmanager
def chromium():
    names = (
        os.environ.get("THIELE_TEST_BROWSER", ""),
        "chromium",
        "chromium-browser",
        "google-chrome",
    )
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        unavailable("no Chromium is installed; install it or set THIELE_TEST_BROWSER")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=path, args=["--disable-gpu", "--disable-quic"]
        )
        try:
            yield browser
        finally:
            browser.close()
