"""fsck, backup, restore, and the clearing of abandoned uploads."""

import hashlib
import json
import os
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

from django.utils import timezone

from registry.models import Blob, Submission
from registry.models.blob import store_bytes
from registry.upkeep.tasks import clear_up
from tests.support.author import CODE, answer, http_client
from tests.support.programs import eventually
from tests.support.repositories import Clone, git


def blob_file(registry, text):
    digest = hashlib.sha256(text.encode()).hexdigest()
    return registry.data / "blobs" / digest[:2] / digest


def tables(backup):
    with zipfile.ZipFile(backup) as archive:
        return {n: archive.read(n) for n in archive.namelist() if n != "backup.json"}


def rewritten(backup, name, change):
    with (
        zipfile.ZipFile(backup) as old,
        zipfile.ZipFile(copy := backup.with_stem("bad"), "w") as new,
    ):
        for member in old.namelist():
            new.writestr(member, change(old.read(member)) if name in member else old.read(member))
    return copy


def test_a_backup_taken_while_serving_moves_to_the_other_setup(
    own_postgres, new_registry, s3, on_services, tmp_path
):
    s3.create_bucket()
    embedded, services = new_registry(None), new_registry(own_postgres, **s3.settings)
    old, new = (services, embedded) if on_services else (embedded, services)
    new.port, new.url = old.port, old.url
    old.serve()
    author = old.new_author()
    author.publish(author.gadget(description="Nul \x00 and 時計."))
    author.publish(author.blueprint(visibility="private"))
    author.publish(author.folder())
    author.yank("timer", "1.0.0")
    marketplace = author.marketplace("review")
    commit = git(Clone(marketplace, tmp_path / "old").folder, "rev-parse", "HEAD")
    reads = [author.route(name, "1.0.0") for name in ("timer", "note", "review")]
    reads += [f"/search?q={name}&kind=all" for name in ("note", "review")]
    eventually(lambda: "trial" in author.http.get(reads[0]).json())
    answers = [author.http.get(path).json() for path in reads]
    with ThreadPoolExecutor(1) as pool:
        taking = pool.submit(old.manage, "backup", backup := tmp_path / "first.zip")
        number = 0
        while not taking.done():
            time.sleep(0.2)
            author.publish(
                author.gadget("busy", f"1.0.{(number := number + 1)}", f"{CODE}//{number}")
            )
    assert taking.result().returncode == 0 and backup.stat().st_mode & 0o077 == 0
    assert "is in use" in old.manage("restore", backup).stderr
    old.stop()

    for name, change, cause in (
        ("blobs/", lambda data: data + b" ", "is damaged"),
        ("registry_withdrawal", lambda data: b"", "lacks rows"),
        ("backup.json", lambda data: json.dumps(json.loads(data) | {"format": 2}), "upgrade"),
    ):
        refused = new.manage("restore", rewritten(backup, name, change))
        assert refused.returncode == 1 and cause in refused.stderr, refused.stderr
    restored = new.manage("restore", backup)
    assert restored.returncode == 0, restored.stderr
    assert new.manage("backup", tmp_path / "second.zip").returncode == 0
    assert tables(tmp_path / "second.zip") == tables(backup)
    new.serve()
    assert [http_client(new.url, author.token).get(path).json() for path in reads] == answers
    assert git(Clone(marketplace, tmp_path / "new").folder, "rev-parse", "HEAD") == commit
    author.publish(author.gadget(version="2.0.0"))
    assert "No faults" in new.manage("fsck").stdout


def test_fsck_names_each_version_that_is_damaged(new_registry):
    registry = new_registry()
    registry.serve()
    author = registry.new_author()
    for name in ("sound", "altered", "missing", "forged"):
        author.publish(author.gadget(name, code=f"{CODE}//{name}"))
    blob_file(registry, f"{CODE}//altered").write_text("alert(1)")
    blob_file(registry, f"{CODE}//missing").unlink()
    author.change_key()
    trigger = "is_immutable ON registry_version" if registry.postgres else "no_update"
    forge = f"""
from django.db import connection
from registry.models import Version
connection.cursor().execute("DROP TRIGGER registry_version_{trigger}")
Version.objects.filter(artifact__name="forged").update(author_public_key="{author.public_key}")
"""
    assert registry.manage("shell", "-c", forge).returncode == 0
    result = registry.manage("fsck")
    named = [line.partition("@1.0.0: ")[0].partition("/")[2] for line in result.stdout.splitlines()]
    assert (result.returncode, named) == (1, ["altered", "missing", "forged"])
    assert "fsck" in registry.manage("backup", "lost.zip").stderr
    assert not list(registry.folder.glob("*lost.zip*"))
    rest, new = registry.folder / "rest.zip", new_registry()
    assert "files left out: 2" in registry.manage("backup", rest, "--skip-damaged").stdout
    assert "Versions: 4. Damaged files left out: 2" in new.manage("restore", rest).stdout
    assert blob_file(new, f"{CODE}//sound").read_text() == f"{CODE}//sound"


def test_only_what_is_abandoned_and_old_is_cleared(registry, author):
    texts = {
        name: f"{'(' if name != 'published' else CODE}//{name} {author.tag}"
        for name in ("published", "rejected", "recent", "retryable", "stray", "foreign")
    }
    files = {name: blob_file(registry, text) for name, text in texts.items()}
    author.publish(author.gadget(code=texts["published"]))
    for name in ("rejected", "recent", "retryable"):
        answer(author.send(author.gadget(name, code=texts[name])), 400, "conformance_failed")
    Submission.objects.filter(sender=author.user, label__contains="retryable").update(
        documents_text="{}", files={"bundle.js": files["retryable"].name}
    )
    for name in ("stray", "foreign"):
        store_bytes(files[name].name, texts[name].encode())
    (partial := files["stray"].with_name(".partial-crashed")).touch()
    for file in (partial, files["foreign"]):
        os.utime(file, (0, 0))

    def left_two_days_later():
        older = [file.name for name, file in files.items() if name != "recent"]
        Blob.objects.filter(pk__in=older).update(touched_at=timezone.now() - timedelta(days=2))
        clear_up()
        return {name for name, file in files.items() if file.exists()}

    assert left_two_days_later() == set(files) - {"rejected"} and not partial.exists()
    assert left_two_days_later() == set(files) - {"rejected", "stray"}
