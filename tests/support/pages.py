"""Driving the pages as an organiser and a voter do."""

from contextlib import contextmanager

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

about_scripts = pytest.mark.parametrize("server", ["sqlite"], indirect=True)
"""Marks a test of what a page's scripts do. No database can change that, so one is enough."""


@contextmanager
def watched_page(browser, url, **options):
    """A script error, a blocked resource or a request to another host fails the test."""
    with browser.new_context(base_url=url, **options) as context:
        faults = []
        context.set_default_timeout(60_000)
        context.on("weberror", lambda error: faults.append(error.error))
        context.on(
            "console", lambda note: "Content Security" in note.text and faults.append(note.text)
        )
        context.on(
            "request",
            lambda request: (
                request.url.startswith((url, "data:", "blob:")) or faults.append(request.url)
            ),
        )
        page = context.new_page()
        page.on("dialog", lambda dialog: dialog.accept())
        yield page
    assert faults == []


def sign_in(page, key):
    page.goto("/")
    page.get_by_label("Key").fill(key)
    page.keyboard.press("Enter")
    expect(page.locator("#drop")).to_be_visible()
    page.wait_for_load_state()


def unfold(page):
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")


def assert_accessible(page, only_serious=False):
    """With every fold open, at the page's present width."""
    folded = page.evaluate_handle("[...document.querySelectorAll('details:not([open])')]")
    unfold(page)
    found = Axe().run(page).response["violations"]
    if only_serious:
        found = [each for each in found if each["impact"] in ("serious", "critical")]
    is_too_wide = page.evaluate("document.documentElement.scrollWidth > innerWidth")
    page.evaluate("folded => folded.forEach(each => each.open = false)", folded)
    assert not found, [
        (each["id"], [node["target"] for node in each["nodes"][:5]]) for each in found
    ]
    assert not is_too_wide


def pick(within, group, *names):
    for name in names:
        within.get_by_role("group", name=group, exact=True).get_by_role(
            "checkbox", name=name
        ).check()


def winners(page):
    """The winners' names on a result's page, from the most votes."""
    return page.locator("#outcome .members bdi")


def checked_outcome(page):
    """A small record is checked unasked."""
    return page.locator(".checked")
