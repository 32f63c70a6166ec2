"""`fill_marketplace.py USER SCOPE`: 2,000 plugins of ten versions each, stored without checks."""

import sys
import time
from contextlib import AbstractContextManager
from unittest.mock import patch

import django

from benchmarks import report
from conformance import filenames
from conformance.digests import sha256_hex
from conformance.marketplaces.archive import File, pack
from conformance.signing.envelope import Signer

NAMES = [f"large{number}" for number in range(2000)]


def fill(username: str, scope_name: str) -> None:
    from accounts.database.changes import exclusive_write
    from accounts.models import Scope, User
    from registry.marketplaces import editing
    from registry.models.blob import record_blobs, write_blob
    from registry.publishing.checking import Checked
    from registry.publishing.upload import Upload
    from registry.publishing.versions import Provenance, create_version

    user, scope = User.objects.get(username=username), Scope.objects.get(name=scope_name)
    record_blobs([archive := write_blob(pack({"commands/go.md": File(b"Go.")}))])
    files = [{"path": "commands/go.md", "executable": False, "sha256": sha256_hex(b"Go.")}]
    common = {"kind": "plugin", "scope": scope_name, "visibility": "private", "files": files}
    signer, stored = Signer("ed25519", "", ""), {filenames.ARCHIVE: archive.pk}
    for name in NAMES:
        with exclusive_write():
            for minor in range(10):
                own = {"name": name, "version": f"1.{minor}.0", "entry": {"name": name}}
                upload = Upload(common | own, signature={})
                create_version(scope, upload, stored, Checked(), signer, Provenance(user, username))
    marketplace = editing.create_marketplace(scope, user, "large", private=True, description="")
    entries, locked_at = dict.fromkeys((f"{scope}/{name}" for name in NAMES), ""), []

    def timed() -> AbstractContextManager[None]:
        locked_at.append(time.perf_counter())
        return exclusive_write()

    with patch.object(editing, "exclusive_write", timed):
        editing.edit_entries(marketplace, user, entries, [])
    report.at_most(
        "the lock, for an edit of 2,000 entries, s", time.perf_counter() - locked_at[0], 1
    )


if __name__ == "__main__":
    django.setup()
    fill(*sys.argv[1:])
