"""Warns of images, styles and fonts on other hosts, which ggui's frame never loads."""

import re

from conformance.errors import GateCode
from conformance.gate.report import Finding

_URL = re.compile(r"""https?://[^\s"'`<>()\\]{1,500}""")
_FILE = re.compile(
    r"://[^/]+/[^?#]*\.(png|jpe?g|gif|webp|avif|svg|ico|css|woff2?|ttf|otf|mp3|mp4|webm)([?#]|$)",
    re.IGNORECASE,
)
_FONT_SERVICE = re.compile(r"://fonts\.[^/]+/(css|icon)")
# This text comes before a URL that the browser itself loads. CSS in a string has escaped quotes.
_LOADED = re.compile(r"""(\burl\(|@import|\b(src|srcSet|poster)\s*[:=]\s*\{?)\s*\\?["'`]?$""")
# A URL in a fetch, a link or a comment is not loaded into the page, so `connect` is all it needs.
_NOT_LOADED = re.compile(r"""(\bfetch\(|\bhref\s*[:=]\s*\{?)\s*["'`]$|(//|\*) *$""")
_IS_A_STYLE = re.compile(r"\.css([?#]|$)")
_CONTEXT = 24
_MOST_LISTED = 5


def remote_resource_warnings(code: str) -> list[Finding]:
    """Only literal URLs are checked. One that is computed, or is a prop, cannot be seen."""
    urls: list[str] = []
    for match in _URL.finditer(code):
        before = code[max(match.start() - _CONTEXT, 0) : match.start()]
        shortened = match[0][:200]
        if shortened not in urls and _is_loaded_by_the_page(match[0], before):
            urls.append(shortened)
        if len(urls) == _MOST_LISTED:
            break
    if not urls:
        return []
    message = (
        'ggui\'s frame blocks images, styles and fonts from other hosts, even those in "connect". '
        f"This code names {', '.join(urls)}. Put such a file in the code, or fetch() it from a "
        'host in a gadget\'s "connect" and show it by URL.createObjectURL()'
    )
    return [Finding(GateCode.REMOTE_RESOURCE, message)]


def _is_loaded_by_the_page(url: str, before: str) -> bool:
    if "://www.w3.org/" in url:  # a namespace, as in @namespace url(…)
        return False
    if _LOADED.search(before) or _FONT_SERVICE.search(url):
        return True
    if _NOT_LOADED.search(before):
        return "href" in before and bool(_IS_A_STYLE.search(url))
    return bool(_FILE.search(url))
