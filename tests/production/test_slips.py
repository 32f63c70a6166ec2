"""An operator's slip, a full disk or a wrong clock loses nothing."""

import shutil
import sqlite3
import subprocess
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

import pytest

from tests.promises.releases import unpack
from tests.support.author import answer
from tests.support.programs import BIN, eventually, require_program, with_own_mounts
from tests.support.repositories import Clone, git, write

pytestmark = pytest.mark.own_setup


def dump(database):
    with closing(sqlite3.connect(database)) as connection:
        return list(connection.iterdump())


def test_a_backup_of_the_wrong_folder_replaces_nothing(new_registry, tmp_path):
    registry = new_registry(None)
    (good := tmp_path / "good.zip").write_text("last night's")
    for _ in range(2):  # before and after another command has made a registry there
        refused = registry.manage("backup", good)
        assert refused.returncode == 1 and str(registry.data) in refused.stderr
        if not registry.data.exists():
            assert f"new, empty registry in {registry.data}" in registry.manage("token", "x").stderr
    assert "never been used" in refused.stderr
    assert good.read_text() == "last night's" and len(list(tmp_path.iterdir())) == 1


def test_a_command_in_the_wrong_folder_makes_no_registry(new_registry):
    registry = new_registry(None)
    for command in (["fsck"], ["quarantine", "@acme/a@1.0.0", "--reason", "Bad"]):
        refused = registry.manage(*command)
        assert refused.returncode == 1 and f"no registry in {registry.data}" in refused.stderr
    assert not registry.data.exists()


def test_an_upgrade_keeps_what_was_before_and_a_downgrade_is_refused(new_registry, tmp_path):
    registry, restored = new_registry(None), new_registry(None)
    shutil.copytree(unpack("5d4785d", tmp_path) / "data", registry.data)
    before = dump(database := registry.data / "registry.sqlite3")
    backup = tmp_path / "before.zip"
    assert registry.manage("backup", backup).returncode == 0
    assert dump(database) == before

    checked = registry.manage("fsck")
    [copy] = registry.data.glob("before-*.sqlite3")
    assert str(copy) in checked.stderr and dump(copy) == before != dump(database)
    assert restored.manage("restore", backup).returncode == 0
    assert restored.manage("fsck").stdout == checked.stdout

    with closing(sqlite3.connect(database)) as connection, connection:
        noted = "SELECT name FROM django_migrations WHERE app = 'ggui-registry' ORDER BY id"
        assert connection.execute(noted).fetchall() == [("0.2.0",), (version("ggui-registry"),)]
        connection.executemany(
            "INSERT INTO django_migrations (app, name, applied) VALUES (?, ?, '2030-01-01')",
            [("registry", "0999_later"), ("ggui-registry", "9.1.0")],
        )
    for command in (["serve", "--port", "0"], ["migrate"], ["backup", backup]):
        refused = registry.manage(*command)
        assert refused.returncode == 1 and "Install 9.1.0" in refused.stderr


def test_a_restore_says_what_is_undone_and_can_end_credentials(new_registry, tmp_path):
    old, plain, ended = (new_registry(None) for _ in range(3))
    old.copy_schema()
    author = old.new_author()
    old.manage("backup", backup := tmp_path / "backup.zip")
    said = plain.manage("restore", backup).stderr
    assert "work again" in said and "end_credentials" in said and ".a5c/marketplaces" in said
    assert "work again" not in ended.manage("restore", backup, "--end-credentials").stderr
    ended.serve("web")
    refusal = answer(ended.client(author.token).get("/v1/me"), 401, "unauthorized")
    assert "revoked" in refusal["message"]


def test_on_a_full_disk_reads_go_on_and_writes_come_back(new_registry, cleanup, tmp_path):
    registry = new_registry(None, programs=tmp_path)
    registry.data.mkdir()
    mount = f"mount -t tmpfs -o size=16m none {registry.data} && echo && exec cat"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    holder = subprocess.Popen([*with_own_mounts(), "sh", "-c", mount], **pipes)
    cleanup(holder.communicate)
    assert holder.stdout.readline()
    enter = f"{require_program('nsenter')} -t {holder.pid} -U -m --preserve-credentials"
    write(tmp_path, {"ggui-registry": f'#!/bin/sh\nexec {enter} {BIN}/ggui-registry "$@"'})
    (tmp_path / "ggui-registry").chmod(0o755)
    registry.serve()
    author = registry.new_author()
    author.publish(author.folder(visibility="private"))
    unused = answer(author.http.post("/v1/tokens", json={"name": "unused"}), 201)["token"]
    url = author.marketplace("review", private=True).replace("://", f"://x:{unused}@")
    answer(author.http.get(f"/m/{author.tag}/marketplace.json"))
    author.publish(author.folder(version="1.1.0", visibility="private"))

    filler = Path(f"/proc/{holder.pid}/root{registry.data}/filler")
    with suppress(OSError):
        filler.write_bytes(bytes(2**24))
    later = author.folder(version="1.2.0", visibility="private")
    answer(author.send(later), 503, "unavailable")
    answer(registry.client(unused).get(author.route("review", "1.1.0")))
    clone = Clone(url, tmp_path / "clone")
    git(clone.folder, "fsck")
    assert clone.versions == {"review": "1.0.0"}

    filler.unlink()
    author.publish(later)
    assert clone.pull().versions == {"review": "1.2.0"}
    assert "No faults" in registry.manage("fsck").stdout


def test_tasks_run_after_the_clock_is_set_back(new_registry, author, tmp_path):
    library = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
    (clock := tmp_path / "clock").write_text("+2h")
    sleep = "import select, time; time.sleep = lambda seconds: select.select([], [], [], seconds)"
    mirror = new_registry(
        None,
        PYTHONPATH=str(
            write(tmp_path, {"sitecustomize.py": sleep})
        ),  # libfaketime breaks the usual
        LD_PRELOAD=str(library or require_program("libfaketime")),
        FAKETIME_TIMESTAMP_FILE=str(clock),
        FAKETIME_CACHE_DURATION="1",
        FAKETIME_DONT_FAKE_MONOTONIC="1",
        GGUI_MIRROR_SECONDS="1",
    )
    mirror.serve()
    mirror.manage("mirror", "add", author.url, "--scope", author.scope)
    for name in ("before", "after"):
        author.publish(author.folder(name=name))
        eventually(lambda name=name: mirror.client().get(author.route(name)).status_code == 200)
        clock.write_text("+0")
        eventually(lambda: mirror.client().get("/readyz").json()["ok"])
    author.yank("after", "1.0.0")
    eventually(lambda: mirror.client().get(author.route("after", "1.0.0")).status_code == 410)
