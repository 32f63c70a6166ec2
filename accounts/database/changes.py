"""How anything is changed: in one transaction at a time, which announces what it did."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection, transaction
from django.dispatch import Signal

from accounts.database.statements import Statement

# The lock's key spells "ggui". The timeout is the same as on SQLite.
_TAKE_LOCK = Statement(
    f"SELECT set_config('lock_timeout', '10s', true), pg_advisory_xact_lock({0x67677569})"
)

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
