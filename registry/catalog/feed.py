import re

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.utils.feedgenerator import Atom1Feed
from django.utils.html import escape

from accounts.permissions import ANONYMOUS, is_closed, require_admitted
from accounts.tokens import authenticate_header
from conformance.errors import Refusal
from registry.catalog.pages import cards
from registry.dashboard.actions import caller_of, needs_no_account
from registry.search.filters import Query
from registry.search.queries import search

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
    for card in cards(search(ANONYMOUS, Query(kind="all", sort="recent")).entries):
        entry, version = card["entry"], card["latestVersion"]
        link = f"{site}/{entry.full_name}/{version}"
        atom.add_item(
            title=f"{entry.full_name} {version}",
            link=link,
            unique_id=link,
            description=escape(_NOT_IN_XML.sub(" ", card.get("description", ""))),  # sent as HTML
            updateddate=entry.published_at,
            categories=[entry.kind],
        )
    return HttpResponse(atom.writeString("utf-8"), atom.content_type)
