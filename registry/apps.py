from importlib import import_module

from django.apps import AppConfig
from django.db.backends.utils import CursorWrapper
from django.db.models.signals import post_migrate, pre_migrate


class RegistryConfig(AppConfig):
    name = "registry"

    def ready(self) -> None:
        from accounts.database.changes import changed
        from accounts.roles import roles_changed
        from registry.backends import schema
        from registry.models.journal import record_change
        from registry.moderation.grants import revoke_former_members_grants
        from registry.moderation.moderators import ensure_moderators

        import_module("registry.site.checks")
        # Each event lists itself in EVENTS as it is defined.
        import_module("accounts.events")
        import_module("registry.journal.events")
        # Closing a server-side cursor asks the database, and Django would not wrap its failure.
        CursorWrapper.WRAP_ERROR_ATTRS |= {"close"}
        changed.connect(record_change)
        roles_changed.connect(revoke_former_members_grants)
        post_migrate.connect(ensure_moderators, sender=self)
        pre_migrate.connect(schema.before_migrating, sender=self)
        post_migrate.connect(schema.after_migrating, sender=self)
