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
from conformance.system.spool import Data

# This marks a folder as a pack. It also keeps a plugin's pack out of that plugin's next publish.
_GITIGNORE = b"# Made by `ggui pack`, which replaces what is here.\n*\n"


def pack(draft: Draft, folder: Path, *, as_json: bool) -> None:
    for warning in check_here(draft):
        output.warn(warning)
    manifest = f"{dump_json(draft.manifest_json, indent=2)}\n".encode()
    files: dict[str, Data] = {filenames.MANIFEST: manifest, **draft.files}
    _write_pack(folder, files)
    if archive := files.get(filenames.ARCHIVE):
        for path, file in unpack(archive).items():
            files[f"{filenames.ARCHIVE}/{path}"] = file.data
    if as_json:
        listed = [
            {"path": path, "size": len(content), "sha256": sha256_hex(content)}
            for path, content in files.items()
        ]
        output.say_json({"artifact": str(draft.reference), "folder": str(folder), "files": listed})
    else:
        rows = [(path, spell_size(len(content))) for path, content in files.items()]
        output.say_table(rows, ("FILE", "SIZE"))
        output.say(f"Packed {draft.reference} into {folder}. Nothing was signed or published.")


def _write_pack(folder: Path, files: dict[str, Data]) -> None:
    gitignore = folder / ".gitignore"
    is_earlier_pack = gitignore.is_file() and gitignore.read_bytes() == _GITIGNORE
    if not is_earlier_pack and folder.exists() and any(folder.iterdir()):
        raise Failure(f"{folder} holds other files. Name a new or an empty folder with --out.")
    changes = Changes()
    for name, content in files.items():
        changes.write(folder / name, bytes(content))
    changes.write(gitignore, _GITIGNORE)
    for stale in FILE_LIMITS.keys() - files.keys():
        changes.remove(folder / stale)
    changes.apply()
