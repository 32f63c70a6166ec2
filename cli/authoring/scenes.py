"""What `dev` shows: an artifact as it now is on disk, in the form that the host's frame takes."""

import base64
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from cli.building.draft import Draft
from cli.building.esbuild import Builder, Output
from cli.building.gadget import bundle_of
from cli.errors import Failure
from cli.kinds import handler_for
from cli.kinds.blueprint import SOURCE_FILE
from cli.kinds.gadget import GADGETS, PUBLIC_ENV
from cli.local.project import CONFIG_NAME, Project
from conformance.gate.blueprint import COMPILE_ARGUMENTS, check_blueprint
from conformance.gate.probe import sample_props
from conformance.gate.remote_resources import remote_resource_warnings
from conformance.gate.trial import example_argument
from conformance.javascript import tools
from conformance.jsontext import JsonObject
from conformance.manifests.blueprint import BlueprintManifest
from conformance.manifests.gadget import GadgetManifest
from conformance.textfile import UnreadableFile


@dataclass
class Scene:
    title: str = ""
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # Each thing that can be previewed has "props", and for a gadget also "export".
    subjects: list[JsonObject] = field(default_factory=list)
    shown: JsonObject = field(default_factory=dict)  # the rest of the frame's "show" message
    output: Output | None = None
    bundle: str = ""
    connect: list[str] = field(default_factory=list)
    inputs: list[Path] = field(default_factory=list)


def build_scene(kind: str, folder: Path) -> Scene:
    """An error is recorded in the scene and not raised, since the next save may fix it."""
    scene = Scene(title=folder.name)
    try:
        app = Project.find(folder)
        scene.shown["publicEnv"] = app.get(PUBLIC_ENV, dict) if app else {}
        draft = handler_for(kind).read_manifest(folder)
        _BUILDERS[kind](scene, draft, app)
        scene.title = str(draft.reference)
    except Failure as failure:
        scene.errors.append("\n".join([str(failure), *failure.details]))
    except (UnreadableFile, OSError) as error:
        scene.errors.append(str(error))
    return scene


def _gadget(scene: Scene, draft: Draft, app: Project | None) -> None:
    manifest = draft.manifest
    assert isinstance(manifest, GadgetManifest)
    builder = Builder(draft.manifest_path.parent, manifest.peer_deps)
    bundle = bundle_of(builder, manifest)
    scene.bundle = bundle.code
    scene.output = bundle.output
    scene.connect = manifest.connect
    scene.inputs = [builder.folder / name for name in builder.inputs if "node_modules/" not in name]
    scene.shown["gadgets"] = [{"package": manifest.artifact_id}]
    scene.shown["withSamples"] = True
    scene.subjects = [
        {"export": export.name, "props": example_argument(export)} for export in manifest.exports
    ]
    scene.warnings += builder.warnings
    scene.warnings += [warning.message for warning in remote_resource_warnings(bundle.code)]
    scene.warnings += [
        f"{key} is not set: put it in {PUBLIC_ENV} of a {CONFIG_NAME} in this folder or above"
        for key in manifest.requires
        if key not in scene.shown["publicEnv"]
    ]


def _blueprint(scene: Scene, draft: Draft, app: Project | None) -> None:
    handler_for("blueprint").build(draft)
    manifest = draft.manifest
    assert isinstance(manifest, BlueprintManifest)
    report = check_blueprint(manifest, {})
    scene.errors += [error.message for error in report.errors]
    scene.warnings += [warning.message for warning in report.warnings]
    gadgets = _installed_gadgets(app, manifest)
    for gadget in gadgets:
        scene.connect += [str(url) for url in gadget.get("connect") or ()]
    available = ["@ggui-ai/gadgets", *(gadget["package"] for gadget in gadgets)]
    scene.warnings += [
        f"{name} is not installed in an app around this folder; `ggui install {name}` does that"
        for name in manifest.contract.gadgets
        if name not in available
    ]
    map_flags = ("--sourcemap=inline", "--sources-content=false", f"--sourcefile={SOURCE_FILE}")
    try:
        compiled = tools.transform(
            manifest.source.encode(errors="replace"),
            (*COMPILE_ARGUMENTS, "--jsx=automatic", *map_flags),
        )
    except tools.BuildError:
        return  # The gate has already reported this error.
    code, _, data_url = compiled.decode().rpartition("//# sourceMappingURL=")
    source_map = base64.b64decode(data_url.partition(",")[2]).decode()
    scene.output = Output(code, "", source_map, set())
    contract = draft.manifest_json.get("contract", {})
    scene.shown |= {"code": code, "contract": contract, "gadgets": gadgets}
    scene.subjects = [{"props": sample_props(manifest)}]


def _installed_gadgets(app: Project | None, manifest: BlueprintManifest) -> list[JsonObject]:
    """The app's entries for the gadgets that the blueprint uses."""
    if app is None:
        return []
    entries = [entry for entry in app.get(GADGETS, list) if isinstance(entry, dict)]
    return [entry for entry in entries if entry.get("package") in manifest.contract.gadgets]


_BUILDERS: dict[str, Callable[[Scene, Draft, Project | None], None]] = {
    "gadget": _gadget,
    "blueprint": _blueprint,
}
