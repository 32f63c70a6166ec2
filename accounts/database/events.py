"""What an event of the journal is. `accounts.events` and `registry.journal.events` define them."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import Any, Literal

from django.db.models import Model

from accounts.database.changes import changed
from accounts.models import User

# The columns of a journal entry that point at what it is about.
SubjectKey = Literal["account", "scope", "version", "marketplace"]


class Readers(IntEnum):
    """Who sees an event. Each includes those before it."""

    ADMINS = auto()  # in the admin's journal
    MEMBERS = auto()  # on its scope's page
    VERSION_READERS = auto()  # in /v1/changes


class Topic(IntEnum):
    """Something that can be outdated. Whatever is cached lists the topics it depends on."""

    ACCOUNT = auto()  # what the credentials and grants of the event's account may do
    ALL_CREDENTIALS = auto()  # the same, for every account
    SCOPE = auto()  # what answers say about the event's scope
    VERSION = auto()  # the event's version, and its files
    ARTIFACT = auto()  # the list of versions that the event's version is in
    LISTS = auto()  # search results and the changes feed
    MARKETPLACE = auto()  # the event's marketplace
    HOLDERS = auto()  # each marketplace that has the version's artifact; it must not be served late
    HOLDERS_NEWEST = auto()  # the same, when they can only have gained a version
    MARKETPLACE_NAMES = auto()  # which marketplaces exist
    EVERYTHING = auto()


EVENTS: dict[str, "Event"] = {}  # by name


@dataclass(frozen=True)
class Event:
    name: str  # stored in every entry, so it never changes
    sentence: str  # a template, filled with `subject` and the entry's detail
    keys: tuple[SubjectKey, ...]  # the first is the subject, unless `announce` is given another
    readers: Readers
    outdates: tuple[Topic, ...]

    def __post_init__(self) -> None:
        if self.name in EVENTS:
            raise ValueError(f"there is already an event named {self.name}")
        EVENTS[self.name] = self

    def announce(
        self,
        actor: User | None,
        subject: object = None,
        /,
        *,
        account: User | None = None,
        scope: Model | None = None,
        version: Model | None = None,
        marketplace: Model | None = None,
        **detail: Any,
    ) -> None:
        """Call inside `exclusive_write`. The actor is None for the operator or the registry."""
        rows = {"account": account, "scope": scope, "version": version, "marketplace": marketplace}
        given = {key for key, row in rows.items() if row is not None}
        if given != set(self.keys):
            raise TypeError(f"{self.name} takes the keys {self.keys}, not {sorted(given)}")
        if subject is None:
            subject = rows[self.keys[0]]
        changed.send(None, action=self.name, actor=actor, subject=subject, detail=detail, **rows)

    def describe(self, subject: str, detail: Mapping[str, Any]) -> str:
        # An entry of an earlier release may lack a detail that the sentence names.
        values = defaultdict(lambda: "?", detail, subject=subject)
        for name, value in detail.items():
            if isinstance(value, list):
                values[name] = ", ".join(map(str, value)) or "nothing"
        return self.sentence.format_map(values)
