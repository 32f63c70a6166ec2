import re

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.utils.feedgenerator import Atom1Feed
from django.utils.html import escape

from accounts.permissions import ANONYMOUS, is_closed, require_admitted
from accounts.tokens import authenticate_header
from conformance.errors import Refusal
from registry.dashboard.actions import caller_of, needs_no_account
from registry.versions.finding import IS_WITHDRAWN, readable_versions

_MOST_ITEMS = 50
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


@needs_no_account  # a feed reader has no session, so it gives a token as the password
def feed(request: HttpRequest) -> HttpResponse:
    """Only what is public, whoever asks, since a feed is for passing on."""
    try:
        header = request.headers.get("Authorization")
        if header and is_closed():
            caller = authenticate_header(header, or_basic=True)
        else:
            caller = caller_of(request)
        require_admitted(caller)
    except Refusal as refusal:
        challenge = {"WWW-Authenticate": 'Basic realm="ggui-registry"'}
        return HttpResponse(str(refusal), "text/plain", status=401, headers=challenge)
    site = settings.GGUI_PUBLIC_URL
    title = f"New on {settings.GGUI_SITE_NAME}"
    atom = Atom1Feed(
        title, f"{site}/", "", feed_url=f"{site}/feed.xml", author_name=settings.GGUI_SITE_NAME
    )
    installable = readable_versions(ANONYMOUS).filter(~IS_WITHDRAWN)
    for version in installable.order_by("-pk")[:_MOST_ITEMS]:
        link = f"{site}/{version.artifact}/{version.number}"
        description = _NOT_IN_XML.sub(" ", version.manifest.get("description", ""))
        atom.add_item(
            title=f"{version.artifact} {version.number}",
            link=link,
            unique_id=link,
            description=escape(description),  # sent as HTML
            updateddate=version.published_at,
            categories=[version.artifact.kind],
        )
    return HttpResponse(atom.writeString("utf-8"), atom.content_type)
