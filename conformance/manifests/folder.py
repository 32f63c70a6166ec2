"""The manifests of the kinds that are folders: Claude Code plugins and Babysitter blueprints."""

import re
from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import AfterValidator

from conformance.jsontext import JsonObject
from conformance.limits import FOLDER_FILES
from conformance.manifests.common import ExactVersion, Manifest
from conformance.marketplaces import migrations
from conformance.marketplaces.layout import folder_of
from conformance.marketplaces.paths import find_clash, path_fault
from conformance.marketplaces.plugins import PLUGIN_JSON
from conformance.shapes.fields import Shape, Text, length, matching, rule


def _safe_path(path: str) -> str:
    if fault := path_fault(path):
        raise ValueError(f"is {path[:200]!r}, which {fault}")
    return path


class ListedFile(Shape):
    path: Annotated[str, AfterValidator(_safe_path)]
    executable: bool
    sha256: Annotated[str, matching("[0-9a-f]{64}", "a SHA-256 in lower-case hex")]


def _without_clashes(files: list[ListedFile]) -> list[ListedFile]:
    if clash := find_clash(file.path for file in files):
        first, second = clash
        raise ValueError(f"has {first!r} and {second!r}, which clash on some disks")
    return files


def _name_matching(pattern: str, expectation: str) -> AfterValidator:
    name_pattern = re.compile(pattern, re.ASCII)

    def has_valid_name(entry: JsonObject) -> bool:
        name = entry.get("name")
        return isinstance(name, str) and name_pattern.fullmatch(name) is not None

    return rule(has_valid_name, f"must be {expectation}")


def _is_prompt(path: str) -> bool:
    return path.endswith(".md") and not path.lower().endswith(("readme.md", "changelog.md"))


class Origin(Shape):
    """Where the artifact was imported from."""

    url: Text | None = None
    commit: Annotated[str, matching("[0-9a-f]{40,64}", "a commit id")] | None = None
    path: str | None = None


class FolderManifest(Manifest):
    entry: dict[str, Any]
    origin: Origin | None = None
    files: Annotated[
        list[ListedFile], length(1, FOLDER_FILES, "files"), AfterValidator(_without_clashes)
    ]

    @property
    def native_name(self) -> str:
        return str(self.entry["name"])

    @property
    def paths(self) -> list[str]:
        return [file.path for file in self.files]

    @property
    def prompts(self) -> list[tuple[str, str]]:
        return super().prompts + [
            (file.path, f"its SHA-256 starts {file.sha256[:12]}")
            for file in self.files
            if _is_prompt(file.path)
        ]

    @abstractmethod
    def served_entry(self, versions: Sequence[str]) -> JsonObject:
        """Its entry in marketplace.json. `versions` has this one and those before, newest first."""

    def generated_files(self, every_version: Sequence[str]) -> dict[str, str]:
        """What the registry adds to its folder, given all versions that users may have."""
        return {}


class PluginManifest(FolderManifest):
    kind: Literal["plugin"]
    entry: Annotated[
        dict[str, Any],
        _name_matching(
            r"[A-Za-z0-9][\w.-]{0,199}", 'an object whose "name" has only letters, digits and . _ -'
        ),
    ]

    def served_entry(self, versions: Sequence[str]) -> JsonObject:
        return self.entry | {
            "source": f"./{folder_of(self.artifact_id)}",
            "version": self.version,
            "strict": PLUGIN_JSON in self.paths,
        }


class BabysitterManifest(FolderManifest):
    kind: Literal["babysitter"]
    version: Annotated[
        ExactVersion,
        rule(lambda text: "+" not in text, "may have no +, which a migration's name cannot hold"),
    ]
    entry: Annotated[
        dict[str, Any],
        _name_matching(
            r"[\w@][\w@. -]{0,199}", 'an object whose "name" has only letters, digits and @ . _ -'
        ),
    ]

    @property
    def migration_paths(self) -> list[str]:
        return [path for path in self.paths if migrations.step_of(path)]

    @property
    def demands(self) -> dict[str, list[str]]:
        scripts = [file.path for file in self.files if file.executable or file.path.endswith(".js")]
        return {"Scripts": scripts}

    def served_entry(self, versions: Sequence[str]) -> JsonObject:
        defaults = {
            "description": self.description or self.native_name,
            "tags": self.tags,
            "author": self.author.name if self.author else self.scope,
        }
        served: JsonObject = {"name": self.native_name, **defaults}
        for key, value in self.entry.items():
            # Babysitter requires these keys, so an empty or mistyped value keeps the default.
            if key in defaults and (not value or type(value) is not type(defaults[key])):
                continue
            served[key] = value
        return served | {
            "latestVersion": self.version,
            "versions": list(versions),
            "packagePath": folder_of(self.artifact_id),
        }

    def generated_files(self, every_version: Sequence[str]) -> dict[str, str]:
        """A note for each upgrade that the author wrote none for, which Babysitter requires."""
        authored = migrations.steps_in(self.paths)
        missing = migrations.missing_steps(self.version, every_version, authored)
        notes = dict(migrations.generated_note(step) for step in missing)
        if find_clash([*self.paths, *notes]):
            return {}
        return notes

    def upgrade_warning(self, previous: str) -> str | None:
        if previous in migrations.leading_to(self.version, migrations.steps_in(self.paths)):
            return None
        path, _ = migrations.generated_note((previous, self.version))
        return f"there is no {path}, so marketplaces will serve a generated note that says so"
