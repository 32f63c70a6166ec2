from tests.support.browser import browser, host, new_page, page  # noqa: F401
