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
# Marks a fault by the client's rules, which change. What is published is not judged by them again.
OF_THE_CLIENT = {"judgedBy": "claude-code"}


def differences(manifest: FolderManifest, folder: Folder) -> Iterator[str]:
    """How a folder departs from the files that were signed."""
    for listed in manifest.files:
        if (file := folder.get(listed.path)) is None:
            yield f"{listed.path} is missing"
        elif sha256_hex(file.content) != listed.sha256:
            yield f"{listed.path} is changed"
        elif file.executable != listed.executable:
            yield f"{listed.path} has its executable bit changed"
    yield from (f"{path} is added" for path in sorted(folder.keys() - set(manifest.paths)))


def check_plugin(manifest: PluginManifest, files: Mapping[str, bytes]) -> Report:
    def check(folder: Folder) -> Report:
        problems = examine(manifest.entry, folder)
        errors = [
            Finding(GateCode.PLUGIN_INVALID, p.message, detail=OF_THE_CLIENT)
            for p in problems
            if p.is_error
        ]
        warnings = [
            Finding(GateCode.PLUGIN_DOUBTFUL, p.message) for p in problems if not p.is_error
        ]
        try:
            errors[:0] = (
                Finding(GateCode.PLUGIN_INVALID, f) for f in _stamp_faults(manifest, folder)
            )
            summary = dump_json(summarise(manifest.entry, folder)).encode()
        except UnreadableFile as error:
            return Report.failed(GateCode.PLUGIN_INVALID, str(error))
        return Report(
            errors[:MOST_REPORTED], warnings[:MOST_REPORTED], products={filenames.SUMMARY: summary}
        )

    return _with_folder(manifest, files, check)


def check_babysitter(manifest: BabysitterManifest, files: Mapping[str, bytes]) -> Report:
    def check(folder: Folder) -> Report:
        message = "there is no install.md, so Babysitter will have no instructions to follow"
        return Report(
            warnings=[] if "install.md" in folder else [Finding(GateCode.NO_INSTRUCTIONS, message)]
        )

    return _with_folder(manifest, files, check)


def _with_folder(
    manifest: FolderManifest, files: Mapping[str, bytes], check: Callable[[Folder], Report]
) -> Report:
    try:
        folder = unpack(files.get(filenames.ARCHIVE, b""), manifest.paths)
    except BadArchive as error:
        return Report.failed(GateCode.ARCHIVE_INVALID, f"the archive {error}")
    if faults := list(differences(manifest, folder))[:MOST_REPORTED]:
        message = f"the archive is not what the manifest lists: {'; '.join(faults)}"
        return Report.failed(GateCode.ARCHIVE_INVALID, message)
    report = check(folder)
    warnings = portability_warnings(manifest.native_name, manifest.version, folder) + [
        f"{path} may change line ends at checkout, which fails `verify`; a newer ggui mends that"
        for path in converting_attributes(folder)[:MOST_REPORTED]
    ]
    report.warnings += [Finding(GateCode.NOT_PORTABLE, message) for message in warnings]
    return report


def _stamp_faults(manifest: PluginManifest, folder: Folder) -> Iterator[str]:
    if manifest.entry.keys() & {"source", "version", "strict"}:
        yield "entry may have no source, version or strict; the registry fills those in"
    if (
        PLUGIN_JSON in folder
        and read_object(folder, PLUGIN_JSON).get("version") != manifest.version
    ):
        yield f"{PLUGIN_JSON} must have the version {manifest.version}"
