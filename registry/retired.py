"""What a release offered and nothing here uses. conformance/system/renamed.py has the old paths."""

import asyncio

from django.db.models import Count, Max, QuerySet
from django.http.response import HttpResponseBase

from accounts.permissions import Caller
from accounts.scopes import allow_signer, set_member
from accounts.trusted_publishing import add_publisher
from conformance.names import is_slug
from registry.api.marks import for_everyone
from registry.api.policies import DEFAULT_POLICY
from registry.dashboard.forms import MemberForm, PublisherForm, SignerForm
from registry.journal import events
from registry.journal.news import journal_end
from registry.marketplaces.entries import current_entries
from registry.marketplaces.finding import existing_marketplaces, readable_marketplaces
from registry.models import JournalEntry, Marketplace
from registry.models.journal import Position
from registry.server.download_counter import FLUSH_SECONDS, DownloadCounter
from registry.server.read_cache import Key, ReadCache, conditional
from registry.server.replies import Reply
from registry.server.routing import policy_of

PUBLISH = events.PUBLISH.name
DELETED = "~"  # the name of a deleted marketplace once began with it
DEFAULT_BODY_LIMIT = DEFAULT_POLICY.body_limit
BODY_LIMITS = {
    route: policy_of(route).body_limit
    for route in ("/publish", "/conformance/check", "/v1/uploads")
}


def position_after(known: Position) -> Position:
    last = journal_end()
    if last == known.last:
        return known
    if not known.last:  # spares reading the whole journal
        return Position(last, last)
    news = JournalEntry.objects.filter(pk__gt=known.last, pk__lte=last).exclude(action=PUBLISH)
    return Position(last, news.aggregate(id=Max("pk"))["id"] or known.last_but_publishes)


def is_private_marketplace(name: str) -> bool:
    return is_slug(name) and existing_marketplaces().filter(name=name, is_private=True).exists()


def outliving_publishes(response: HttpResponseBase) -> None:
    """The answer is cached until the next event of any kind."""
    for_everyone(response)


def of_public_version(response: HttpResponseBase) -> None:
    for_everyone(response)


def with_sizes(caller: Caller) -> QuerySet[Marketplace]:
    current_entries(readable_marketplaces(caller))
    return readable_marketplaces(caller).annotate(size=Count("entries__served"))


async def catch_up(self: ReadCache) -> bool:
    return await self.journal.catch_up()


async def find_in_cache(self: ReadCache, key: Key, if_none_match: bytes) -> Reply | None:
    """For a caller who is in no scope."""
    if not await self.journal.catch_up():
        return None
    entry = await self.entry(key, frozenset(), self.position)
    return conditional(entry.reply, if_none_match) if entry else None


async def keep_flushing(self: DownloadCounter) -> None:
    while True:
        await asyncio.sleep(FLUSH_SECONDS)
        await self.flush()


SECTIONS = {
    "member": (MemberForm, set_member),
    "signer": (SignerForm, allow_signer),
    "publisher": (PublisherForm, add_publisher),
}
