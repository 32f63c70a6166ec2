"""A PostgreSQL and a Redis of the tests' own."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

import psycopg

from tests.support.programs import eventually, free_port, require_program


class Postgres:
    def __init__(self):
        self.port = free_port()
        self.folder = self.process = None

    def url(self, database):
        return f"postgres://postgres@127.0.0.1:{self.port}/{database}"

    def start(self):
        initdb = Path(require_program("initdb", also_in=Path("/usr/lib/postgresql").glob("*/bin")))
        user = {"user": "postgres"} if os.geteuid() == 0 else {}  # it refuses to run as root
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": "/", **user}
        if not self.folder:
            self.folder = tempfile.mkdtemp(prefix="ggui-postgres-")
            if user:
                shutil.chown(self.folder, "postgres")
            options = ["-U", "postgres", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync"]
            subprocess.run([initdb, "-D", self.folder, *options], check=True, **quiet)
        options = ["-D", self.folder, "-p", str(self.port), "-h", "127.0.0.1", "-k", ""]
        self.process = subprocess.Popen([initdb.resolve().with_name("postgres"), *options], **quiet)
        eventually(self._answers)

    def create_database(self, name):
        if not self.process:
            self.start()
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")

    def stop(self):
        if self.process:
            self.process.send_signal(signal.SIGQUIT)  # at once, as in a crash
            self.process.wait()
            self.process = None

    def remove(self):
        self.stop()
        if self.folder:
            shutil.rmtree(self.folder)

    def _answers(self):
        try:
            psycopg.connect(self.url("postgres")).close()
        except psycopg.OperationalError:
            return False
        return True


class Redis:
    def __init__(self):
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.process = None

    def start(self):
        options = ["--port", str(self.port), "--bind", "127.0.0.1", "--save", ""]
        command = [require_program("redis-server"), *options]
        self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        eventually(self._answers)

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait()
            self.process = None

    def _answers(self):
        with socket.socket() as trial:
            return trial.connect_ex(("127.0.0.1", self.port)) == 0
