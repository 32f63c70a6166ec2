from collections.abc import Callable, Iterator, Mapping

from conformance import filenames
from conformance.digests import sha256_hex
from conformance.errors import GateCode
from conformance.gate.report import Finding, Report
from conformance.jsontext import dump_json
from conformance.manifests.folder import BabysitterManifest, FolderManifest, PluginManifest
from conformance.marketplaces.archive import BadArchive, Folder, unpack
from conformance.marketplaces.line_ends import converting_attributes
from conformance.marketplaces.loading import examine
from conformance.marketplaces.paths import portability_warnings
from conformance.marketplaces.plugins import PLUGIN_JSON, read_object, summarise
from conformance.textfile import UnreadableFile

MOST_REPORTED = 10
# Marks a fault under Claude Code's rules. Those change, so they are not applied again to a
# version that is already published.
OF_THE_CLIENT = {"judgedBy": "claude-code"}


def differences(manifest: FolderManifest, folder: Folder) -> Iterator[str]:
    """How a folder differs from the files that were signed."""
    for listed in manifest.files:
        file = folder.get(listed.path)
        if file is None:
            yield f"{listed.path} is missing"
        elif sha256_hex(file.content) != listed.sha256:
            yield f"{listed.path} is changed"
        elif file.executable != listed.executable:
            yield f"{listed.path} has its executable bit changed"
    for path in sorted(folder.keys() - set(manifest.paths)):
        yield f"{path} is added"


def check_plugin(manifest: PluginManifest, files: Mapping[str, bytes]) -> Report:
    def check(folder: Folder) -> Report:
        try:
            stamp_faults = list(_stamp_faults(manifest, folder))
            summary = dump_json(summarise(manifest.entry, folder)).encode()
        except UnreadableFile as error:
            return Report.failed(GateCode.PLUGIN_INVALID, str(error))
        errors = [Finding(GateCode.PLUGIN_INVALID, fault) for fault in stamp_faults]
        warnings = []
        for problem in examine(manifest.entry, folder):
            message = problem.message
            if problem.is_error:
                errors.append(Finding(GateCode.PLUGIN_INVALID, message, detail=OF_THE_CLIENT))
            else:
                warnings.append(Finding(GateCode.PLUGIN_DOUBTFUL, message))
        return Report(
            errors[:MOST_REPORTED], warnings[:MOST_REPORTED], products={filenames.SUMMARY: summary}
        )

    return _with_folder(manifest, files, check)


def check_babysitter(manifest: BabysitterManifest, files: Mapping[str, bytes]) -> Report:
    def check(folder: Folder) -> Report:
        if "install.md" in folder:
            return Report()
        message = "there is no install.md, so Babysitter will have no instructions to follow"
        return Report(warnings=[Finding(GateCode.NO_INSTRUCTIONS, message)])

    return _with_folder(manifest, files, check)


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
