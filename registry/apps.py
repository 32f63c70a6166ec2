from django.apps import AppConfig


class RegistryConfig(AppConfig):
    name = "registry"

    def ready(self) -> None:
        from accounts.changes import changed
        from registry.models.journal import record_change

        changed.connect(record_change)
