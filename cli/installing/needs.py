"""Which installed artifact needs which gadget. All of it is read from the app's own files."""

from collections.abc import Collection
from dataclasses import dataclass

from cli import output
from cli.kind_names import INSTALLABLE
from cli.kinds import handler_for
from cli.kinds.gadget import exports_by_package
from cli.local.project import Project
from cli.references import Reference


@dataclass(frozen=True)
class Need:
    dependent: Reference
    package: str
    is_installed: bool
    lacking_exports: list[str]

    @property
    def is_met(self) -> bool:
        return self.is_installed and not self.lacking_exports

    @property
    def shortfall(self) -> str:
        """What follows the dependent's name in a sentence."""
        if not self.is_installed:
            return (
                f"needs {self.package}, and will not render without it; "
                f"`ggui install {self.package}` adds it"
            )
        return (
            f"needs {', '.join(self.lacking_exports)} of {self.package}, which the installed "
            f"version does not export; `ggui install {self.package}@VERSION` takes another"
        )


def needs_in(project: Project) -> list[Need]:
    offered = exports_by_package(project)
    needs = []
    for handler in map(handler_for, INSTALLABLE):
        for dependent in handler.installed(project):
            for package, exports in handler.gadgets_on_disk(project, dependent).items():
                lacking = [name for name in exports if name not in offered.get(package, ())]
                needs.append(Need(dependent, package, package in offered, lacking))
    return needs


def dependents_of(gadget: Reference, needs: list[Need]) -> list[str]:
    return [str(need.dependent) for need in needs if need.package == gadget.artifact_id]


def warn_of_unmet_needs(project: Project, changed: Collection[Reference]) -> None:
    """Only of those in which one of these artifacts has a part."""
    names = {reference.artifact_id for reference in changed}
    for need in needs_in(project):
        if not need.is_met and (need.dependent in changed or need.package in names):
            output.warn(f"{need.dependent} {need.shortfall}")
