"""A plugin's dependencies: "name", "name@marketplace" or {name, version?, marketplace?}."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from conformance.jsontext import JsonObject


class Dependency(NamedTuple):
    name: str
    marketplace: str = ""  # empty for the plugin's own
    version: str = ""  # a range

    def is_met_by(self, version: str) -> bool:
        from nodesemver import satisfies

        return not self.version or bool(satisfies(version, self.version[:255]))

    def __str__(self) -> str:
        return f"{self.name}{self.marketplace and '@'}{self.marketplace} {self.version}".strip()


def dependency_of(given: Any) -> Dependency | None:
    """None if it has the wrong form."""
    if isinstance(given, str):
        given = dict(zip(("name", "marketplace"), given.split("@", 2), strict=False))
    values = [given.get(key, "") for key in Dependency._fields] if isinstance(given, dict) else [""]
    return Dependency(*values) if values[0] and all(isinstance(v, str) for v in values) else None


def dependencies_in(declarations: Iterable[JsonObject]) -> list[Dependency]:
    lists = (each.get("dependencies") for each in declarations)
    given = (each for listed in lists if isinstance(listed, list) for each in listed)
    return list(dict.fromkeys(filter(None, map(dependency_of, given))))


def at_home(given: Any, marketplace: str) -> Any:
    """Without the name of the plugin's own marketplace, so that it holds under any other."""
    dependency = dependency_of(given)
    if not (dependency and marketplace and dependency.marketplace == marketplace):
        return given
    if isinstance(given, str):
        return dependency.name
    return {key: value for key, value in given.items() if key != "marketplace"}


def tag_of(name: str, version: str) -> str:
    """Claude Code resolves a range by these."""
    return f"{name}--v{version}"
