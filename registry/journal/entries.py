"""Selecting and describing journal entries by what their events declare.

An entry may name an event that this release does not define. So each filter here excludes the
events that are known not to match, and lets the rest through.
"""

from django.db.models import Q

from accounts.database.events import EVENTS, Readers, Topic
from registry.models import JournalEntry


def shown_to(readers: Readers) -> Q:
    hidden = [event.name for event in EVENTS.values() if event.readers < readers]
    return ~Q(action__in=hidden)


def outdating(*topics: Topic) -> Q:
    """The entries that outdate any of those topics."""
    wanted = {*topics, Topic.EVERYTHING}
    others = [event.name for event in EVENTS.values() if wanted.isdisjoint(event.outdates)]
    return ~Q(action__in=others)


def sentence_of(entry: JournalEntry) -> str:
    if event := EVENTS.get(entry.action):
        return event.describe(entry.subject, entry.detail)
    return str(entry)
