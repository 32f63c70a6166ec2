"""Fixtures for tests that need Chromium."""

import pytest

from tests.support.host import Host
from tests.support.programs import require_program


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    # The shell takes a fifth of the whole browser's processor time.
    chromium = require_program(
        "chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"
    )
    only_loopback = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=[only_loopback])
        yield browser
        browser.close()


@pytest.fixture
def new_page(browser, registry, visit, cleanup):
    """Makes a page with cookies of its own, signed in if an author is given."""

    def make(author=None, **options):
        context = browser.new_context(base_url=registry.url, **options)
        cleanup(context.close)
        if author:
            session = visit(author).http.cookies["sessionid"]
            context.add_cookies([{"name": "sessionid", "value": session, "url": registry.url}])
        return context.new_page()

    return make


@pytest.fixture
def page(new_page):
    return new_page()


@pytest.fixture
def host(page, new_server):
    return Host(page, new_server)
