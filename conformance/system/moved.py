"""Keeps every module and name of a release importable by the path that it had then."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pkgutil import resolve_name
from types import CodeType, MethodType, ModuleType
from typing import Any

from conformance.system.renamed import RENAMED

# Each old path, with the module that it became. One that was split has several.
MOVED: dict[str, str] = {
    "accounts.changes": "accounts.database.changes",
    "accounts.inserts": "accounts.database.inserts",
    "accounts.prepared": "accounts.database.prepared",
    "accounts.statements": "accounts.database.statements",
    "cli.answers": "cli.remote.answers",
    "cli.auditing": "cli.installing.auditing",
    "cli.browsing": "cli.remote.browsing",
    "cli.building.bundling": "cli.retired",
    "cli.bundling": "cli.retired",
    "cli.client": "cli.remote.client",
    "cli.connection": "cli.remote.connection",
    "cli.draft": "cli.building.draft",
    "cli.files": "cli.local.files",
    "cli.grants": "cli.remote.grants",
    "cli.identity": "cli.remote.identity",
    "cli.installing": "cli.installing.installs",
    "cli.jsonedit": "cli.local.jsonedit",
    "cli.keys": "cli.account.keys",
    "cli.lockfile": "cli.installing.lockfile",
    "cli.logging_in": "cli.account.logging_in",
    "cli.lookup": "cli.remote.lookup",
    "cli.project": "cli.local.project",
    "cli.publishing": "cli.authoring.publishing",
    "cli.scaffolding": "cli.authoring.scaffolding",
    "cli.session": "cli.remote.session",
    "cli.signing": "cli.account.signing",
    "cli.submitting": "cli.authoring.submitting",
    "cli.trusted_publishing": "cli.remote.trusted_publishing",
    "cli.verifying": "cli.remote.verifying",
    "conformance.folder_lock": "conformance.system.folder_lock",
    "conformance.git": "conformance.system.git",
    "conformance.manifests.fields": "conformance.shapes.fields",
    "conformance.manifests.validation": "conformance.shapes.validation",
    "conformance.printing": "conformance.system.printing",
    "conformance.signing.canonical": "conformance.canonical",
    "conformance.signing.digests": "conformance.digests",
    "conformance.startup": "conformance.system.startup",
    "conformance.tls": "conformance.system.tls",
    "registry.mcp.server": "registry.server.mcp_endpoint",
    "registry.search.contents": "registry.versions.contents",
    "registry.search.links": "registry.versions.links",
    "registry.search.versions": "registry.versions.finding",
    "registry.site.application": "registry.server.application",
    "registry.site.asgi": "registry.server.asgi",
    "registry.site.bootstrap": "registry.backends.bootstrap",
    "registry.site.bridge": "registry.server.bridge",
    "registry.site.celery": "registry.backends.celery",
    "registry.site.context": "registry.server.context",
    "registry.site.download_counter": "registry.server.download_counter registry.api.marks",
    "registry.site.error_pages": "registry.server.error_pages",
    "registry.site.folder_broker": "registry.backends.folder_broker",
    "registry.site.folder_storage": "registry.backends.folder_storage",
    "registry.site.handlers": "registry.server.handlers",
    "registry.site.leases": "registry.backends.leases",
    "registry.site.mail": "registry.backends.mail",
    "registry.site.metrics": "registry.upkeep.metrics",
    "registry.site.middleware": "registry.server.middleware",
    "registry.site.read_cache": "registry.server.read_cache registry.api.marks",
    "registry.site.readiness": "registry.upkeep.readiness",
    "registry.site.replies": "registry.server.replies registry.api.marks",
    "registry.site.request_log": "registry.backends.request_log",
    "registry.site.roles": "registry.server.roles",
    "registry.site.supervisor": "registry.management.supervisor",
    "registry.site.token_checks": "registry.server.token_checks",
    "registry.site.turns": "registry.server.turns",
    "registry.site.urls": "registry.server.urls",
    "registry.site.waiting": "registry.server.waiting registry.api.marks",
}


def forwarding(old: str) -> Callable[[str], Any]:
    """A `__getattr__` for a path whose names now live elsewhere."""

    def find(name: str) -> Any:
        if name in RENAMED.get(old, ()):
            return resolve_name(RENAMED[old][name])
        if old in MOVED and not name.startswith("__"):
            for module in map(import_module, MOVED[old].split()):
                if hasattr(module, name):
                    return getattr(module, name)
        raise AttributeError(f"module {old!r} has no attribute {name!r}")

    return find


def _member_alias(target: str) -> property:
    """`target` is another member's name, or the path of a function that takes the instance."""
    if ":" in target:
        return property(lambda instance: MethodType(resolve_name(target), instance))
    return property(
        lambda instance: getattr(instance, target),
        lambda instance, value: setattr(instance, target, value),
    )


class _LoaderWithOldNames(SourceFileLoader):
    """So that a module's own file need not list the names that it once had."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        module.__dict__["__getattr__"] = forwarding(module.__name__)
        for old, target in RENAMED[module.__name__].items():
            class_name, _, member = old.partition(".")
            if member:
                setattr(getattr(module, class_name), member, _member_alias(target))


class _FinderOfRenamed:
    def find_spec(self, name: str, path: Any, *unused: object) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name in RENAMED else None
        if spec and spec.origin:
            spec.loader = _LoaderWithOldNames(name, spec.origin)
        return spec


class _Finder:
    def find_spec(self, name: str, *unused: object) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader) if name in MOVED else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__
        if " " in MOVED[old]:
            module.__dict__["__getattr__"] = forwarding(old)
        else:  # the very same module, so that setting a name in one sets it in both
            sys.modules[old] = import_module(MOVED[old])

    def get_code(self, old: str) -> CodeType:
        """For `python -m`."""
        run = f"import runpy; runpy.run_module({MOVED[old].split()[0]!r}, run_name='__main__')"
        return compile(run, old, "exec")


sys.meta_path.insert(0, _FinderOfRenamed())
sys.meta_path.append(_Finder())
