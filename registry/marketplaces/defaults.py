"""Which of a marketplace's plugins a new machine gets. That is no part of what is served."""

from collections.abc import Mapping

from django.db.models import Q

from accounts.authorising import authorised_write
from accounts.permissions import Caller, require_owner
from conformance.errors import Code, Refusal
from registry.journal import events
from registry.marketplaces.editing import entry_ids_of
from registry.marketplaces.entries import entries_of
from registry.marketplaces.finding import require_existing
from registry.models import Marketplace

_IS_OFF = Q(is_on_by_default=False) | Q(
    is_on_by_default=None, served__inspection__is_off_by_default=True
)


def off_by_default(marketplace: Marketplace) -> set[int]:
    """The entries' ids."""
    return set(marketplace.entries.filter(_IS_OFF).values_list("pk", flat=True))


def default_plugins(marketplace: Marketplace) -> list[str]:
    """By the names that their client sees."""
    plugins = entries_of(marketplace).filter(artifact__kind="plugin").exclude(served=None)
    names = dict(plugins.values_list("pk", "native_name"))
    off = off_by_default(marketplace)
    return [name for entry_id, name in names.items() if entry_id not in off]


def choose_defaults(
    caller: Caller, marketplace: Marketplace, choices: Mapping[str, bool | None]
) -> None:
    """By artifact. None leaves it to the plugin."""
    with authorised_write(caller, require_owner, marketplace.scope.name) as scope:
        require_existing(marketplace)
        entry_ids = entry_ids_of(marketplace)
        for artifact_id, is_on in choices.items():
            if artifact_id not in entry_ids:
                raise Refusal(Code.NOT_FOUND, f"{artifact_id[:200]} is not in {marketplace}")
            marketplace.entries.filter(pk=entry_ids[artifact_id]).update(is_on_by_default=is_on)
        events.MARKETPLACE_DEFAULTS.announce(
            caller.account, marketplace=marketplace, scope=scope, defaults=dict(choices)
        )
