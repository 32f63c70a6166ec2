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
from conformance.marketplaces.naming import marketplace_name_fault
from conformance.names import SLUG_RULE, is_slug
from registry.marketplaces.reviews import release_old_enough
from registry.marketplaces.revisions import admissible_versions, revise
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
    with exclusive_write():
        if options is not None:
            Marketplace.objects.filter(pk=marketplace.pk).update(options_text=dump_json(options))
        edit_entries(marketplace, caller.account, add, remove)


def edit_entries(
    marketplace: Marketplace,
    actor: User,
    add: Mapping[str, str],
    remove: Sequence[str],
    **detail: str,
) -> bool:
    """`add` has each artifact's pin, or "" to follow the latest. All happens or nothing."""
    with exclusive_write():
        marketplace.refresh_from_db()
        if marketplace.is_deleted:
            raise Refusal(Code.NOT_FOUND, "that marketplace has been deleted")
        for artifact_id in remove:
            scope, _, name = artifact_id.partition("/")
            if not marketplace.entries.filter(
                artifact__scope__name=scope, artifact__name=name
            ).delete()[0]:
                raise Refusal(Code.NOT_FOUND, f"{artifact_id} is not in {marketplace}")
        edited = [_set_entry(marketplace, artifact_id, pin).pk for artifact_id, pin in add.items()]
        release_old_enough(marketplace)
        left_out = revise(marketplace, edited, list(remove))
        if displaced := next((each for each in left_out if each.pk in edited), None):
            message = f"another entry of {marketplace} has the same name as {displaced.artifact}"
            raise Refusal(Code.NAME_TAKEN, message)
        announce(
            "marketplace.edit",
            actor,
            marketplace,
            marketplace.scope,
            added=dict(add),
            removed=list(remove),
            **detail,
        )
    return True


def _set_entry(marketplace: Marketplace, artifact_id: str, pinned: str) -> MarketplaceEntry:
    scope, _, name = artifact_id.partition("/")
    usable = admissible_versions(marketplace).filter(
        ~IS_WITHDRAWN, artifact__scope__name=scope, artifact__name=name
    )
    found = (
        (usable.filter(number=pinned) if pinned else usable)
        .values_list("artifact", "artifact__kind")
        .first()
    )
    if found is None:
        raise Refusal(
            Code.NOT_FOUND,
            f"{artifact_id}{pinned and '@'}{pinned} does not exist, is withdrawn, or is private. A "
            "private version goes only into a private marketplace of its own scope",
        )
    if not KINDS[found[1]].is_folder:
        raise Refusal(
            Code.INVALID_REQUEST, f"{artifact_id} is a {found[1]}, which no marketplace holds"
        )
    return marketplace.entries.update_or_create(artifact_id=found[0], defaults={"pinned": pinned})[
        0
    ]
