"""A machine says what it has, and is told what it must give up."""

import json
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from accounts.database.inserts import insert_all
from accounts.database.prepared import prepared
from accounts.models import User
from accounts.permissions import Caller, readable_scope_ids
from conformance.digests import sha256_hex
from conformance.errors import Code, Refusal
from conformance.marketplaces.dependencies import without_commit
from registry.journal.news import journal_mark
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


class Recalled(NamedTuple):
    copy: Copy
    recall: Recall
    replacement: str  # empty if the plugin has no good version


@dataclass
class Verdict:
    recalled: list[Recalled] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)  # marketplaces, which may not exist
    unchanged_machine: int | None = None  # its time is for the caller to note, with no lock


def check_in(
    caller: Caller, key: str, host: str, marketplaces: list[str], copies: list[Copy]
) -> Verdict:
    offerings = _readable(caller, marketplaces)
    verdict = Verdict(unreadable=[name for name in marketplaces if name not in offerings])
    rows: list[_Row] = [(offering.marketplace.pk, None) for offering in offerings.values()]
    for copy in copies:
        offering = offerings.get(copy.marketplace)
        version_id = _version_of(copy, offering) if offering else None
        if offering is None or version_id is None:
            continue
        if copy.is_installed:
            rows.append((offering.marketplace.pk, version_id))
        recall = offering.recalls.get(version_id)
        if recall and (copy.is_installed or recall.cause == "quarantined"):
            verdict.recalled.append(Recalled(copy, recall, offering.served.get(copy.name, "")))
    if caller.user and settings.GGUI_CHECKINS:
        verdict.unchanged_machine = _record(caller.user, key, host, list(dict.fromkeys(rows)))
    return verdict


def _readable(caller: Caller, names: list[str]) -> dict[str, Offering]:
    mark = journal_mark()
    scope_ids = readable_scope_ids(caller) if caller.user else frozenset()
    readable = {}
    for name in names:
        if offering := offering_of(name, mark):
            marketplace = offering.marketplace
            if not marketplace.is_private or marketplace.scope_id in scope_ids:
                readable[name] = offering
    return readable


def _version_of(copy: Copy, offering: Offering) -> int | None:
    ids = offering.version_ids
    return ids.get((copy.name, copy.version)) or ids.get((copy.name, without_commit(copy.version)))


@prepared
def _machine(user_id: int, key: str) -> QuerySet[Machine, Any]:
    return Machine.objects.filter(user=user_id, key=key).values_list("pk", "digest")


def _record(user: User, key: str, host: str, rows: list[_Row]) -> int | None:
    """Gives the machine's id if it has said nothing new. No event is announced either way."""
    digest = sha256_hex(json.dumps([host, rows]).encode())
    known = _machine.first(user.pk, key)
    if known and known[1] == digest:
        return int(known[0])
    if not known and user.machines.count() >= _MOST_MACHINES:
        return None
    said = {"host": host, "digest": digest, "seen_at": timezone.now()}
    with transaction.atomic():
        # This also locks its row, for the starts that come at once.
        [machine] = Machine.objects.bulk_create(
            [Machine(user=user, key=key, **said)],
            update_conflicts=True,
            update_fields=list(said),
            unique_fields=["user", "key"],
        )
        Installation.objects.filter(machine=machine).delete()
        insert_all(
            [
                Installation(machine=machine, marketplace_id=marketplace_id, version_id=version_id)
                for marketplace_id, version_id in rows
            ]
        )
    return None


def forget_own_machine(caller: Caller, machine_id: int) -> None:
    deleted, _ = caller.account.machines.filter(pk=machine_id).delete()
    if not deleted:
        raise Refusal(Code.NOT_FOUND, "you have no such machine")


def forget_old_machines() -> None:
    if settings.GGUI_CHECKINS:
        Machine.objects.filter(seen_at__lt=timezone.now() - KEPT_FOR).delete()
    else:
        Machine.objects.all().delete()
