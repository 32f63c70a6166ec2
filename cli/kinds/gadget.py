from contextlib import suppress
from typing import Any

from cli import output
from cli.building.draft import Draft
from cli.errors import Failure
from cli.kinds.base import Choices, Handler
from cli.local.project import CONFIG_NAME, Project
from cli.references import Reference
from cli.remote import grants
from cli.remote.answers import VersionRead
from cli.remote.client import Client
from cli.remote.verifying import Verified
from conformance.canonical import canonical_json
from conformance.digests import subresource_integrity
from conformance.jsontext import JsonObject
from conformance.manifests.gadget import BUILT_IN_HOOKS, GadgetManifest, descriptor, export_names_in

GADGETS = "app.gadgets"
PUBLIC_ENV = "app.publicEnv"
URL_KEYS = ("bundleUrl", "styleUrl", "typesUrl")
TYPES_KEYS = ("typesUrl", "typesSri")


class GadgetHandler(Handler):
    kind = "gadget"
    one_version_at_a_time = True

    def build(self, draft: Draft) -> None:
        from cli.building.gadget import build_gadget

        assert isinstance(draft.manifest, GadgetManifest)
        draft.files |= build_gadget(draft.manifest_path.parent, draft.manifest, draft.sources)

    def installed(self, project: Project) -> list[Reference]:
        references = [_reference(entry) for entry in project.get(GADGETS, list)]
        return [reference for reference in references if reference]

    def choose(
        self,
        project: Project,
        client: Client,
        verified: Verified,
        *,
        prompt: bool,
        browser_access: bool,
    ) -> Choices:
        _refuse_clashes(project, verified)
        settings = _ask_for_settings(project, verified) if prompt else {}
        if not browser_access or not verified.needs_a_token:
            return Choices(settings)
        present = _installed_entry(project, verified.reference) or {}
        earlier = grants.secret_in(present.get("bundleUrl"))
        label = project.get("app.slug", str)
        return Choices(settings, grants.obtain_grant(client, verified, earlier, label[:100]))

    def install(self, project: Project, verified: Verified, choices: Choices) -> str:
        _refuse_clashes(project, verified)
        entries = project.get(GADGETS, list)
        package = verified.manifest.artifact_id
        earlier = [entry for entry in entries if _package(entry) == package]
        kept = [entry for entry in entries if _package(entry) != package]
        position = entries.index(earlier[0]) if earlier else len(kept)
        kept.insert(position, _entry(verified, choices.grant))
        project.set(GADGETS, kept)
        if choices.settings:
            project.set(PUBLIC_ENV, project.get(PUBLIC_ENV, dict) | choices.settings)
        losses = [_replaced(entry, verified) for entry in earlier]
        replaced = " and ".join(loss for loss in losses if loss)
        if replaced:
            return f"in {CONFIG_NAME}, replacing {replaced}"
        return f"in {CONFIG_NAME}"

    def expected_digests(self, verified: Verified) -> dict[str, str]:
        return _digests(_entry(verified, None))

    def digests_on_disk(self, project: Project, reference: Reference) -> dict[str, str]:
        entry = _installed_entry(project, reference)
        return _digests(entry) if entry else {}

    def differs_from(self, project: Project, reference: Reference, read: VersionRead) -> bool:
        entry = _installed_entry(project, reference) or {}
        return entry.get("typesSri", read.types_sri) != read.types_sri

    def cautions(self, project: Project, verified: Verified, choices: Choices) -> list[str]:
        cautions = [
            f"the gadget needs {key}; add it to {PUBLIC_ENV} in {CONFIG_NAME}"
            for key in _unset_keys(project, verified)
        ]
        if choices.grant:
            cautions.append(
                f"anyone who sees its URLs in {CONFIG_NAME} can load this private gadget"
            )
        elif verified.needs_a_token:
            cautions.append(
                "this gadget is not open to all, and a browser cannot send a token to load it; "
                "install it with --browser-access"
            )
        return cautions

    def uninstall(self, project: Project, wanted: Reference) -> list[Reference]:
        removed = [present for present in self.installed(project) if wanted.includes(present)]
        if removed:
            entries = project.get(GADGETS, list)
            project.set(GADGETS, [entry for entry in entries if _reference(entry) not in removed])
        return removed


def exports_by_package(project: Project) -> dict[str, list[str]]:
    """Of every gadget in ggui.json, whether or not it came from a registry."""
    exports: dict[str, list[str]] = {}
    for entry in project.get(GADGETS, list):
        names = export_names_in(entry) if isinstance(entry, dict) else []
        exports.setdefault(str(_package(entry)), []).extend(names)
    return exports


def _ask_for_settings(project: Project, verified: Verified) -> dict[str, str]:
    settings = {}
    for key in _unset_keys(project, verified):
        value = output.ask(f"{verified.reference} needs {key}, which browsers will see. Value:")
        if value:
            settings[key] = value
    return settings


def _entry(verified: Verified, grant: str | None) -> JsonObject:
    read = verified.read
    types = (read.types_url, subresource_integrity(verified.types)) if verified.types else ()
    entry = descriptor(read.manifest, read.bundle_url, read.bundle_sri, read.style_url, *types)
    if grant:
        for key in URL_KEYS:
            if key in entry:
                entry[key] = grants.with_grant(entry[key], grant)
    return entry


def _replaced(entry: Any, verified: Verified) -> str | None:
    """What is lost with an earlier entry of the package, if anything."""
    version = entry.get("version") if isinstance(entry, dict) else None
    if version != verified.reference.version:
        return str(version or "an entry with no version")
    is_same = _digests(entry) == _digests(_entry(verified, None))
    return None if is_same else f"a different entry for {version}"


def _installed_entry(project: Project, reference: Reference) -> JsonObject | None:
    for entry in project.get(GADGETS, list):
        if _reference(entry) == reference:
            installed: JsonObject = entry
            return installed
    return None


def _digests(entry: JsonObject) -> dict[str, str]:
    """Without the grant, which can be replaced, and the types, which an earlier ggui leaves out."""
    bare = {key: value for key, value in entry.items() if key not in TYPES_KEYS}
    for key in URL_KEYS:
        if key in bare:
            bare[key] = grants.without_grant(str(bare[key]))
    return {CONFIG_NAME: subresource_integrity(canonical_json(bare))}


def _package(entry: Any) -> Any:
    return entry.get("package") if isinstance(entry, dict) else entry


def _reference(entry: Any) -> Reference | None:
    """None for a gadget that cannot have come from a registry."""
    with suppress(ValueError, TypeError, KeyError):
        if "bundleUrl" in entry:
            return Reference.parse(f"{entry['package']}@{entry['version']}")
    return None


def _unset_keys(project: Project, verified: Verified) -> list[str]:
    assert isinstance(verified.manifest, GadgetManifest)
    keys = dict.fromkeys(verified.manifest.requires)
    return [key for key in keys if key not in project.get(PUBLIC_ENV, dict)]


def _refuse_clashes(project: Project, verified: Verified) -> None:
    owners = dict.fromkeys(BUILT_IN_HOOKS, "ggui's built-in gadgets")
    for package, names in exports_by_package(project).items():
        if package != verified.manifest.artifact_id:
            owners |= dict.fromkeys(names, package)
    for name in verified.manifest.export_names:
        if name in owners:
            raise Failure(
                f"{verified.reference} exports {name}, which clashes with {owners[name]}. An app "
                "can have only one export of each name. Nothing was installed."
            )


HANDLER = GadgetHandler()
