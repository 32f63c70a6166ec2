"""A machine says what it has, and is told what it must give up."""

import json
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from django.conf import settings
from django.db import IntegrityError
from django.db.models import QuerySet
from django.utils import timezone

from accounts.database.changes import expendable_write
from accounts.database.inserts import insert, insert_all
from accounts.database.prepared import prepared
from accounts.models import User
from accounts.permissions import Caller, readable_scope_ids
from conformance.digests import sha256_hex
from conformance.errors import Code, Refusal
from conformance.marketplaces.dependencies import without_commit
from registry.journal.news import journal_mark
from registry.machines.namesakes import Namesakes
from registry.machines.recalls import Offering, Recall, offering_of
from registry.models import Installation, Machine
from registry.models.machine import KEPT_FOR

_MOST_MACHINES = 20_000  # of one account, since a fleet may share one

_Row = tuple[int, int | None]  # an installation's marketplace and version


class Copy(NamedTuple):
    marketplace: str
    name: str
    version: str
    is_installed: bool  # or else it only lies in the client's cache
    found_digests: list[str] | None = None  # which of its files' digests it has, if it was asked


class Recalled(NamedTuple):
    copy: Copy
    recall: Recall
    replacement: str  # empty if the plugin has no good version


@dataclass
class Verdict:
    recalled: list[Recalled] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)  # marketplaces, which may not exist
    # Copies that could be of several versions, each with the digests that would tell which.
    unclear: list[tuple[Copy, list[str]]] = field(default_factory=list)
    unchanged_machine: int | None = None  # its time is for the caller to note, with no lock


def check_in(
    caller: Caller, key: str, host: str, marketplaces: list[str], copies: list[Copy]
) -> Verdict:
    mark = journal_mark()
    offerings = {name: offering for name in marketplaces if (offering := offering_of(name, mark))}
    readable = _readable(caller, offerings)
    verdict = Verdict(unreadable=[name for name in marketplaces if name not in readable])
    rows: list[_Row] = [(offering.marketplace.pk, None) for offering in readable.values()]
    for copy in copies:
        offering = readable.get(copy.marketplace)
        version_id = _identify(copy, offering, verdict) if offering else None
        if offering is None or version_id is None:
            continue
        if copy.is_installed:
            rows.append((offering.marketplace.pk, version_id))
        recall = offering.recalls.get(version_id)
        if recall and (copy.is_installed or recall.cause == "quarantined"):
            verdict.recalled.append(Recalled(copy, recall, offering.served.get(copy.name, "")))
    if caller.user and settings.GGUI_CHECKINS and not verdict.unclear:
        for name in verdict.unreadable:
            if name in offerings:
                rows += _rows_that_still_hold(caller.user, key, offerings[name], copies)
        verdict.unchanged_machine = _record(caller.user, key, host, list(dict.fromkeys(rows)))
    return verdict


def _readable(caller: Caller, offerings: dict[str, Offering]) -> dict[str, Offering]:
    scope_ids = readable_scope_ids(caller) if caller.user else frozenset()
    return {
        name: offering
        for name, offering in offerings.items()
        if not offering.marketplace.is_private or offering.marketplace.scope_id in scope_ids
    }


def _candidates(copy: Copy, offering: Offering) -> list[int]:
    ids = offering.version_ids
    exact = ids.get((copy.name, copy.version))
    return exact or ids.get((copy.name, without_commit(copy.version)), [])


def _identify(copy: Copy, offering: Offering, verdict: Verdict) -> int | None:
    """Gives its version's id. If the machine has to be asked first, the verdict notes that."""
    candidates = _candidates(copy, offering)
    if not candidates:
        return None
    if len(candidates) == 1:
        return candidates[0]
    namesakes = Namesakes(candidates)
    if copy.found_digests is None:
        verdict.unclear.append((copy, sorted(namesakes.telling_digests)))
        return None
    return namesakes.nearest_to(copy.found_digests)


def _rows_that_still_hold(
    user: User, key: str, offering: Offering, copies: list[Copy]
) -> list[_Row]:
    """Someone who has lost their role still counts for what they had, and can add nothing."""
    still_there: set[int | None] = {None}
    for copy in copies:
        if copy.is_installed and copy.marketplace == offering.marketplace.name:
            still_there.update(_candidates(copy, offering))
    earlier = offering.marketplace.installations.filter(machine__user=user, machine__key=key)
    rows = earlier.order_by("pk").values_list("marketplace", "version")
    return [row for row in rows if row[1] in still_there]


@prepared
def _machine(user_id: int, key: str) -> QuerySet[Machine, Any]:
    return Machine.objects.filter(user=user_id, key=key).values_list("pk", "digest")


@prepared
def _machine_after(user_id: int, *, skipped: int) -> QuerySet[Machine, Any]:
    return Machine.objects.filter(user=user_id).values_list("pk")[skipped : skipped + 1]


def _record(user: User, key: str, host: str, rows: list[_Row]) -> int | None:
    """Gives the machine's id if it has said nothing new. No event is announced either way."""
    digest = sha256_hex(json.dumps([host, rows]).encode())
    known = _machine.first(user.pk, key)
    if known is None:
        _add(Machine(user=user, key=key, host=host, digest=digest), rows)
        return None
    machine_id, last_digest = known
    if last_digest == digest:
        return int(machine_id)
    with expendable_write():
        # This also locks its row, for the starts that come at once.
        same_machine = Machine.objects.filter(pk=machine_id)
        if same_machine.update(host=host, digest=digest, seen_at=timezone.now()):
            Installation.objects.filter(machine=machine_id).delete()
            _add_installations(machine_id, rows)
    return None


def _add(machine: Machine, rows: list[_Row]) -> None:
    if _machine_after(machine.user_id, skipped=_MOST_MACHINES - 1):
        return
    # If it exists by now, another start on the same machine has just said the same.
    with suppress(IntegrityError), expendable_write():
        _add_installations(insert(machine).pk, rows)


def _add_installations(machine_id: int, rows: list[_Row]) -> None:
    insert_all(
        [
            Installation(
                machine_id=machine_id, marketplace_id=marketplace_id, version_id=version_id
            )
            for marketplace_id, version_id in rows
        ]
    )


def forget_own_machine(caller: Caller, machine_id: int) -> None:
    deleted, _ = caller.account.machines.filter(pk=machine_id).delete()
    if not deleted:
        raise Refusal(Code.NOT_FOUND, "you have no such machine")


def forget_old_machines() -> None:
    if settings.GGUI_CHECKINS:
        Machine.objects.filter(seen_at__lt=timezone.now() - KEPT_FOR).delete()
    else:
        Machine.objects.all().delete()
