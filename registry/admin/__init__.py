"""The admin console. Rows are read-only there; changes are operations that call the services."""

from registry.admin import accounts, content, marketplaces, mirrors, queues

__all__ = ["accounts", "content", "marketplaces", "mirrors", "queues"]
