from contextlib import suppress
from typing import Any

from cli import output
from cli.bundling import bundle_code, bundle_style
from cli.draft import Draft
from cli.errors import Failure
from cli.kinds.base import Handler
from cli.project import CONFIG_NAME, Project
from cli.references import Reference
from cli.verifying import Verified
from conformance import filenames
from conformance.jsontext import JsonObject
from conformance.manifests.gadget import BUILT_IN_HOOKS, GadgetManifest, descriptor

GADGETS = "app.gadgets"
PUBLIC_ENV = "app.publicEnv"


class GadgetHandler(Handler):
    kind = "gadget"

    def build(self, draft: Draft) -> None:
        manifest, folder = draft.manifest, draft.manifest_path.parent
        assert isinstance(manifest, GadgetManifest)
        with output.progress(f"Bundling {manifest.bundle}"):
            draft.files[filenames.BUNDLE] = bundle_code(folder, manifest.bundle, manifest.peer_deps)
            if manifest.style and (style := bundle_style(folder, manifest.style)):
                draft.files[filenames.STYLE] = style

    def installed(self, project: Project) -> list[Reference]:
        return [found for entry in project.get(GADGETS, list) if (found := _reference(entry))]

    def ask(self, project: Project, verified: Verified) -> dict[str, str]:
        _refuse_clashes(project, verified)
        question = f"{verified.reference} needs {{}}, which browsers will see. Value:"
        asked = {key: output.ask(question.format(key)) for key in _unset_keys(project, verified)}
        return {key: value for key, value in asked.items() if value}

    def install(self, project: Project, verified: Verified, answers: dict[str, str]) -> str:
        _refuse_clashes(project, verified)
        entries = project.get(GADGETS, list)
        same = [i for i, e in enumerate(entries) if _package(e) == verified.manifest.artifact_id]
        kept = [entry for index, entry in enumerate(entries) if index not in same]
        kept.insert(same[0] if same else len(kept), _entry(verified))
        project.set(GADGETS, kept)
        if answers:
            project.set(PUBLIC_ENV, project.get(PUBLIC_ENV, dict) | answers)
        replaced = f", replacing {entries[same[0]].get('version')}" if same else ""
        return f"in {CONFIG_NAME}{replaced}"

    def cautions(self, project: Project, verified: Verified) -> list[str]:
        cautions = [
            f"the gadget needs {key}; add it to {PUBLIC_ENV} in {CONFIG_NAME}"
            for key in _unset_keys(project, verified)
        ]
        if verified.manifest.visibility == "private":
            cautions.append("this gadget is private, and a browser cannot send a token to load it")
        return cautions

    def uninstall(self, project: Project, wanted: Reference) -> list[Reference]:
        removed = [each for each in self.installed(project) if wanted.includes(each)]
        if removed:
            entries = project.get(GADGETS, list)
            project.set(GADGETS, [entry for entry in entries if _reference(entry) not in removed])
        return removed


def _entry(verified: Verified) -> JsonObject:
    read = verified.read
    return descriptor(read.manifest, read.bundle_url, read.bundle_sri, read.style_url)


def _package(entry: Any) -> Any:
    return entry.get("package") if isinstance(entry, dict) else entry


def _reference(entry: Any) -> Reference | None:
    """None for a gadget that cannot have come from a registry."""
    with suppress(ValueError, TypeError, KeyError):
        return Reference.parse(f"{entry['package']}@{entry['version']}")
    return None


def _unset_keys(project: Project, verified: Verified) -> list[str]:
    assert isinstance(verified.manifest, GadgetManifest)
    keys = dict.fromkeys(verified.manifest.requires)
    return [key for key in keys if key not in project.get(PUBLIC_ENV, dict)]


def _refuse_clashes(project: Project, verified: Verified) -> None:
    owners = dict.fromkeys(BUILT_IN_HOOKS, "ggui's built-in gadgets")
    for entry in project.get(GADGETS, list):
        exports = entry.get("exports") if isinstance(entry, dict) else None
        if isinstance(exports, list) and _package(entry) != verified.manifest.artifact_id:
            names = (e.get("hook") or e.get("component") for e in exports if isinstance(e, dict))
            owners |= {str(name): str(_package(entry)) for name in names}
    for name in verified.manifest.export_names:
        if name in owners:
            raise Failure(
                f"{verified.reference} exports {name}, which clashes with {owners[name]}. An app "
                "can have only one export of each name. Nothing was installed."
            )


HANDLER = GadgetHandler()
