"""Compares a plugin in Claude Code's cache with what its author signed."""

import os
from pathlib import Path

from cli.errors import Failure
from cli.laptop.claude_code import Copy
from cli.references import Reference
from cli.remote.answers import Marketplace, shaped
from cli.remote.client import Client
from cli.remote.verifying import Policy, fetch_verified
from conformance.gate.folder import differences
from conformance.manifests.folder import FolderManifest
from conformance.marketplaces.archive import File
from conformance.marketplaces.clutter import clutter_in
from conformance.marketplaces.dependencies import without_commit

_OF_THE_CLIENT = (".in_use", ".links_materialized", ".orphaned_at")
_MOST_NAMED = 5


def check_files(client: Client, marketplace: str, copy: Copy) -> str:
    """Gives what was found, or raises Failure."""
    entries = shaped(Marketplace, client.call("GET", f"/v1/marketplaces/{marketplace}")).entries
    entry = next(
        (each for each in entries if each.kind == "plugin" and each.name == copy.name), None
    )
    if entry is None:
        raise Failure(f"{marketplace} no longer serves it")
    reference = Reference.parse(entry.artifact_id).at(without_commit(copy.version))
    if reference.version in entry.rejected:
        raise Failure(f"an owner of {marketplace} has rejected it")
    verified = fetch_verified(client, "plugin", reference, Policy(strict=True))
    manifest = verified.manifest
    assert isinstance(manifest, FolderManifest)
    files, unchecked = _files_in(copy.folder, manifest)
    if faults := list(differences(manifest, files)):
        more = f" and {len(faults) - _MOST_NAMED} more" if len(faults) > _MOST_NAMED else ""
        raise Failure(f"{'; '.join(faults[:_MOST_NAMED])}{more}, in {copy.folder}")
    found = f"{len(files)} files are as {verified.signer} signed them"
    return f"{found}; no signature covers {', '.join(sorted(unchecked))}" if unchecked else found


def _files_in(folder: Path, manifest: FolderManifest) -> tuple[dict[str, File], set[str]]:
    """Also the folders that were made on this machine, which are not compared."""
    signed = {file.path: file for file in manifest.files}
    files, unchecked = {}, set()
    for path in folder.rglob("*"):
        name = path.relative_to(folder).as_posix()
        top = name.partition("/")[0]
        if name not in signed:
            is_installed = top == "node_modules" and "package.json" in signed
            if made_here := (top if is_installed else clutter_in(name)):
                unchecked.add(made_here)
                continue
            if top in _OF_THE_CLIENT:
                continue
        if path.is_symlink():
            files[name] = File(os.fsencode(path.readlink()))
        elif path.is_file():
            is_executable = bool(path.stat().st_mode & 0o100)
            if os.name == "nt" and name in signed:  # which has no such bit
                is_executable = signed[name].executable
            files[name] = File(path.read_bytes(), is_executable)
    return files, unchecked
