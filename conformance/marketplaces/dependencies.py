"""A plugin's dependencies: "name", "name@marketplace" or {name, version?, marketplace?}."""

import re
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
        name = f"{self.name}@{self.marketplace}" if self.marketplace else self.name
        return f"{name} {self.version}".strip()


def dependency_of(given: Any) -> Dependency | None:
    """None if it has the wrong form."""
    if isinstance(given, str):
        name, _, rest = given.partition("@")
        dependency = Dependency(name, marketplace=rest.partition("@")[0])
    elif isinstance(given, dict):
        dependency = Dependency(
            given.get("name", ""), given.get("marketplace", ""), given.get("version", "")
        )
    else:
        return None
    if dependency.name and all(isinstance(field, str) for field in dependency):
        return dependency
    return None


def dependencies_in(declarations: Iterable[JsonObject]) -> list[Dependency]:
    """The well-formed dependencies, in order and without repeats."""
    dependencies = []
    for declaration in declarations:
        listed = declaration.get("dependencies")
        if not isinstance(listed, list):
            continue
        for given in listed:
            if dependency := dependency_of(given):
                dependencies.append(dependency)
    return list(dict.fromkeys(dependencies))


def at_home(given: Any, marketplace: str) -> Any:
    """Drops the name of the plugin's own marketplace, so the dependency resolves in any other."""
    dependency = dependency_of(given)
    if dependency is None or not marketplace or dependency.marketplace != marketplace:
        return given
    if isinstance(given, str):
        return dependency.name
    return {key: value for key, value in given.items() if key != "marketplace"}


def tag_of(name: str, version: str) -> str:
    """Claude Code resolves a version range by git tags of this form."""
    return f"{name}--v{version}"


def without_commit(version: str) -> str:
    """Claude Code adds a commit's id to the number of a version that it took from a tag."""
    return re.sub(r"-[0-9a-f]{12}$", "", version)
