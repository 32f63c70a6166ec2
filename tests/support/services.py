"""A PostgreSQL, a Redis and an S3 server of the tests' own."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

import psycopg

from tests.support.author import http_client
from tests.support.programs import BIN, clean_environment, eventually, free_port, require_program


class Postgres:
    def __init__(self, is_shared=False):
        self.port = free_port()
        self.folder = self.process = None
        self.is_shared, self.template = is_shared, None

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

    def create_database(self, name, like="template1"):
        if not self.process:
            self.start()
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} TEMPLATE {like}")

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
        eventually(lambda: is_listening(self.port))

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait()
            self.process = None


class S3:
    """moto's server. It keeps its objects in memory, so they go when it stops."""

    def __init__(self):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.settings = {
            "GGUI_STORAGE_URL": "s3://registry/blobs",
            "AWS_ENDPOINT_URL": self.url,
            "AWS_ACCESS_KEY_ID": "tests",
            "AWS_SECRET_ACCESS_KEY": "tests",
            "AWS_EC2_METADATA_DISABLED": "true",
        }
        self.process = None

    def start(self):
        command = [BIN / "moto_server", "--host", "127.0.0.1", "--port", str(self.port)]
        self.process = subprocess.Popen(
            command,
            env=clean_environment(tempfile.gettempdir()),
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        eventually(lambda: is_listening(self.port))
        return self

    def create_bucket(self):
        http_client(self.url).put("/registry").raise_for_status()

    def stop(self):
        self.process.kill()
        self.process.wait()


def is_listening(port):
    with socket.socket() as trial:
        return trial.connect_ex(("127.0.0.1", port)) == 0
