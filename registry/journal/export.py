"""The journal as other systems get it, with names in place of rows' ids."""

from typing import Any, TypedDict

from django.db.models import QuerySet

from accounts.database.events import Readers
from accounts.models import Scope
from accounts.permissions import Caller, in_owned_scope, is_admin_who_may, require_member
from conformance.errors import Code, Refusal
from conformance.system.printing import printable
from conformance.timestamps import iso_time
from registry.journal.entries import sentence_of, shown_to
from registry.models import JournalEntry

_LONG_FIELDS = (
    "version__manifest_text",
    "version__signature_text",
    "version__manifest_signature_text",
)


class ExportedEvent(TypedDict):
    id: int
    type: str
    timestamp: str
    data: dict[str, Any]
    text: str


def readable_entries(caller: Caller, scope_name: str = "") -> QuerySet[JournalEntry]:
    """An admin reads all, and an owner those of their scopes. A read token is enough."""
    entries = JournalEntry.objects.order_by("pk")
    if is_admin_who_may(caller, "registry.view_journalentry"):
        scopes = Scope.objects.all()
    else:
        scopes = Scope.objects.filter(in_owned_scope(caller, "pk"))
        entries = entries.filter(shown_to(Readers.MEMBERS), scope__in=scopes)
        if not scope_name and not scopes.exists():
            raise Refusal(
                Code.FORBIDDEN, "the journal is for admins, and for the owners of a scope"
            )
    if not scope_name:
        return entries
    if scope := scopes.filter(name=scope_name).first():
        return entries.filter(scope=scope)
    require_member(caller, scope_name)
    raise Refusal(Code.SCOPE_FORBIDDEN, f"only an owner of {scope_name} reads its journal")


def with_names(entries: QuerySet[JournalEntry]) -> QuerySet[JournalEntry]:
    related = ("actor", "account", "scope", "marketplace", "version__artifact__scope")
    return entries.select_related(*related).defer(*_LONG_FIELDS)


def exported(entry: JournalEntry) -> ExportedEvent:
    data = {"subject": entry.subject, "actor": entry.actor.username if entry.actor else None}
    if entry.scope:
        data["scope"] = entry.scope.name
    if entry.version:
        data |= {"artifactId": str(entry.version.artifact), "version": entry.version.number}
    if entry.marketplace:
        data["marketplace"] = entry.marketplace.name
    if entry.account:
        data["account"] = entry.account.username
    text = sentence_of(entry)
    if entry.actor:
        text += f" ({entry.actor.username})"
    if reason := entry.detail.get("reason"):
        text += f": {reason}"
    return ExportedEvent(
        id=entry.pk,
        type=entry.action,
        timestamp=iso_time(entry.created_at),
        data=entry.detail | data,
        text=printable(text),
    )
