"""Runs the real `ggui` command, as one user on one machine."""

import json
import subprocess
from dataclasses import dataclass

from tests.support.programs import BIN, clean_environment, require_program

MINIMAL_CONFIG = {"schema": "1", "protocol": "1.1", "app": {"slug": "my-app", "name": "My app"}}


@dataclass
class Result:
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


class Shell:
    def __init__(self, home, **settings):
        self.home = home
        self.app = home / "my app"
        self.app.mkdir()
        self.config_file = self.app / "ggui.json"
        self.config_file.write_text(json.dumps(MINIMAL_CONFIG, indent=2) + "\n")
        (only_git := home / "bin").mkdir()  # so there is no Node.js to be found
        (only_git / "git").symlink_to(require_program("git"))
        self.environment = clean_environment(home) | {"PATH": str(only_git)} | settings

    def start(self, *arguments, cwd=None, **settings):
        environment = {k: v for k, v in (self.environment | settings).items() if v is not None}
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        command = [BIN / "ggui", *map(str, arguments)]
        return subprocess.Popen(
            command, cwd=cwd or self.app, env=environment, text=True, errors="replace", **pipes
        )

    def __call__(self, *arguments, status=0, stdin="", **options):
        return self.finish(self.start(*arguments, **options), status, stdin)

    @staticmethod
    def finish(process, status=0, stdin=""):
        out, err = process.communicate(stdin, timeout=120)
        assert process.returncode == status, out + err
        assert "Traceback" not in err and "This is a bug" not in err, err
        return Result(out, err)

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


def edit_json(path, **fields):
    path.write_text(json.dumps(json.loads(path.read_bytes()) | fields))
