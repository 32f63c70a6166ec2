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
    subjects: list[JsonObject] = field(default_factory=list)  # {export?, props}, for each
    shown: JsonObject = field(default_factory=dict)  # the rest of the frame's "show" message
    output: Output | None = None
    bundle: str = ""
    connect: list[str] = field(default_factory=list)
    inputs: list[Path] = field(default_factory=list)


def build_scene(kind: str, folder: Path) -> Scene:
    """A fault is part of the scene, since the next save may mend it."""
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
    scene.bundle, scene.output, scene.connect = bundle.code, bundle.output, manifest.connect
    scene.inputs = [builder.folder / n for n in builder.inputs if "node_modules/" not in n]
    scene.shown["gadgets"] = [{"package": manifest.artifact_id}]
    scene.shown["withSamples"] = True
    scene.subjects = [{"export": e.name, "props": example_argument(e)} for e in manifest.exports]
    scene.warnings += builder.warnings
    scene.warnings += [each.message for each in remote_resource_warnings(bundle.code)]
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
    scene.errors += [each.message for each in report.errors]
    scene.warnings += [each.message for each in report.warnings]
    installed = [e for e in (app.get(GADGETS, list) if app else []) if isinstance(e, dict)]
    gadgets = [each for each in installed if each.get("package") in manifest.contract.gadgets]
    scene.connect = [str(url) for each in gadgets for url in each.get("connect") or ()]
    scene.warnings += [
        f"{name} is not installed in an app around this folder; `ggui install {name}` does that"
        for name in manifest.contract.gadgets
        if name != "@ggui-ai/gadgets" and name not in (each["package"] for each in gadgets)
    ]
    mapped = ("--sourcemap=inline", "--sources-content=false", f"--sourcefile={SOURCE_FILE}")
    try:
        compiled = tools.transform(
            manifest.source.encode(errors="replace"),
            (*COMPILE_ARGUMENTS, "--jsx=automatic", *mapped),
        )
    except tools.BuildError:
        return  # the gate has said why
    code, _, source_map = compiled.decode().rpartition("//# sourceMappingURL=")
    scene.output = Output(code, "", base64.b64decode(source_map.partition(",")[2]).decode(), set())
    contract = draft.manifest_json.get("contract", {})
    scene.shown |= {"code": code, "contract": contract, "gadgets": gadgets}
    scene.subjects = [{"props": sample_props(manifest)}]


_BUILDERS: dict[str, Callable[[Scene, Draft, Project | None], None]] = {
    "gadget": _gadget,
    "blueprint": _blueprint,
}
