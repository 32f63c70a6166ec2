from contextlib import suppress

from cli import output
from cli.building.draft import Draft
from cli.errors import Failure
from cli.kinds.base import Choices, Handler
from cli.kinds.blueprint_folder import INSTALL_FOLDER, InstalledFolder, Layout, folder_of
from cli.local.project import Project
from cli.references import Reference
from cli.remote.verifying import Verified
from conformance.manifests.blueprint import GENERATOR_PROTOCOL_VERSION
from conformance.textfile import read_text

SOURCE_FILE = "src/blueprint.tsx"
GLOB = f"{INSTALL_FOLDER}/**/ggui.ui.json"
INCLUDE = "blueprints.include"
_LONGEST_IN_GGUI = {"id": 128, "name": 120}


class BlueprintHandler(Handler):
    kind = "blueprint"

    def build(self, draft: Draft) -> None:
        manifest = draft.manifest_json
        path = draft.manifest_path.parent / SOURCE_FILE
        if path.is_file():
            source = read_text(path)
            if manifest.get("source", source) != source:
                output.warn(
                    f'the manifest\'s "source" differs from {SOURCE_FILE}; using the file. '
                    'Remove "source" to silence this.'
                )
            manifest["source"] = source
            draft.sources[SOURCE_FILE] = path
        elif "source" not in manifest:
            raise Failure(f'there is no {SOURCE_FILE}, and the manifest has no "source"')
        manifest.setdefault("generatorProtocolVersion", GENERATOR_PROTOCOL_VERSION)

    def installed(self, project: Project) -> list[Reference]:
        references = []
        for folder in sorted((project.root / INSTALL_FOLDER).glob("*__*__*")):
            with suppress(ValueError):
                scope, name, version = folder.name.split("__", 2)
                references.append(Reference.parse(f"@{scope}/{name}@{version}"))
        return references

    def install(self, project: Project, verified: Verified, choices: Choices) -> str:
        folder, layout = folder_of(verified.reference), _layout(verified)
        present = InstalledFolder(project.root, verified.reference)
        on_disk = present.digests()
        pinned = layout.pinned_digests()
        altered = []
        for name, content in layout.files().items():
            if present.holds(name, content):
                continue
            project.changes.write(project.root / folder / name, content)
            if name in on_disk and on_disk[name] != pinned.get(name):
                altered.append(name)
        patterns = project.get(INCLUDE, list)
        if GLOB not in patterns:
            project.set(INCLUDE, [*patterns, GLOB])
        if altered:
            return f"in {folder.as_posix()}, replacing the altered {' and '.join(altered)}"
        return f"in {folder.as_posix()}"

    def extra_files(self, project: Project, verified: Verified) -> list[str]:
        folder, own = folder_of(verified.reference), _layout(verified).files()
        names = InstalledFolder(project.root, verified.reference).names()
        return [(folder / name).as_posix() for name in names if name not in own]

    def expected_digests(self, verified: Verified) -> dict[str, str]:
        return _layout(verified).pinned_digests()

    def digests_on_disk(self, project: Project, reference: Reference) -> dict[str, str]:
        return InstalledFolder(project.root, reference).digests()

    def support_files(self, project: Project, reference: Reference) -> list[str]:
        return list(InstalledFolder(project.root, reference).layout.support_files())

    def needs_mending(self, project: Project, reference: Reference) -> bool:
        return InstalledFolder(project.root, reference).needs_mending()

    def gadgets_needed(self, verified: Verified) -> dict[str, list[str]]:
        return _layout(verified).gadgets

    def gadgets_on_disk(self, project: Project, reference: Reference) -> dict[str, list[str]]:
        return InstalledFolder(project.root, reference).layout.gadgets

    def cautions(self, project: Project, verified: Verified, choices: Choices) -> list[str]:
        cautions = [
            f"{other} is installed too; `ggui blueprint uninstall {other}` removes it"
            for other in self.installed(project)
            if verified.reference.at(None).includes(other) and other != verified.reference
        ]
        ui = _layout(verified).ui
        for key, most in _LONGEST_IN_GGUI.items():
            if len(ui[key]) > most:
                cautions.append(
                    f"ggui refuses {verified.reference}: its {key} has over {most} characters"
                )
        return cautions

    def uninstall(self, project: Project, wanted: Reference) -> list[Reference]:
        removed = [present for present in self.installed(project) if wanted.includes(present)]
        folders = {project.root / folder_of(reference) for reference in removed}
        for folder in folders:
            project.changes.remove(folder)
        remaining = {path.parent for path in project.root.glob(GLOB)} - folders
        if removed and not remaining:
            patterns = project.get(INCLUDE, list)
            if GLOB in patterns:
                project.set(INCLUDE, [pattern for pattern in patterns if pattern != GLOB])
        return removed


def _layout(verified: Verified) -> Layout:
    return Layout.of_manifest(verified.reference, verified.read.manifest)


HANDLER = BlueprintHandler()
