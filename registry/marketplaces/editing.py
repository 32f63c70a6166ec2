"""Making a marketplace and changing its entries, for a publisher or an admin."""

from collections.abc import Mapping, Sequence

from accounts import rate_limits
from accounts.database.changes import announce, exclusive_write
from accounts.models import Scope, User
from accounts.permissions import Caller, require_owner, require_publisher, require_visibility
from accounts.scopes import scope_for_publishing
from conformance.errors import Code, Refusal
from conformance.jsontext import JsonObject, dump_json
from conformance.kinds import KINDS
from conformance.marketplaces.layout import OPTIONS
from conformance.marketplaces.naming import marketplace_name_fault
from conformance.names import SLUG_RULE, is_slug
from registry.marketplaces.reviews import release_old_enough
from registry.marketplaces.revisions import admissible_versions, rehearse, revise, save_entries
from registry.models import Marketplace, MarketplaceEntry
from registry.models.marketplace import DELETED
from registry.versions.finding import IS_WITHDRAWN


def require_usable_name(name: str, scope: Scope | None = None) -> None:
    if fault := marketplace_name_fault(name) or (not is_slug(name) and f"must be {SLUG_RULE}"):
        raise Refusal(Code.INVALID_REQUEST, f"the name {name} {fault}")
    if Marketplace.objects.filter(name=name).exists():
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
        announce("marketplace.create", actor, marketplace, scope, private=private)
    return marketplace


def create_as_publisher(
    caller: Caller, scope: str, name: str, *, private: bool, description: str
) -> Marketplace:
    rate_limits.spend("marketplace", caller.account.pk)
    with exclusive_write():
        claimed = scope_for_publishing(caller, scope)
        return create_marketplace(
            claimed, caller.account, name, private=private, description=description
        )


def delete_as_owner(caller: Caller, marketplace: Marketplace) -> None:
    require_owner(caller, marketplace.scope.name)
    delete_marketplace(marketplace, caller.account)


def delete_marketplace(marketplace: Marketplace, actor: User, reason: str = "") -> bool:
    """Its clients still pull from its address, so no other scope may take the name."""
    with exclusive_write():
        marketplace.refresh_from_db()
        if marketplace.is_deleted:
            return False
        announce("marketplace.delete", actor, marketplace, marketplace.scope, reason=reason)
        marketplace.entries.all().delete()
        marketplace.name, marketplace.held_name = f"{DELETED}{marketplace.pk}", marketplace.name
        marketplace.save()
    return True


def free_name(marketplace: Marketplace, actor: User, reason: str) -> bool:
    with exclusive_write():
        announce("marketplace.free_name", actor, marketplace, marketplace.scope, reason=reason)
        holders = Marketplace.objects.filter(held_name=marketplace.held_name).exclude(held_name="")
        return bool(holders.update(held_name=""))


def edit_as_publisher(
    caller: Caller,
    marketplace: Marketplace,
    add: Mapping[str, str],
    remove: Sequence[str],
    options: JsonObject | None = None,
) -> None:
    """`options`, if given, replace the marketplace's."""
    require_publisher(caller, marketplace.scope.name)
    if options == marketplace.options:
        options = None
    if options is not None and marketplace.holds_back:
        _require_owner_for_options(caller, marketplace)
    _edit(marketplace, caller.account, add, remove, options, {})


def _require_owner_for_options(caller: Caller, marketplace: Marketplace) -> None:
    """They can send its users to other plugins, which no one has reviewed."""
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
    _edit(marketplace, actor, add, remove, None, detail)
    return True


def _edit(
    marketplace: Marketplace,
    actor: User,
    add: Mapping[str, str],
    remove: Sequence[str],
    options: JsonObject | None,
    detail: Mapping[str, str],
) -> None:
    # Outside the lock: a version that is withdrawn meanwhile leaves its entry unserved, as ever.
    added = _entries_for(marketplace, add)
    known = rehearse(marketplace, added)
    with exclusive_write():
        marketplace.refresh_from_db()
        if marketplace.is_deleted:
            raise Refusal(Code.NOT_FOUND, "that marketplace has been deleted")
        if options is not None:
            marketplace.options_text = dump_json(options)
            marketplace.save(update_fields=["options_text"])
        changes = {"added": dict(add), "removed": list(remove), **detail}
        announce("marketplace.edit", actor, marketplace, marketplace.scope, **changes)
        _remove(marketplace, remove)
        save_entries(added, "pinned")
        saved = marketplace.entries.filter(artifact__in=[each.artifact_id for each in added])
        edited = list(saved.values_list("pk", flat=True))
        release_old_enough(marketplace)
        left_out = revise(marketplace, edited, list(remove), known)
        if displaced := next((each for each in left_out if each.pk in edited), None):
            message = f"another entry of {marketplace} has the same name as {displaced.artifact}"
            raise Refusal(Code.NAME_TAKEN, message)


def _remove(marketplace: Marketplace, artifact_ids: Sequence[str]) -> None:
    rows = marketplace.entries.values_list("artifact__scope__name", "artifact__name", "pk")
    present = {f"{scope}/{name}": pk for scope, name, pk in rows} if artifact_ids else {}
    if stray := next((each for each in artifact_ids if each not in present), None):
        raise Refusal(Code.NOT_FOUND, f"{stray} is not in {marketplace}")
    marketplace.entries.filter(pk__in=[present[each] for each in artifact_ids]).delete()


def _entries_for(marketplace: Marketplace, add: Mapping[str, str]) -> list[MarketplaceEntry]:
    """Not yet saved."""
    parts = [each.partition("/") for each in add]
    usable = admissible_versions(marketplace).filter(
        ~IS_WITHDRAWN,
        artifact__scope__name__in={scope for scope, _, _ in parts},
        artifact__name__in={name for _, _, name in parts},
    )
    found = {
        (f"{scope}/{name}", pin): (artifact, kind)
        for scope, name, number, artifact, kind in usable.values_list(
            "artifact__scope__name", "artifact__name", "number", "artifact", "artifact__kind"
        )
        for pin in ("", number)
    }
    entries = []
    for artifact_id, pinned in add.items():
        if (artifact_id, pinned) not in found:
            raise Refusal(
                Code.NOT_FOUND,
                f"{artifact_id}{pinned and '@'}{pinned} does not exist, is withdrawn, or is "
                "private. A private version goes only into a private marketplace of its own scope",
            )
        artifact, kind = found[artifact_id, pinned]
        if not KINDS[kind].is_folder:
            message = f"{artifact_id} is a {kind}, which no marketplace holds"
            raise Refusal(Code.INVALID_REQUEST, message)
        entries.append(
            MarketplaceEntry(marketplace=marketplace, artifact_id=artifact, pinned=pinned)
        )
    return entries
