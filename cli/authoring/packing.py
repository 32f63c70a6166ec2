"""`pack`: writes and lists what a publish would send, less the signatures."""

from pathlib import Path

from cli import output
from cli.authoring.publishing import check_here
from cli.building.draft import Draft
from cli.errors import Failure
from cli.local.files import Changes
from conformance import filenames
from conformance.digests import sha256_hex
from conformance.gate.sizes import FILE_LIMITS
from conformance.jsontext import dump_json
from conformance.limits import spell_size
from conformance.marketplaces.archive import unpack

# It also keeps the pack of a plugin out of that plugin's next publish.
_GITIGNORE = b"# Made by `ggui pack`, which replaces what is here.\n*\n"


def pack(draft: Draft, folder: Path, *, as_json: bool) -> None:
    for warning in check_here(draft):
        output.warn(warning)
    mark = folder / ".gitignore"
    is_ours = mark.is_file() and mark.read_bytes() == _GITIGNORE
    if not is_ours and folder.exists() and any(folder.iterdir()):
        raise Failure(f"{folder} holds other files. Name a new or an empty folder with --out.")
    manifest = f"{dump_json(draft.manifest_json, indent=2)}\n".encode()
    files = {filenames.MANIFEST: manifest} | draft.files
    changes = Changes()
    for name, content in (files | {mark.name: _GITIGNORE}).items():
        changes.write(folder / name, content)
    for stale in FILE_LIMITS.keys() - files.keys():
        changes.remove(folder / stale)
    changes.apply()
    if archive := files.get(filenames.ARCHIVE):
        files |= {f"{filenames.ARCHIVE}/{p}": file.content for p, file in unpack(archive).items()}
    if as_json:
        listed = [{"path": n, "size": len(d), "sha256": sha256_hex(d)} for n, d in files.items()]
        output.say_json({"artifact": str(draft.reference), "folder": str(folder), "files": listed})
    else:
        output.say_table([(n, spell_size(len(d))) for n, d in files.items()], ("FILE", "SIZE"))
        output.say(f"Packed {draft.reference} into {folder}. Nothing was signed or published.")
