import pytest
from playwright.sync_api import sync_playwright

from tests.support.programs import require_program


@pytest.fixture(scope="session")
def browser():
    chromium = require_program("chromium", "chromium-browser", "google-chrome")
    only_loopback = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=[only_loopback])
        yield browser
        browser.close()


@pytest.fixture
def page(browser, registry):
    with browser.new_context(base_url=registry.url) as context:
        yield context.new_page()
