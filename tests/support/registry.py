"""A real `ggui-registry serve`, embedded or on PostgreSQL and Redis."""

import re
import secrets
import shutil
import socket
import sqlite3
import subprocess
from contextlib import closing, suppress

import httpx
import psutil

from conformance.system.folder_lock import locked
from tests.support.author import Author, http_client
from tests.support.programs import BIN, clean_environment, eventually, free_port
from tests.support.services import Redis


class Registry:
    migrated = None  # where to keep an empty database for later registries

    def __init__(self, folder, postgres=None, programs=BIN, **settings):
        self.folder, self.postgres, self.programs = folder, postgres, programs
        self.data = folder / "data"
        self.log = folder / "serve.log"
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.processes = []
        self.redis = None
        self.settings = {
            "GGUI_DATA_DIR": str(self.data),
            "GGUI_PUBLIC_SIGNING": "any",
            "GGUI_RATE_LIMITS": "off",
        }
        if postgres:
            self.database, self.redis = f"test_{secrets.token_hex(4)}", Redis()
            self.settings |= {
                "DATABASE_URL": postgres.url(self.database),
                "REDIS_URL": self.redis.url,
                "GGUI_SECRET_KEY": secrets.token_hex(32),
            }
        self.settings |= settings

    def prepare(self):
        if self.postgres:
            self._create_database()
            self.redis.start()
        return self

    def _create_database(self):
        if self.postgres.template:
            self.postgres.create_database(self.database, like=self.postgres.template)
            return
        self.postgres.create_database(self.database)
        if self.postgres.is_shared:  # spares the later registries the migrations
            assert self.manage("migrate").returncode == 0
            self.postgres.create_database("migrated", like=self.database)
            self.postgres.template = "migrated"

    def environment(self, **settings):
        return clean_environment(self.folder) | self.settings | settings

    def manage(self, *arguments, **settings):
        return subprocess.run(
            [self.programs / "ggui-registry", *map(str, arguments)],
            env=self.environment(**settings),
            cwd=self.folder,
            input="",
            capture_output=True,
            text=True,
            timeout=120,
        )

    def copy_schema(self):
        """Spares an embedded registry the migrations, which take longer than most tests."""
        database = self.data / "registry.sqlite3"
        if "DATABASE_URL" in self.settings or database.exists():
            return
        if not self.migrated or self.programs != BIN:
            return
        with locked(self.migrated.parent):
            if self.migrated.exists():
                (self.data / "queue").mkdir(parents=True, exist_ok=True)
                shutil.copyfile(self.migrated, database)
                return
            assert self.manage("migrate").returncode == 0
            with closing(sqlite3.connect(database)) as connection:
                connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            shutil.copyfile(database, self.migrated)

    def serve(self, role="all", *arguments, port=None, **settings):
        self.copy_schema()
        port = port or self.port
        with self.log.open("a") as log:
            process = subprocess.Popen(
                [
                    self.programs / "ggui-registry",
                    "serve",
                    "--port",
                    str(port),
                    "--role",
                    role,
                    *arguments,
                ],
                env=self.environment(**settings),
                cwd=self.folder,
                stdout=log,
                stderr=log,
            )
        self.processes.append(process)
        if role in ("all", "web"):
            eventually(lambda: process.poll() is not None or is_up(f"http://127.0.0.1:{port}"))
            assert process.poll() is None, self.log.read_text()
        return process

    def client(self, token=None):
        return http_client(self.url, token)

    def mailed_link(self, address):
        """The link in the last mail to an address. With no mail server, mail goes to the log."""
        mail = self.log.read_text().rpartition(f"mail to {address}:")
        assert mail[1], f"nothing was mailed to {address}"
        return re.search(rf"{self.url}/\S+", mail[2])[0]

    def new_author(self, name=None, **settings):
        name = name or f"user-{secrets.token_hex(4)}"
        both = (  # in one process, since starting it is most of the time
            "from django.core.management import call_command as run;"
            f"run('adduser', '{name}', email='{name}@example.test'); run('token', '{name}')"
        )
        done = self.manage("shell", "--no-imports", "-c", both, **settings)
        assert done.returncode == 0, done.stderr
        return Author(self.url, name, done.stdout.split()[-1])

    def children(self, role):
        """The running processes of a role, as the supervisors started them."""
        found = []
        for process in (each for each in self.processes if each.poll() is None):
            for child in psutil.Process(process.pid).children():
                with suppress(psutil.Error):
                    found += [child] if role in child.cmdline() else []
        return found

    def stop(self):
        for process in self.processes:
            process.terminate()
        while self.processes:
            self.processes.pop().wait(30)

    def close(self):
        self.stop()
        if self.redis:
            self.redis.stop()


def is_up(url):
    try:
        with http_client(url) as client:
            return client.get("/healthz").status_code == 200
    except httpx.TransportError:
        return False


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
