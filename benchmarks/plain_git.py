"""The yardstick: git-http-backend behind nginx, on a packed clone, with no login."""

import os
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tests.support.programs import eventually, free_port, require_program
from tests.support.repositories import git
from tests.support.services import is_listening


@contextmanager
def serving_a_clone(url: str) -> Iterator[tuple[str, str]]:
    """Gives its origin, where the repository is /m.git, and its last commit."""
    with tempfile.TemporaryDirectory() as name:
        folder, port = Path(name), free_port()
        git(folder, "clone", "--bare", url, "m.git")
        git(folder / "m.git", "gc")
        variables = {
            "SCRIPT_FILENAME": f"{git(folder, '--exec-path')}/git-http-backend",
            "GIT_PROJECT_ROOT": name,
            "GIT_HTTP_EXPORT_ALL": "1",
            "PATH_INFO": "$uri",
            "REQUEST_METHOD": "$request_method",
            "CONTENT_TYPE": "$content_type",
            "CONTENT_LENGTH": "$content_length",
            "GIT_PROTOCOL": "$http_git_protocol",
        }
        passed = "".join(f"fastcgi_param {key} {value};" for key, value in variables.items())
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        paths = "".join(f"{kind}_temp_path {name}/{kind};" for kind in kinds)
        (folder / "nginx.conf").write_text(
            f"daemon off; master_process off; pid {name}/pid; events {{}} http {{ access_log off;"
            f"{paths} server {{ listen 127.0.0.1:{port};"
            f"location / {{ fastcgi_pass unix:{name}/socket; {passed} }} }} }}"
        )
        commands = (
            ["fcgiwrap", "-c", "8", "-s", f"unix:{name}/socket"],
            ["nginx", "-e", "stderr", "-c", f"{name}/nginx.conf"],
        )
        servers = [
            subprocess.Popen(
                [require_program(program, also_in=["/usr/sbin"]), *arguments],
                start_new_session=True,
                stderr=subprocess.DEVNULL,
            )
            for program, *arguments in commands
        ]
        try:
            eventually(lambda: is_listening(port) and (folder / "socket").exists())
            yield f"http://127.0.0.1:{port}", git(folder / "m.git", "rev-parse", "HEAD")
        finally:
            for server in servers:
                os.killpg(server.pid, signal.SIGKILL)
                server.wait()


def request(command: str, *arguments: str) -> str:
    """In protocol 2."""
    first, *rest = (f"{len(text) + 5:04x}{text}\n" for text in (f"command={command}", *arguments))
    return f"{first}0001{''.join(rest)}0000"


_BRANCHES = ("peel", "symrefs", "ref-prefix HEAD", "ref-prefix refs/heads/")
POLL = request("ls-refs", *_BRANCHES)
POLL_WITH_TAGS = request("ls-refs", *_BRANCHES, "ref-prefix refs/tags/")
