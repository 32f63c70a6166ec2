"""Runs the `ggui` command, as one user on one machine."""

import io
import json
import os
import subprocess
import sys
import tempfile
from contextlib import chdir, contextmanager
from dataclasses import dataclass
from unittest.mock import patch

import pytest

from tests.support.programs import BIN, clean_environment, require_program

MINIMAL_CONFIG = {"schema": "1", "protocol": "1.1", "app": {"slug": "my-app", "name": "My app"}}


@dataclass
class Result:
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    def ended(self, status, expected):
        assert status == expected, self.out + self.err
        assert "Traceback" not in self.err and "This is a bug" not in self.err, self.err
        return self


class Shell:
    def __init__(self, home, programs=BIN, **settings):
        self.home, self.programs = home, programs
        self.app = home / "my app"
        self.app.mkdir()
        self.config_file = self.app / "ggui.json"
        self.config_file.write_text(json.dumps(MINIMAL_CONFIG, indent=2) + "\n")
        (only_git := home / "bin").mkdir()  # so there is no Node.js to be found
        (only_git / "git").symlink_to(require_program("git"))
        self.environment = clean_environment(home) | {"PATH": str(only_git)} | settings

    def start(self, *arguments, cwd=None, **settings):
        environment = self._environment(settings)
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        command = [self.programs / "ggui", *map(str, arguments)]
        return subprocess.Popen(
            command, cwd=cwd or self.app, env=environment, text=True, errors="replace", **pipes
        )

    def __call__(self, *arguments, status=0, stdin="", **options):
        return self.finish(self.start(*arguments, **options), status, stdin)

    @staticmethod
    def finish(process, status=0, stdin=""):
        out, err = process.communicate(stdin, timeout=120)
        return Result(out, err).ended(process.returncode, status)

    def _environment(self, settings):
        return {k: v for k, v in (self.environment | settings).items() if v is not None}

    def fails(self, *arguments, status=1, **options):
        """The error, from a command that must leave the app's files as they were."""
        before = self.snapshot()
        result = self(*arguments, status=status, **options)
        assert self.snapshot() == before
        return result.err

    def create(self, kind, reference, *flags):
        self(kind, "create", reference, *flags, cwd=self.home)
        return self.home / reference.partition("/")[2]

    def snapshot(self):
        return {path: path.is_file() and path.read_bytes() for path in self.app.rglob("*")}

    @property
    def lock(self):
        return json.loads((self.app / "ggui.lock").read_bytes())

    @property
    def config(self):
        return json.loads(self.config_file.read_bytes())


class InProcessShell(Shell):
    """Calls the command's own `main`, which spares each run Python's and V8's start-up.

    `start` still gives a process, for what only one can show: signals, terminals and races.
    """

    def __call__(self, *arguments, status=0, stdin="", cwd=None, **settings):
        from cli import output
        from cli.local import project
        from cli.main import main
        from cli.remote import verifying
        from conformance.system import tls

        for forget in (
            output._secrets.clear,
            project._warn_once.cache_clear,
            verifying.trust.cache_clear,
            tls._loaded.cache_clear,
        ):
            forget()
        with (
            standing_in(self._environment(settings), stdin) as (out, err),
            chdir(cwd or self.app),
            patch.object(sys, "argv", ["ggui", *map(str, arguments)]),
            pytest.raises(SystemExit) as end,
        ):
            main()
        return Result(out.getvalue(), err.getvalue()).ended(end.value.code or 0, status)


@contextmanager
def standing_in(environment, stdin="", keep_environment=False):
    """Gives this process another's environment and standard streams."""
    with tempfile.TemporaryFile("w+") as typed:
        typed.write(stdin)
        typed.seek(0)
        out, err = io.StringIO(), io.StringIO()
        with (
            patch.dict(os.environ, environment, clear=not keep_environment),
            patch.multiple(sys, stdin=typed, stdout=out, stderr=err),
        ):
            yield out, err


def edit_json(path, **fields):
    path.write_text(json.dumps(json.loads(path.read_bytes()) | fields))
