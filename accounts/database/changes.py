"""How anything is changed: in one transaction at a time, which announces what it did."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection, transaction
from django.dispatch import Signal

from accounts.database.statements import Statement

# The lock's key spells "ggui". The timeout is the same as on SQLite.
_TAKE_LOCK = Statement(
    f"SELECT set_config('lock_timeout', '10s', true), pg_advisory_xact_lock({0x67677569})"
)
# A thread that finds SQLite locked sleeps for far longer than such a write takes.
_one_at_a_time = threading.Lock()

# The registry's journal listens, since this package may not import it.
changed = Signal()


@contextmanager
def exclusive_write() -> Iterator[None]:
    """A transaction that no other such transaction overlaps, as every one is on SQLite.

    So a rule checked inside still holds at the commit, and the journal's ids are in commit order,
    which its readers rely on. Keep slow work outside.
    """
    with transaction.atomic():
        if connection.vendor == "postgresql":
            _TAKE_LOCK.run([])
        yield


@contextmanager
def expendable_write() -> Iterator[None]:
    """A transaction for what is said again if a crash loses it.

    SQLite has one writer at a time, so there it does not wait for the disk.
    """
    if connection.in_atomic_block or connection.vendor == "postgresql":
        with transaction.atomic():
            yield
    else:
        with _one_at_a_time, _without_syncing(), transaction.atomic():
            yield


@contextmanager
def _without_syncing() -> Iterator[None]:
    """With a write-ahead log, SQLite stays consistent."""
    Statement("PRAGMA synchronous=NORMAL").run([])
    try:
        yield
    finally:
        Statement("PRAGMA synchronous=FULL").run([])
