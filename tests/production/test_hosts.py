"""What a web host does when the database, or its clients, leave it behind."""

import resource
import shutil
import socket
import sqlite3
from contextlib import ExitStack, closing

import pytest

from tests.support.author import answer
from tests.support.programs import eventually
from tests.support.repositories import git

pytestmark = pytest.mark.own_setup


def test_a_git_cache_that_outlives_a_restore_follows_the_database(new_registry, tmp_path):
    (registry := new_registry(None)).serve()
    author = registry.new_author()

    def publish(version, text):
        author.publish(author.folder(version=version, files={"a.md": text}))

    publish("1.0.0", "regretted"), publish("2.0.0", "served")
    url = author.marketplace("review")
    git(tmp_path, "ls-remote", url)
    registry.manage("backup", tmp_path / "backup.zip")
    publish("1.1.0", "lost"), publish("1.2.0", "lost")
    git(tmp_path, "ls-remote", url)
    registry.stop()
    registry.data.rename(before := tmp_path / "before")
    assert registry.manage("restore", tmp_path / "backup.zip").returncode == 0
    shutil.move(before / "git", registry.data)
    registry.serve()
    publish("1.1.0", "anew")
    registry.manage("quarantine", f"{author.scope}/review@1.0.0", "--reason", "Bad")
    git(tmp_path, "clone", "--mirror", url, "all")
    log = git(tmp_path / "all", "log", "--all", "--patch")
    assert "anew" in log and "lost" not in log and "regretted" not in log

    answer(author.http.delete(f"/v1/marketplaces/{author.tag}"))
    eventually(lambda: not list((registry.data / "git").iterdir()))


def test_processes_stop_when_a_later_release_has_migrated(new_registry):
    (registry := new_registry(None)).serve("web")
    worker = registry.serve("worker")
    registry.serve("scheduler")
    client = registry.client()
    eventually(lambda: client.get("/readyz").status_code == 200)
    with closing(sqlite3.connect(registry.data / "registry.sqlite3")) as database, database:
        later = "'registry', '9999_later', '2030-01-01'"
        database.execute(f"INSERT INTO django_migrations (app, name, applied) VALUES ({later})")
    eventually(lambda: client.get("/search").status_code == 503)
    assert "earlier release" in client.get("/").text
    eventually(lambda: "this worker stops" in registry.log.read_text())
    eventually(lambda: worker.poll() is not None)


def test_idle_connections_do_not_stall_others(new_registry):
    (registry := new_registry(None)).serve()
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 4096), most))
    with ExitStack() as idle:
        for _ in range(1500):
            link = idle.enter_context(socket.create_connection(("127.0.0.1", registry.port), 20))
            link.sendall(b"GET /v1/info HTTP/1.1\r\nHost: a\r\n\r\n")
            assert link.recv(4096).startswith(b"HTTP/1.1 200")
        answer(registry.client().get("/healthz"))


@pytest.mark.parametrize("route", ["/v1/uploads", "/m/team.git/git-upload-pack"])
def test_a_body_that_stalls_gets_a_408(new_registry, tmp_path, route):
    """The server's minute of patience is made shorter."""
    (tmp_path / "sitecustomize.py").write_text(
        "import asyncio\n"
        "timeout, wait_for = asyncio.timeout, asyncio.wait_for\n"
        "asyncio.timeout = lambda seconds: timeout(seconds / 100 if seconds == 60 else seconds)\n"
        "asyncio.wait_for = lambda it, timeout: wait_for(it, 0.6 if timeout == 60 else timeout)\n"
    )
    (registry := new_registry(None, PYTHONPATH=str(tmp_path))).serve("web")
    with socket.create_connection(("127.0.0.1", registry.port), 20) as link:
        link.sendall(f"POST {route} HTTP/1.1\r\nHost: a\r\nContent-Length: 99\r\n\r\nsome".encode())
        assert link.recv(4096).startswith(b"HTTP/1.1 408")
    eventually(lambda: f"gave up on '{route}'" in registry.log.read_text())
