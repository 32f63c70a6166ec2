"""Making a marketplace and changing its entries, for a publisher or an admin."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from django.utils import timezone

from accounts import rate_limits
from accounts.authorising import authorised_write
from accounts.database.changes import exclusive_write
from accounts.models import Scope, User
from accounts.permissions import Caller, require_owner, require_publisher, require_visibility
from accounts.scopes import scope_for_publishing
from conformance.errors import Code, Refusal
from conformance.jsontext import JsonObject, dump_json
from conformance.kinds import KINDS
from conformance.marketplaces.layout import OPTIONS
from conformance.marketplaces.naming import marketplace_name_fault
from conformance.names import SLUG_RULE, is_slug
from registry.journal import events
from registry.marketplaces.finding import existing_marketplaces, require_existing
from registry.marketplaces.records import Choice, Record
from registry.marketplaces.reviews import release_old_enough
from registry.marketplaces.revisions import (
    admissible_versions,
    prepare_records,
    revise,
    save_entries,
)
from registry.models import Marketplace, MarketplaceEntry
from registry.versions.finding import IS_WITHDRAWN


def require_usable_name(name: str, scope: Scope | None = None) -> None:
    if fault := marketplace_name_fault(name):
        raise Refusal(Code.INVALID_REQUEST, f"the name {name} {fault}")
    if not is_slug(name):
        raise Refusal(Code.INVALID_REQUEST, f"the name {name} must be {SLUG_RULE}")
    if existing_marketplaces().filter(name=name).exists():
        raise Refusal(Code.NAME_TAKEN, f"there is already a marketplace named {name}")
    if Marketplace.objects.filter(held_name=name).exclude(scope=scope).exists():
        message = f"{name} was deleted, and stays with its scope unless an admin frees it"
        raise Refusal(Code.NAME_TAKEN, message)


def create_marketplace(
    scope: Scope, actor: User, name: str, *, private: bool, description: str
) -> Marketplace:
    with exclusive_write():
        require_usable_name(name, scope)
        require_visibility(scope, "private" if private else "public")
        marketplace = Marketplace.objects.create(
            name=name, scope=scope, is_private=private, description=description
        )
        events.MARKETPLACE_CREATE.announce(
            actor, marketplace=marketplace, scope=scope, private=private
        )
    return marketplace


def create_as_publisher(
    caller: Caller, scope: str, name: str, *, private: bool, description: str
) -> Marketplace:
    rate_limits.spend("marketplace", caller.account.pk)
    with authorised_write(caller, scope_for_publishing, scope) as claimed:
        return create_marketplace(
            claimed, caller.account, name, private=private, description=description
        )


def delete_as_owner(caller: Caller, marketplace: Marketplace) -> None:
    with authorised_write(caller, require_owner, marketplace.scope.name):
        delete_marketplace(marketplace, caller.account)


def delete_marketplace(marketplace: Marketplace, actor: User, reason: str = "") -> bool:
    """Its clients still pull from its address, so no other scope may take the name."""
    with exclusive_write():
        marketplace.refresh_from_db()
        if marketplace.is_deleted:
            return False
        events.MARKETPLACE_DELETE.announce(
            actor, marketplace=marketplace, scope=marketplace.scope, reason=reason
        )
        marketplace.entries.all().delete()
        marketplace.deleted_at = timezone.now()
        marketplace.held_name = marketplace.name
        marketplace.save()
    return True


def free_name(marketplace: Marketplace, actor: User, reason: str) -> bool:
    with exclusive_write():
        events.MARKETPLACE_FREE_NAME.announce(
            actor, marketplace=marketplace, scope=marketplace.scope, reason=reason
        )
        holders = Marketplace.objects.filter(held_name=marketplace.held_name).exclude(held_name="")
        return bool(holders.update(held_name=""))


def edit_as_publisher(
    caller: Caller,
    marketplace: Marketplace,
    add: Mapping[str, str],
    remove: Sequence[str],
    options: JsonObject | None = None,
    sources: Mapping[str, str] | None = None,
) -> None:
    """`options`, if given, replace the marketplace's. `sources` are by artifact."""
    require_publisher(caller, marketplace.scope.name)  # spares a stranger's request the slow part
    edit = _prepare(marketplace, add, remove)
    with authorised_write(caller, require_publisher, marketplace.scope.name):
        require_existing(marketplace)
        if options is not None and options != marketplace.options:
            if marketplace.holds_back:
                _require_owner_for_options(caller, marketplace)
            marketplace.options_text = dump_json(options)
            marketplace.save(update_fields=["options_text"])
        _apply(marketplace, caller.account, edit, {})
        if sources:
            _record_sources(marketplace, sources)


def _record_sources(marketplace: Marketplace, sources: Mapping[str, str]) -> None:
    entry_ids = defaultdict(list)
    for artifact_id, entry_id in entry_ids_of(marketplace).items():
        if artifact_id in sources:
            entry_ids[sources[artifact_id]].append(entry_id)
    for source, brought in entry_ids.items():
        marketplace.entries.filter(pk__in=brought).update(source=source)


def entry_ids_of(marketplace: Marketplace) -> dict[str, int]:
    rows = marketplace.entries.values_list("artifact__scope__name", "artifact__name", "pk")
    return {f"{scope}/{name}": pk for scope, name, pk in rows}


def _require_owner_for_options(caller: Caller, marketplace: Marketplace) -> None:
    """Options can send its users to other plugins, which no one has reviewed."""
    try:
        require_owner(caller, marketplace.scope.name)
    except Refusal:
        raise Refusal(
            Code.SCOPE_FORBIDDEN,
            f"{marketplace} is reviewed, so only an owner can change its {' and '.join(OPTIONS)}",
        ) from None


def edit_entries(
    marketplace: Marketplace,
    actor: User,
    add: Mapping[str, str],
    remove: Sequence[str],
    **detail: str,
) -> bool:
    """`add` has each artifact's pin, or "" to follow the latest. All happens or nothing."""
    edit = _prepare(marketplace, add, remove)
    with exclusive_write():
        require_existing(marketplace)
        _apply(marketplace, actor, edit, detail)
    return True


class _Edit(NamedTuple):
    pins: Mapping[str, str]  # by artifact, as they were asked for
    removed: list[str]
    added: list[MarketplaceEntry]  # not yet saved
    records: dict[Choice, Record]


def _prepare(marketplace: Marketplace, add: Mapping[str, str], remove: Sequence[str]) -> _Edit:
    """It needs no lock: a version that is withdrawn meanwhile leaves its entry unserved."""
    added = _entries_for(marketplace, add)
    return _Edit(add, list(remove), added, prepare_records(marketplace, added))


def _apply(marketplace: Marketplace, actor: User, edit: _Edit, detail: Mapping[str, Any]) -> None:
    events.MARKETPLACE_EDIT.announce(
        actor,
        marketplace=marketplace,
        scope=marketplace.scope,
        added=dict(edit.pins),
        removed=edit.removed,
        **detail,
    )
    _remove(marketplace, edit.removed)
    save_entries(edit.added, "pinned")
    saved = marketplace.entries.filter(artifact__in=[entry.artifact_id for entry in edit.added])
    edited = list(saved.values_list("pk", flat=True))
    release_old_enough(marketplace)
    for displaced in revise(marketplace, edited, edit.removed, edit.records):
        if displaced.pk in edited:
            message = f"another entry of {marketplace} has the same name as {displaced.artifact}"
            raise Refusal(Code.NAME_TAKEN, message)


def _remove(marketplace: Marketplace, artifact_ids: Sequence[str]) -> None:
    if not artifact_ids:
        return
    present = entry_ids_of(marketplace)
    for artifact_id in artifact_ids:
        if artifact_id not in present:
            raise Refusal(Code.NOT_FOUND, f"{artifact_id} is not in {marketplace}")
    entry_ids = [present[artifact_id] for artifact_id in artifact_ids]
    marketplace.entries.filter(pk__in=entry_ids).delete()


class _Candidate(NamedTuple):
    artifact_pk: int
    kind: str
    numbers: set[str]


def _entries_for(marketplace: Marketplace, add: Mapping[str, str]) -> list[MarketplaceEntry]:
    candidates = _candidates(marketplace, list(add))
    entries = []
    for artifact_id, pinned in add.items():
        candidate = candidates.get(artifact_id)
        if candidate is None or (pinned and pinned not in candidate.numbers):
            wanted = f"{artifact_id}@{pinned}" if pinned else artifact_id
            raise Refusal(
                Code.NOT_FOUND,
                f"{wanted} does not exist, is withdrawn, or is private. A private version goes "
                "only into a private marketplace of its own scope",
            )
        if not KINDS[candidate.kind].is_folder:
            message = f"{artifact_id} is a {candidate.kind}, which no marketplace holds"
            raise Refusal(Code.INVALID_REQUEST, message)
        entries.append(
            MarketplaceEntry(
                marketplace=marketplace, artifact_id=candidate.artifact_pk, pinned=pinned
            )
        )
    return entries


def _candidates(marketplace: Marketplace, artifact_ids: list[str]) -> dict[str, _Candidate]:
    """The artifacts of those ids that have a version which the marketplace may hold."""
    parts = [artifact_id.partition("/") for artifact_id in artifact_ids]
    usable = admissible_versions(marketplace).filter(
        ~IS_WITHDRAWN,
        artifact__scope__name__in={scope for scope, _, _ in parts},
        artifact__name__in={name for _, _, name in parts},
    )
    candidates: dict[str, _Candidate] = {}
    for scope, name, artifact_pk, kind, number in usable.values_list(
        "artifact__scope__name", "artifact__name", "artifact", "artifact__kind", "number"
    ):
        candidate = candidates.setdefault(f"{scope}/{name}", _Candidate(artifact_pk, kind, set()))
        candidate.numbers.add(number)
    return candidates
