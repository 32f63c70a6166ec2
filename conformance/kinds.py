"""The kinds of artifact, and the one table that says how they differ."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from conformance import filenames
from conformance.canonical import canonical_json
from conformance.gate.blueprint import check_blueprint
from conformance.gate.folder import check_babysitter, check_plugin
from conformance.gate.gadget import check_gadget
from conformance.gate.report import Report
from conformance.jsontext import JsonObject
from conformance.manifests.blueprint import BlueprintManifest
from conformance.manifests.common import Manifest
from conformance.manifests.folder import BabysitterManifest, PluginManifest
from conformance.manifests.gadget import GadgetManifest
from conformance.shapes.validation import Fault, Invalid, refuse_proto_keys, validate


@dataclass(frozen=True)
class Kind:
    name: str
    title: str
    summary: str
    model: type[Manifest]
    check: Callable[[Any, Mapping[str, bytes]], Report]
    signed_file: str = filenames.MANIFEST
    required_upload: str | None = None
    optional_uploads: tuple[str, ...] = (filenames.README,)

    @property
    def signs_manifest(self) -> bool:
        return self.signed_file == filenames.MANIFEST

    @property
    def is_folder(self) -> bool:
        """A folder is installed from a marketplace. ggui's own clients do not know such kinds."""
        return self.required_upload == filenames.ARCHIVE

    def payload(self, manifest: JsonObject, files: Mapping[str, bytes]) -> bytes:
        """The bytes that the author's signature covers."""
        return canonical_json(manifest) if self.signs_manifest else files[self.signed_file]

    def takes(self, filename: str) -> bool:
        return filename == self.required_upload or filename in self.optional_uploads


GADGET = Kind(
    "gadget",
    "Gadget",
    "Hooks and components that agents build UIs from.",
    GadgetManifest,
    check_gadget,
    signed_file=filenames.BUNDLE,
    required_upload=filenames.BUNDLE,
    optional_uploads=(filenames.STYLE, filenames.TYPES, filenames.README),
)
BLUEPRINT = Kind(
    "blueprint",
    "Blueprint",
    "Whole UIs that agents show as they are.",
    BlueprintManifest,
    check_blueprint,
)

PLUGIN = Kind(
    "plugin",
    "Plugin",
    "Commands, agents, skills and hooks for Claude Code.",
    PluginManifest,
    check_plugin,
    required_upload=filenames.ARCHIVE,
    optional_uploads=(),
)
BABYSITTER = Kind(
    "babysitter",
    "Babysitter blueprint",
    "Instructions that Babysitter follows to set something up.",
    BabysitterManifest,
    check_babysitter,
    required_upload=filenames.ARCHIVE,
    optional_uploads=(),
)

KINDS = {kind.name: kind for kind in (GADGET, BLUEPRINT, PLUGIN, BABYSITTER)}


def parse_manifest(value: Any) -> Manifest:
    """Raises `Invalid`."""
    if not isinstance(value, dict):
        raise Invalid(Fault((), "must be a JSON object"))
    name = value.get("kind")
    if not isinstance(name, str) or name not in KINDS:
        raise Invalid(Fault(("kind",), f"must be one of {', '.join(KINDS)}"))
    refuse_proto_keys(value)
    return validate(KINDS[name].model, value)


def run_gate(manifest_json: Any, files: Mapping[str, bytes]) -> Report:
    try:
        manifest = parse_manifest(manifest_json)
    except Invalid as error:
        return Report.of_invalid_manifest(error)
    return KINDS[manifest.kind].check(manifest, files)
