from collections.abc import Callable, Iterator, Mapping
from itertools import islice

from conformance import filenames
from conformance.digests import sha256_hex
from conformance.errors import GateCode
from conformance.gate.report import Finding, Report
from conformance.jsontext import JsonError, dump_json, parse_json_bytes
from conformance.manifests.folder import BabysitterManifest, FolderManifest, PluginManifest
from conformance.marketplaces import claude_format
from conformance.marketplaces.archive import BadArchive, Folder, unpack
from conformance.marketplaces.components import broken_paths_in
from conformance.marketplaces.findings import Findings
from conformance.marketplaces.normalising import normalise
from conformance.marketplaces.paths import fails_on_windows
from conformance.marketplaces.plugins import PLUGIN_JSON, read_object, summarise
from conformance.textfile import UnreadableFile

MOST_REPORTED = 10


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
        try:
            faults = list(islice(_path_faults(manifest, folder), MOST_REPORTED))
            faults = faults or list(_plugin_faults(manifest, folder))
            summary = dump_json(summarise(manifest.entry, folder)).encode()
        except (UnreadableFile, JsonError) as error:
            return Report.failed(GateCode.PLUGIN_INVALID, str(error))
        errors = [Finding(GateCode.PLUGIN_INVALID, fault) for fault in faults]
        return Report(errors, products={filenames.SUMMARY: summary})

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
        folder = unpack(files.get(filenames.ARCHIVE, b""))
    except BadArchive as error:
        return Report.failed(GateCode.ARCHIVE_INVALID, f"the archive {error}")
    if faults := list(differences(manifest, folder))[:MOST_REPORTED]:
        message = f"the archive is not what the manifest lists: {'; '.join(faults)}"
        return Report.failed(GateCode.ARCHIVE_INVALID, message)
    report = check(folder)
    for path in [path for path in folder if fails_on_windows(path)][:MOST_REPORTED]:
        message = f"Windows cannot check out {path}, nor so a marketplace that holds it"
        report.warnings.append(Finding(GateCode.NOT_PORTABLE, message))
    return report


def _path_faults(manifest: PluginManifest, folder: Folder) -> Iterator[str]:
    own = read_object(folder, PLUGIN_JSON) if PLUGIN_JSON in folder else {}
    for holder, declaration in (("the entry", manifest.entry), (PLUGIN_JSON, own)):
        for key, path, fault in broken_paths_in(folder, declaration):
            yield f'"{key}" in {holder} names {path[:200]}, which {fault}'


def _plugin_faults(manifest: PluginManifest, folder: Folder) -> Iterator[str]:
    findings = Findings()
    claude_format.check_entry({}, manifest.served_entry([]), "entry", findings)
    yield from (f"{f.path}: {f.message}. {f.fix}" for f in findings.found if f.level == "error")
    entry, accepted = normalise(manifest.entry, folder, manifest.version)
    if entry != manifest.entry or isinstance(entry.get("hooks"), str):
        yield (
            "entry may have no source, version, strict, string or nameless author, agent folder "
            "or hooks path"
        )
    if PLUGIN_JSON in folder:
        own, wanted = (parse_json_bytes(each[PLUGIN_JSON].content) for each in (folder, accepted))
        if own.get("name") != manifest.native_name:
            yield f"the name is {manifest.native_name}, but {PLUGIN_JSON} has {own.get('name')}"
        if own != wanted:
            needs = f"the version {manifest.version}, a named object as author, files as agents"
            yield f"{PLUGIN_JSON} must have {needs}"
