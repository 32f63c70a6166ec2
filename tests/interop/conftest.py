import os
import socket
import subprocess

import pytest

from tests.interop.company import Company
from tests.support.laptop import CLIENTS, Laptop
from tests.support.programs import ROOT, clean_environment

PROGRAMS = (CLIENTS, ROOT / ".scratch/agents/node_modules/.bin", ROOT / ".scratch/apm/bin")
QUIET = {
    "CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC": "1",
    "DISABLE_AUTOUPDATER": "1",
    "GIT_TERMINAL_PROMPT": "0",
}


class Machine:
    """A user's machine, with a home of its own, on which the real clients run."""

    def __init__(self, home):
        self.home, self.settings = home, {}

    def attempt(self, program, *arguments):
        environment = clean_environment(self.home) | QUIET | self.settings
        environment["PATH"] = os.pathsep.join([*map(str, PROGRAMS), environment["PATH"]])
        return subprocess.run(
            [program, *map(str, arguments)],
            cwd=self.home,
            env=environment,
            input="y\n" * 5,
            capture_output=True,
            text=True,
            timeout=120,
        )

    def run(self, program, *arguments, succeeds=True):
        done = self.attempt(program, *arguments)
        assert (done.returncode == 0) == succeeds, done.stdout + done.stderr
        return done.stdout if succeeds else done.stdout + done.stderr

    def remember_token(self, author):
        (self.home / ".gitconfig").write_text("[credential]\nhelper = store\n")
        (self.home / ".git-credentials").write_text(
            author.url.replace("://", f"://x:{author.token}@") + "\n"
        )


@pytest.fixture
def only_loopback():
    outward = [name for _, name in socket.if_nameindex() if name.startswith(("e", "w"))]
    assert outward == [], "use `make interop`"


@pytest.fixture
def new_laptop(only_loopback, tmp_path_factory, request):
    def new():
        laptop = Laptop(tmp_path_factory.mktemp("user"))
        request.addfinalizer(laptop.model.stop)
        return laptop

    return new


@pytest.fixture
def laptop(new_laptop):
    return new_laptop()


@pytest.fixture
def new_machine(only_loopback, tmp_path_factory):
    return lambda: Machine(tmp_path_factory.mktemp("user"))


@pytest.fixture
def machine(new_machine):
    return new_machine()


@pytest.fixture
def company(only_loopback, new_registry, browser, tmp_path, cleanup):
    return Company(new_registry, browser, tmp_path, cleanup)
