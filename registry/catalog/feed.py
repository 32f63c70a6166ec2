import re

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.utils.feedgenerator import Atom1Feed
from django.utils.html import escape

from accounts.permissions import ANONYMOUS
from registry.catalog.pages import cards
from registry.search.filters import Query
from registry.search.queries import search

_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def feed(request: HttpRequest) -> HttpResponse:
    """Only what is public, whoever asks, since a feed is for passing on."""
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
