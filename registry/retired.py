"""What a release offered and nothing here uses. conformance/system/renamed.py has the old paths."""

import asyncio
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from django.db.models import Count, Max, QuerySet
from django.http.response import HttpResponseBase

from accounts.permissions import Caller
from accounts.scopes import allow_signer, set_member
from accounts.trusted_publishing import add_publisher
from conformance.digests import sha256_hex
from conformance.names import is_slug
from registry.api.marks import for_everyone
from registry.api.policies import DEFAULT_POLICY
from registry.catalog.changed_files import ChangedFile, first_look, names_that_differ
from registry.catalog.comparing import (
    Concern,
    changes_of_demands,
    changes_of_manifest,
    concerns_among,
)
from registry.dashboard.forms import MemberForm, PublisherForm, SignerForm
from registry.journal import events
from registry.journal.news import journal_end
from registry.marketplaces.entries import current_entries
from registry.marketplaces.finding import existing_marketplaces, readable_marketplaces
from registry.models import JournalEntry, Marketplace, Version
from registry.models.journal import Position
from registry.server.download_counter import FLUSH_SECONDS, DownloadCounter
from registry.server.read_cache import Key, ReadCache, conditional
from registry.server.replies import Reply
from registry.server.routing import policy_of
from registry.versions.contents import Content, read_all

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

LONG_LINE = 500
MOST_ITEMS = 30
_SIGNS = {"added": "+", "removed": "-", "": " ", "hunk": ""}


@dataclass(frozen=True)
class FileDiff:
    name: str
    change: str
    lines: list[tuple[str, str]]  # each one's kind and text
    note: str = ""


def changed_files(
    old: dict[str, Content], new: dict[str, Content]
) -> dict[str, tuple[bytes, bytes]]:
    """Each file that differs, with its content before and after. A missing file is empty."""
    names = names_that_differ(old, new)
    before = read_all({name: old[name] for name in names if name in old})
    after = read_all({name: new[name] for name in names if name in new})
    return {name: (before.get(name, b""), after.get(name, b"")) for name in names}


def _first_look_at(changed: dict[str, tuple[bytes, bytes]]) -> tuple[list[ChangedFile], list[str]]:
    old: dict[str, Content] = {}
    new: dict[str, Content] = {}
    for name, pair in changed.items():
        for side, data in zip((old, new), pair, strict=True):
            if data:
                side[name] = Content(sha256_hex(data), partial(bytes, data))
    return first_look(old, new, list(changed), list(changed))


def file_diffs(changed: dict[str, tuple[bytes, bytes]]) -> Iterator[FileDiff]:
    files, _ = _first_look_at(changed)
    for file in files:
        lines = []
        for row in file.rows:
            text = "".join(piece.text for piece in row.pieces())
            lines.append((str(row.kind), _SIGNS[row.kind] + text))
        notes = file.notes if file.is_complete else [*file.notes, "More has changed."]
        yield FileDiff(file.name, file.change, lines, " ".join(notes))


def concerns(
    old: Version | None, new: Version, changed: dict[str, tuple[bytes, bytes]]
) -> Iterator[Concern]:
    _, hosts = _first_look_at(changed)
    by_title = changes_of_demands(old, new) | {"New hosts": hosts} | changes_of_manifest(old, new)
    return iter(concerns_among(by_title))
