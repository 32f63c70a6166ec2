"""`ggui marketplace verify`: every served file is signed by its author, or is accounted for."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from cli import output
from cli.errors import Failure
from cli.marketplaces.served import fetch_served
from cli.marketplaces.trees import EXECUTABLE, FILE
from cli.remote.connection import Connection
from cli.remote.verifying import Policy, trust
from conformance.gate.folder import differences
from conformance.jsontext import JsonObject, parse_json_bytes
from conformance.kinds import parse_manifest
from conformance.manifests.folder import FolderManifest
from conformance.marketplaces import layout, migrations
from conformance.marketplaces.archive import File
from conformance.marketplaces.claude_format import is_git_url
from conformance.names import is_version
from conformance.signing.envelope import BadSignature, Signer
from conformance.signing.verification import verify_version

_NOT_A_FILE = File(b"\0a link or a submodule")
_MALFORMED = (ValueError, KeyError, TypeError, AttributeError)


def verify(connection: Connection, target: str, policy: Policy) -> None:
    if is_git_url(target):
        files = _read_repository(connection, target)
    else:
        files = _read_folder(Path(target))
    if layout.BABYSITTER_MANIFEST not in files and layout.CLAUDE_MANIFEST not in files:
        raise Failure(f"{target} is not a marketplace")
    by_folder = _by_entry_folder(files)
    faults = []
    rows = []
    manifests = []
    accounted = set()
    for path in sorted(path for path in files if path.startswith(f"{layout.SIGNED_FOLDER}/")):
        accounted.add(path)
        try:
            manifest, signer = _open_signed(path, files[path].content, policy)
        except (BadSignature, *_MALFORMED) as error:
            faults.append(f"{path} does not verify: {error}")
            continue
        top = layout.folder_of(manifest.artifact_id)
        folder = by_folder.get(top, {})
        accounted |= {f"{top}/{name}" for name in folder}
        notes = _generated_notes(manifest, folder)
        authored = {name: file for name, file in folder.items() if name not in notes}
        faults += [f"{top}/{fault}" for fault in differences(manifest, authored)]
        manifests.append(manifest)
        reference = f"{manifest.artifact_id}@{manifest.version}"
        rows.append((reference, len(manifest.files), len(notes), signer))
    other_files = {path: file for path, file in files.items() if path not in accounted}
    faults += _root_faults(manifests, other_files)
    if faults:
        raise Failure(f"{target} does not match its signatures:", *faults[:50])
    output.say_listing(None, rows, ("ENTRY", "FILES", "GENERATED NOTES", "SIGNED BY"), "entries")
    if any(signer.is_a_registry for *_, signer in rows):
        output.say(f"All {len(files)} files are as they were signed, or follow from that.")
        output.say("Where a registry signed for someone, who that was is the registry's word.")
    else:
        output.say(f"All {len(files)} files are as their authors signed them, or follow from that.")


def _by_entry_folder(files: dict[str, File]) -> dict[str, dict[str, File]]:
    """Group the files by up to three leading folders, since an entry is in plugins/SCOPE/NAME."""
    by_folder: dict[str, dict[str, File]] = {}
    for path, file in files.items():
        *folders, inner_path = path.split("/", 3)
        by_folder.setdefault("/".join(folders), {})[inner_path] = file
    return by_folder


def _open_signed(path: str, content: bytes, policy: Policy) -> tuple[FolderManifest, Signer]:
    signed = parse_json_bytes(content)
    manifest = parse_manifest(signed["manifest"])
    if not isinstance(manifest, FolderManifest) or layout.signed_path(manifest.artifact_id) != path:
        raise BadSignature(f"it holds the manifest of {manifest.artifact_id}")
    signer = verify_version(
        signed["manifest"], {}, signed["signature"], None, signed["authorPublicKey"], trust
    )
    if objection := policy.objection_to(signer):
        raise BadSignature(objection)
    return manifest, signer


def _generated_notes(manifest: FolderManifest, folder: dict[str, File]) -> set[str]:
    """The paths of the migration notes that are exactly as the registry generates them."""
    if manifest.kind != "babysitter":
        return set()
    unsigned_paths = folder.keys() - set(manifest.paths)
    steps = [step for step in migrations.steps_in(unsigned_paths) if all(map(is_version, step))]
    notes = dict(map(migrations.generated_note, steps))
    return {path for path, text in notes.items() if folder.get(path) == File(text.encode())}


def _root_faults(manifests: list[FolderManifest], files: dict[str, File]) -> Iterator[str]:
    """An entry can run commands too, so each must be just what follows from its signed manifest."""
    try:
        listing: JsonObject = parse_json_bytes(files[layout.BABYSITTER_MANIFEST].content)
        header: Any = {key: listing[key] for key in layout.Header.__required_keys__}
        versions = {}
        for name, entry in listing["plugins"].items():
            versions[name] = [version for version in entry["versions"] if is_version(version)]
    except _MALFORMED:
        yield f"{layout.BABYSITTER_MANIFEST} is missing or changed"
        return
    with suppress(*_MALFORMED):  # The comparison below reports a malformed file.
        claude_listing = parse_json_bytes(files[layout.CLAUDE_MANIFEST].content)
        header["options"] = {
            key: value
            for key, value in claude_listing.items()
            if key in (*layout.OPTIONS, layout.REMOVE_DELETED)
        }
    entries = [
        (manifest.kind, manifest.served_entry(versions.get(manifest.native_name, [])))
        for manifest in manifests
    ]
    expected = layout.root_files(header, entries)
    for path in sorted(expected.keys() | files.keys()):
        if path not in files:
            yield f"{path} is missing"
        elif path not in expected:
            yield f"{path} is added"
        elif files[path] != File(expected[path]):
            yield f"{path} is changed: it does not follow from the signed manifests"


def _read_repository(connection: Connection, url: str) -> dict[str, File]:
    with tempfile.TemporaryDirectory() as scratch, output.progress("Fetching"):
        tree = fetch_served(connection, url, Path(scratch))
        plain = {path: node for path, node in tree.nodes.items() if node.mode in (FILE, EXECUTABLE)}
        contents = zip(plain.items(), tree.read(list(plain.values())), strict=True)
        files = {path: File(content, node.mode == EXECUTABLE) for (path, node), content in contents}
        return dict.fromkeys(tree.nodes, _NOT_A_FILE) | files


def _read_folder(root: Path) -> dict[str, File]:
    """All that is there, whatever git would ignore."""
    files = {}
    for parent, folders, names in os.walk(root):
        folders[:] = [name for name in folders if Path(parent, name) != root / ".git"]
        for child in (*names, *folders):
            path = Path(parent, child)
            name = os.fsencode(path.relative_to(root).as_posix()).decode(errors="replace")
            if path.is_file() and not path.is_symlink():
                files[name] = File(path.read_bytes(), bool(path.stat().st_mode & 0o100))
            elif path.is_symlink() or not path.is_dir():
                files[name] = _NOT_A_FILE
    return files
