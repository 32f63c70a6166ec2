"""What the newest entries of the journal have outdated."""

from typing import Any, NamedTuple

from django.db.models import QuerySet

from accounts.database.events import EVENTS, Topic
from accounts.database.prepared import prepared
from registry.models import JournalEntry

# A topic, and the id of the row that it is about. The id is 0 for a topic that is about no one row.
Dependency = tuple[Topic, int]

_MOST_ROWS = 5000  # past that, starting afresh is cheaper than reading them


class News(NamedTuple):
    end: int  # the id of the journal's last entry
    outdated: set[Dependency]

    @property
    def outdates_everything(self) -> bool:
        return (Topic.EVERYTHING, 0) in self.outdated


class _Row(NamedTuple):
    """An entry, once for each marketplace that holds its version's artifact."""

    action: str
    account: int | None
    scope: int | None
    version: int | None
    artifact: int | None
    marketplace: int | None
    holder: int | None


def rights_of(account_id: int) -> tuple[Dependency, ...]:
    """What it rests on that an account's credential or grant may read something."""
    return (Topic.ACCOUNT, account_id), (Topic.ALL_CREDENTIALS, 0)


def journal_end() -> int:
    [end] = _last_id.first() or [0]
    return end


def journal_mark() -> object:
    """Equal marks mean that nothing has happened between. An id alone may be used again."""
    return tuple(_last_entry.first() or ())


def news_after(seen: int | None) -> News:
    """`seen` is an earlier `end`, or None for a first look."""
    end = journal_end()
    if end == seen:
        return News(end, set())
    everything = News(end, {(Topic.EVERYTHING, 0)})
    if seen is None or end < seen:  # a failover can lose the last entries
        return everything
    rows = _rows_between(seen, end)
    if len(rows) == _MOST_ROWS:
        return everything
    outdated: set[Dependency] = set()
    for row in rows:
        outdated.update(_outdated_by(_Row(*row)))
    return News(end, outdated)


def _outdated_by(row: _Row) -> list[Dependency]:
    if row.action not in EVENTS:
        return [(Topic.EVERYTHING, 0)]
    ids = {
        Topic.ACCOUNT: row.account,
        Topic.SCOPE: row.scope,
        Topic.VERSION: row.version,
        Topic.ARTIFACT: row.artifact,
        Topic.MARKETPLACE: row.marketplace,
        Topic.HOLDERS: row.holder,
        Topic.HOLDERS_NEWEST: row.holder,
    }
    outdated = []
    for topic in EVENTS[row.action].outdates:
        row_id = ids.get(topic, 0)
        if row_id is not None:
            outdated.append((topic, row_id))
        elif topic in (Topic.HOLDERS, Topic.HOLDERS_NEWEST) and row.version:
            continue  # no marketplace holds it
        else:  # a process of an earlier release wrote it, without this key
            outdated.append((Topic.EVERYTHING, 0))
    return outdated


@prepared
def _last_id() -> QuerySet[JournalEntry, tuple[int]]:
    return JournalEntry.objects.order_by("-pk").values_list("pk")[:1]


@prepared
def _last_entry() -> QuerySet[JournalEntry, Any]:
    return JournalEntry.objects.order_by("-pk").values_list("pk", "created_at")[:1]


@prepared
def _rows_between(after: int, up_to: int) -> QuerySet[JournalEntry, Any]:
    return JournalEntry.objects.filter(pk__gt=after, pk__lte=up_to).values_list(
        "action",
        "account",
        "scope",
        "version",
        "version__artifact",
        "marketplace",
        "version__artifact__marketplace_entries__marketplace",
    )[:_MOST_ROWS]
