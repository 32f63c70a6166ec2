"""A blueprint or gadget as it was rendered here. It has no scripts, no cookies and no network."""

import nh3
from django.http import HttpRequest, HttpResponse
from django.views.decorators.clickjacking import xframe_options_sameorigin

from conformance import filenames
from conformance.errors import Code, Refusal
from registry.dashboard.actions import caller_of
from registry.models.blob import read_blob
from registry.versions.finding import find_version

POLICY = (
    "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:; form-action 'none'; "
    "base-uri 'none'; frame-ancestors 'self'"
)
_MORE_TAGS = (
    "address button fieldset form input label legend main meter option optgroup output progress "
    "section select style textarea tfoot svg g path circle ellipse line polygon polyline rect text "
    "tspan defs linearGradient radialGradient stop clipPath mask pattern"
)


# An inline element, such as a button or an icon, is centred.
_START = """<!doctype html><html lang="en"><title>Preview</title><style>
body { display: grid; grid: "a" / 100%; align-content: safe center; min-height: calc(100vh - 32px);
  margin: 16px; background: #fff; font-family: system-ui, sans-serif }
body > div:has(> :is(svg, button, span, img):last-child) { text-align: center }
</style><div>"""


def _without_addresses(tag: str, attribute: str, value: str) -> str | None:
    if attribute == "src":
        return value if value.startswith("data:image/") else None
    leads_somewhere = attribute.endswith(("href", "action", "srcset", "ping"))
    return None if leads_somewhere or attribute.startswith("on") else value


# The policy does not cover everything that reaches out, such as <link rel=preconnect>.
_CLEANER = nh3.Cleaner(
    tags=nh3.ALLOWED_TAGS | set(_MORE_TAGS.split()),
    clean_content_tags={"script"},
    generic_attribute_prefixes={""},
    attribute_filter=_without_addresses,
    url_schemes={"data"},
)


@xframe_options_sameorigin
def preview(request: HttpRequest, **address: str) -> HttpResponse:
    version = find_version(caller_of(request), **address)
    digest = version.digests.get(filenames.PREVIEW)
    if version.is_quarantined or not digest:
        raise Refusal(Code.NOT_FOUND, "there is no preview")
    body = _CLEANER.clean(read_blob(digest).decode())
    return HttpResponse(f"{_START}{body}", headers={"Content-Security-Policy": POLICY})
