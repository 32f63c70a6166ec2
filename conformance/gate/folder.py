from collections.abc import Callable, Iterator, Mapping
from functools import partial

from conformance import filenames
from conformance.digests import sha256_hex
from conformance.errors import GateCode
from conformance.gate.report import Finding, Report
from conformance.jsontext import JsonObject, dump_json
from conformance.manifests.folder import BabysitterManifest, FolderManifest, PluginManifest
from conformance.marketplaces.archive import BadArchive, Folder, unpack
from conformance.marketplaces.dependencies import dependencies_in
from conformance.marketplaces.line_ends import converting_attributes
from conformance.marketplaces.loading import problems_of
from conformance.marketplaces.parts import Plugin
from conformance.marketplaces.paths import portability_warnings
from conformance.marketplaces.plugins import PLUGIN_JSON, read_object
from conformance.marketplaces.powers.inspection import (
    PART_HEADINGS,
    Inspection,
    inspect_blueprint,
    inspect_plugin,
    parts_of,
)
from conformance.textfile import UnreadableFile

MOST_REPORTED = 10
_MOST_SUMMARISED = 500
# Marks a fault under Claude Code's rules. Those change, so they are not applied again to a
# version that is already published.
OF_THE_CLIENT = {"judgedBy": "claude-code"}


def differences(manifest: FolderManifest, folder: Folder) -> Iterator[str]:
    """How a folder differs from the files that were signed."""
    for listed in manifest.files:
        file = folder.get(listed.path)
        if file is None:
            yield f"{listed.path} is missing"
        elif sha256_hex(file.data) != listed.sha256:
            yield f"{listed.path} is changed"
        elif file.executable != listed.executable:
            yield f"{listed.path} has its executable bit changed"
    for path in sorted(folder.keys() - set(manifest.paths)):
        yield f"{path} is added"


def check_plugin(manifest: PluginManifest, files: Mapping[str, bytes]) -> Report:
    def check(folder: Folder) -> Report:
        try:
            stamp_faults = list(_stamp_faults(manifest, folder))
        except UnreadableFile as error:
            return Report.failed(GateCode.PLUGIN_INVALID, str(error))
        errors = [Finding(GateCode.PLUGIN_INVALID, fault) for fault in stamp_faults]
        warnings = []
        plugin = Plugin(manifest.entry, folder)
        for problem in problems_of(plugin):
            message = problem.message
            if problem.is_error:
                errors.append(Finding(GateCode.PLUGIN_INVALID, message, detail=OF_THE_CLIENT))
            else:
                warnings.append(Finding(GateCode.PLUGIN_DOUBTFUL, message))
        return Report(
            errors[:MOST_REPORTED],
            warnings[:MOST_REPORTED],
            products={filenames.SUMMARY: dump_json(_summary(plugin)).encode()},
            inspect=partial(inspect_plugin, plugin, manifest.version),
        )

    return _with_folder(manifest, files, check)


def _summary(plugin: Plugin) -> JsonObject:
    """What search and marketplaces need of it, without its archive."""
    parts = parts_of(plugin)
    adds = []
    for key, heading in PART_HEADINGS.items():
        listed = [
            {"name": part.name, "path": part.path, "description": part.description[:300]}
            for part in parts
            if part.key == key
        ]
        if listed:
            adds.append([heading, listed[:_MOST_SUMMARISED]])
    dependencies = dependencies_in([declaration.fields for declaration in plugin.declarations])
    return {"adds": adds, "dependencies": list(map(list, dependencies[:_MOST_SUMMARISED]))}


def check_babysitter(manifest: BabysitterManifest, files: Mapping[str, bytes]) -> Report:
    def check(folder: Folder) -> Report:
        report = Report(inspect=partial(inspect_folder, manifest, folder))
        if "install.md" not in folder:
            message = "there is no install.md, so Babysitter will have no instructions to follow"
            report.warnings.append(Finding(GateCode.NO_INSTRUCTIONS, message))
        return report

    return _with_folder(manifest, files, check)


def inspect_folder(manifest: FolderManifest, folder: Folder) -> Inspection:
    if isinstance(manifest, BabysitterManifest):
        return inspect_blueprint(manifest.entry, folder, manifest.version)
    return inspect_plugin(Plugin(manifest.entry, folder), manifest.version)


def _with_folder(
    manifest: FolderManifest, files: Mapping[str, bytes], check: Callable[[Folder], Report]
) -> Report:
    try:
        folder = unpack(files.get(filenames.ARCHIVE, b""), manifest.paths)
    except BadArchive as error:
        return Report.failed(GateCode.ARCHIVE_INVALID, f"the archive {error}")
    faults = list(differences(manifest, folder))[:MOST_REPORTED]
    if faults:
        message = f"the archive is not what the manifest lists: {'; '.join(faults)}"
        return Report.failed(GateCode.ARCHIVE_INVALID, message)
    report = check(folder)
    warnings = portability_warnings(manifest.native_name, manifest.version, folder)
    warnings += [
        f"{path} may change line ends at checkout, which fails `verify`; a newer ggui mends that"
        for path in converting_attributes(folder)[:MOST_REPORTED]
    ]
    report.warnings += [Finding(GateCode.NOT_PORTABLE, message) for message in warnings]
    return report


def _stamp_faults(manifest: PluginManifest, folder: Folder) -> Iterator[str]:
    """Checks the keys that the registry fills in, and the version that publishing writes."""
    if manifest.entry.keys() & {"source", "version", "strict"}:
        yield "entry may have no source, version or strict; the registry fills those in"
    if PLUGIN_JSON in folder:
        plugin_json = read_object(folder, PLUGIN_JSON)
        if plugin_json.get("version") != manifest.version:
            yield f"{PLUGIN_JSON} must have the version {manifest.version}"
