from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path

from cli.building.bumping import bumped
from cli.building.draft import Draft
from cli.errors import Failure
from cli.kind_names import INSTALLABLE, SIGNS, wrong_kind
from cli.local.project import Project
from cli.references import Reference
from cli.remote.answers import VersionRead
from cli.remote.client import Client
from cli.remote.verifying import Verified
from conformance.textfile import read_json_object


@dataclass(frozen=True)
class Choices:
    """What an install needs besides the artifact, gathered before the project is locked."""

    settings: dict[str, str] = field(default_factory=dict)
    grant: str | None = None


class Handler(ABC):
    """A kind that is written as `ggui.KIND.json` and installed into a ggui app."""

    kind: str
    one_version_at_a_time = False

    @abstractmethod
    def build(self, draft: Draft) -> None:
        """Complete a draft that so far holds only what its manifest file says."""

    @abstractmethod
    def installed(self, project: Project) -> list[Reference]: ...

    @abstractmethod
    def install(self, project: Project, verified: Verified, choices: Choices) -> str:
        """Stage the changes, and say where the artifact goes and what it replaces."""

    @abstractmethod
    def uninstall(self, project: Project, wanted: Reference) -> list[Reference]:
        """Stage the changes, and say what they remove."""

    @abstractmethod
    def expected_digests(self, verified: Verified) -> dict[str, str]:
        """What `digests_on_disk` gives once this version is installed."""

    @abstractmethod
    def digests_on_disk(self, project: Project, reference: Reference) -> dict[str, str]:
        """Blind to line ends and JSON layout, which git and formatters change."""

    def choose(
        self,
        project: Project,
        client: Client,
        verified: Verified,
        *,
        prompt: bool,
        browser_access: bool,
    ) -> Choices:
        return Choices()

    def extra_files(self, project: Project, verified: Verified) -> list[str]:
        """Files among the version's own that are no part of it."""
        return []

    def support_files(self, project: Project, reference: Reference) -> list[str]:
        """Files that an install adds for ggui's sake, and that ggui.lock has no digest of."""
        return []

    def needs_mending(self, project: Project, reference: Reference) -> bool:
        """Whether ggui cannot use it as it lies on the disk."""
        return False

    def gadgets_needed(self, verified: Verified) -> dict[str, list[str]]:
        """The exports that it uses, by package."""
        return {}

    def gadgets_on_disk(self, project: Project, reference: Reference) -> dict[str, list[str]]:
        """What `gadgets_needed` gave for an installed version."""
        return {}

    def differs_from(self, project: Project, reference: Reference, read: VersionRead) -> bool:
        """Whether a part that ggui.lock has no digest of is not what the registry has."""
        return False

    def cautions(self, project: Project, verified: Verified, choices: Choices) -> list[str]:
        return []

    def read_draft(self, folder: Path, bump: str | None = None) -> Draft:
        draft = self.read_manifest(folder)
        if bump:
            draft.bumped_from = draft.manifest_json.get("version")
            draft.manifest_json["version"] = bumped(draft.bumped_from, bump)
        self.build(draft)
        draft.add_readme()
        return draft

    def read_manifest(self, folder: Path) -> Draft:
        """A draft that is not yet built."""
        path = folder / f"ggui.{self.kind}.json"
        if not path.is_file():
            for other, sign in SIGNS.items():
                if (folder / sign).is_file():
                    raise wrong_kind(other, self.kind)
            raise Failure(
                f"there is no {path.name} in {folder}. Go to the {self.kind}'s folder, or start "
                f"one with `ggui {self.kind} create @scope/name`."
            )
        draft = Draft(path, read_json_object(path), sources={path.name: path})
        declared = draft.manifest_json.get("kind")
        if declared != self.kind and declared in INSTALLABLE:
            raise wrong_kind(declared, self.kind)
        return draft
