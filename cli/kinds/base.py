from abc import ABC, abstractmethod
from pathlib import Path

from cli.draft import Draft
from cli.errors import Failure
from cli.kinds import INSTALLABLE
from cli.project import Project
from cli.references import Reference
from cli.verifying import Verified
from conformance.textfile import read_json_object


class Handler(ABC):
    """A kind that is written as `ggui.KIND.json` and installed into a ggui app."""

    kind: str

    @abstractmethod
    def build(self, draft: Draft) -> None:
        """Complete a draft that so far holds only what its manifest file says."""

    @abstractmethod
    def installed(self, project: Project) -> list[Reference]: ...

    @abstractmethod
    def install(self, project: Project, verified: Verified, answers: dict[str, str]) -> str:
        """Stage the changes, and say where the artifact goes."""

    @abstractmethod
    def uninstall(self, project: Project, wanted: Reference) -> list[Reference]:
        """Stage the changes, and say what they remove."""

    def ask(self, project: Project, verified: Verified) -> dict[str, str]:
        """Questions for the user, put before the project is locked."""
        return {}

    def cautions(self, project: Project, verified: Verified) -> list[str]:
        return []

    def read_draft(self, folder: Path) -> Draft:
        path = folder / f"ggui.{self.kind}.json"
        if not path.is_file():
            for other in INSTALLABLE:
                if (folder / f"ggui.{other}.json").is_file():
                    raise self._wrong_kind(other)
            raise Failure(
                f"there is no {path.name} in {folder}. Go to the {self.kind}'s folder, or start "
                f"one with `ggui {self.kind} create @scope/name`."
            )
        draft = Draft(path, read_json_object(path))
        if (declared := draft.manifest_json.get("kind")) != self.kind and declared in INSTALLABLE:
            raise self._wrong_kind(declared)
        self.build(draft)
        draft.add_readme()
        return draft

    def _wrong_kind(self, actual: str) -> Failure:
        return Failure(f"this is a {actual}, not a {self.kind}. Use `ggui {actual} publish`.")
