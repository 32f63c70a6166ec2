"""`fill_history.py USER SCOPE`: 200 plugins and 2,000 revisions, stored without checks."""

import random
import sys

import django

from conformance import filenames
from conformance.digests import sha256_hex
from conformance.jsontext import dump_json
from conformance.marketplaces.archive import File, pack
from conformance.signing.envelope import Signer

NAME = "history"
PLUGINS = 200
REVISIONS = 2000
_SKILLS = 6


def fill(username: str, scope_name: str) -> None:
    """Each plugin has six skills of 1,000 words, and each revision changes a line of one."""
    from accounts.database.changes import exclusive_write
    from accounts.models import Scope, User
    from registry.marketplaces import editing
    from registry.marketplaces.revisions import current_revision
    from registry.models.blob import record_blobs, write_blob
    from registry.publishing.checking import Checked
    from registry.publishing.upload import Upload
    from registry.publishing.versions import Provenance, create_version

    user, scope = User.objects.get(username=username), Scope.objects.get(name=scope_name)
    dice = random.Random(0)
    words = ["".join(dice.choices("abcdefghiklmnop", k=3 + n % 6)) for n in range(3000)]

    def line() -> str:
        return " ".join(dice.choices(words, k=20))

    names = [f"old{number}" for number in range(PLUGINS)]
    entries = {name: {"name": name, "description": line()} for name in names}
    skills = {name: [[line() for _ in range(50)] for _ in range(_SKILLS)] for name in names}

    def publish(name: str, version: str) -> None:
        texts = {".claude-plugin/plugin.json": dump_json({"name": name, "version": version})}
        for number, lines in enumerate(skills[name]):
            texts[f"skills/s{number}/SKILL.md"] = "\n".join(lines)
        folder = {path: File(text.encode()) for path, text in texts.items()}
        listed = [
            {"path": path, "executable": False, "sha256": sha256_hex(file.content)}
            for path, file in folder.items()
        ]
        manifest = {"kind": "plugin", "scope": scope_name, "name": name, "version": version}
        upload = Upload(
            manifest | {"visibility": "public", "entry": entries[name], "files": listed},
            signature={},
        )
        record_blobs([archive := write_blob(pack(folder))])
        stored, signer = {filenames.ARCHIVE: archive.pk}, Signer("ed25519", "", "")
        with exclusive_write():
            create_version(scope, upload, stored, Checked(), signer, Provenance(user, username))

    for name in names:
        publish(name, "1.0.0")
    marketplace = editing.create_marketplace(scope, user, NAME, private=False, description="")
    editing.edit_entries(marketplace, user, {f"{scope}/{name}": "" for name in names}, [])
    for number in range(1, REVISIONS):
        name = dice.choice(names)
        dice.choice(skills[name])[dice.randrange(50)] = line()
        publish(name, f"1.{number}.0")
        current_revision(marketplace)


if __name__ == "__main__":
    django.setup()
    fill(*sys.argv[1:])
