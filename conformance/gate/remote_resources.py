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
# What stands before an address that the browser itself loads. A style's quotes are escaped here.
_LOADED = re.compile(r"""(\burl\(|@import|\b(src|srcSet|poster)\s*[:=]\s*\{?)\s*\\?["'`]?$""")
# The contents of these are not loaded into the page, so `connect` is all that they need.
_NOT_LOADED = re.compile(r"""(\bfetch\(|\bhref\s*[:=]\s*\{?)\s*["'`]$|(//|\*) *$""")
_IS_A_STYLE = re.compile(r"\.css([?#]|$)")
_CONTEXT = 24
_MOST_LISTED = 5


def remote_resource_warnings(code: str) -> list[Finding]:
    """Only for what is written out. An address that is computed, or is a prop, cannot be seen."""
    urls: dict[str, None] = {}
    for found in _URL.finditer(code):
        before = code[max(found.start() - _CONTEXT, 0) : found.start()]
        if _is_loaded_by_the_page(found[0], before):
            urls[found[0][:200]] = None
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
