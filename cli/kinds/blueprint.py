from contextlib import suppress
from pathlib import Path

from cli import output
from cli.building.draft import Draft
from cli.errors import Failure
from cli.kinds.base import Choices, Handler
from cli.local.project import Project
from cli.references import Reference
from cli.remote.verifying import Verified
from conformance.canonical import canonical_json
from conformance.digests import subresource_integrity
from conformance.jsontext import JsonError, dump_json, parse_json_bytes
from conformance.manifests.blueprint import GENERATOR_PROTOCOL_VERSION
from conformance.textfile import read_text

SOURCE_FILE = "src/blueprint.tsx"
INSTALL_FOLDER = ".ggui/installed-blueprints"
GLOB = f"{INSTALL_FOLDER}/**/ggui.ui.json"
INCLUDE = "blueprints.include"


class BlueprintHandler(Handler):
    kind = "blueprint"

    def build(self, draft: Draft) -> None:
        manifest, path = draft.manifest_json, draft.manifest_path.parent / SOURCE_FILE
        if path.is_file():
            source = read_text(path)
            if manifest.get("source", source) != source:
                output.warn(
                    f'the manifest\'s "source" differs from {SOURCE_FILE}; using the file. '
                    'Remove "source" to silence this.'
                )
            manifest["source"], draft.sources[SOURCE_FILE] = source, path
        elif "source" not in manifest:
            raise Failure(f'there is no {SOURCE_FILE}, and the manifest has no "source"')
        manifest.setdefault("generatorProtocolVersion", GENERATOR_PROTOCOL_VERSION)

    def installed(self, project: Project) -> list[Reference]:
        found = []
        for folder in sorted((project.root / INSTALL_FOLDER).glob("*__*__*")):
            with suppress(ValueError):
                found.append(Reference.parse("@{}/{}@{}".format(*folder.name.split("__", 2))))
        return found

    def install(self, project: Project, verified: Verified, choices: Choices) -> str:
        folder = _folder(verified.reference)
        found = self.digests_on_disk(project, verified.reference)
        files = _files(verified)
        differing = [name for name in files if found.get(name) != _digest(name, files[name])]
        for name in differing:
            project.changes.write(project.root / folder / name, files[name])
        if GLOB not in (patterns := project.get(INCLUDE, list)):
            project.set(INCLUDE, [*patterns, GLOB])
        altered = " and ".join(name for name in differing if name in found)
        return f"in {folder.as_posix()}{altered and f', replacing the altered {altered}'}"

    def extra_files(self, project: Project, verified: Verified) -> list[str]:
        found = self.digests_on_disk(project, verified.reference).keys() - _files(verified).keys()
        return [(_folder(verified.reference) / name).as_posix() for name in sorted(found)]

    def expected_digests(self, verified: Verified) -> dict[str, str]:
        return {name: _digest(name, content) for name, content in _files(verified).items()}

    def digests_on_disk(self, project: Project, reference: Reference) -> dict[str, str]:
        folder = project.root / _folder(reference)
        paths = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*")}
        return {
            name: _digest(name, path.read_bytes())
            for name, path in sorted(paths.items())
            if path.is_file() and path.name != ".DS_Store"
        }

    def cautions(self, project: Project, verified: Verified, choices: Choices) -> list[str]:
        return [
            f"{other} is installed too; `ggui blueprint uninstall {other}` removes it"
            for other in self.installed(project)
            if verified.reference.at(None).includes(other) and other != verified.reference
        ]

    def uninstall(self, project: Project, wanted: Reference) -> list[Reference]:
        removed = [each for each in self.installed(project) if wanted.includes(each)]
        folders = {project.root / _folder(each) for each in removed}
        for folder in folders:
            project.changes.remove(folder)
        remaining = {path.parent for path in project.root.glob(GLOB)} - folders
        if removed and not remaining and GLOB in (patterns := project.get(INCLUDE, list)):
            project.set(INCLUDE, [pattern for pattern in patterns if pattern != GLOB])
        return removed


def _folder(reference: Reference) -> Path:
    return Path(INSTALL_FOLDER, f"{reference.scope[1:]}__{reference.name}__{reference.version}")


def _digest(name: str, content: bytes) -> str:
    if name.endswith(".json"):
        with suppress(JsonError):
            content = canonical_json(parse_json_bytes(content))
    return subresource_integrity(content.replace(b"\r\n", b"\n"))


def _files(verified: Verified) -> dict[str, bytes]:
    reference, manifest = verified.reference, verified.read.manifest
    description = {"description": manifest["description"]} if "description" in manifest else {}
    ui = {
        # ggui allows no + in an id.
        "id": f"{reference.scope[1:]}:{reference.name}:{reference.version}".replace("+", "_"),
        "name": reference.artifact_id,
        **description,
        "contract": manifest.get("contract", {}),
        "entryPoint": "index.tsx",
    }
    return {
        "index.tsx": manifest["source"].encode(errors="replace"),
        "ggui.ui.json": f"{dump_json(ui, indent=2)}\n".encode(),
    }


HANDLER = BlueprintHandler()
