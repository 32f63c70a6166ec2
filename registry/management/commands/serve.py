import json
import os
import socket
import sys
from argparse import ArgumentParser, ArgumentTypeError
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from accounts.standing import unknown_password_admins
from registry.backends import bootstrap
from registry.backends.folder_storage import write_durably
from registry.management import supervisor
from registry.site import environment
from registry.site.checks import OF_THE_MACHINE, missing_scanners

ROLES = ("web", "worker", "scheduler")
_ANY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


class Command(BaseCommand):
    help = "Run the registry until SIGTERM or Ctrl-C. Example: ggui-registry serve --port 8080"
    requires_system_checks = [OF_THE_MACHINE]  # the others are of the code, and import all of it

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--host", default="127.0.0.1")
        parser.add_argument("--port", type=int, default=8000, help="0 picks a free one")
        parser.add_argument("--workers", type=_positive, default=1, help="web processes")
        parser.add_argument("--role", choices=("all", *ROLES), default="all")

    def handle(self, *, host: str, port: int, workers: int, role: str, **options: Any) -> None:
        roles = ROLES if role == "all" else (role,)
        address = None
        if "worker" in roles and (missing := missing_scanners()):
            raise CommandError(f"GGUI_SCANNERS names {missing[0]}, which is not a program here")
        for name in unknown_password_admins():
            self.stderr.write(f"GGUI_PASSWORD_ADMINS names {name}, who is not an admin here.")
        if "web" in roles:
            host, port = _free_address(host, port)
            reachable = _ANY_ADDRESS.get(host, host)
            address = (reachable, port)
            if not environment.text("GGUI_PUBLIC_URL"):
                self._default_public_url(reachable, port, guessed=host in _ANY_ADDRESS)
        bootstrap.disconnect()
        web_arguments = [host, str(port), str(workers)]
        children = []
        for name in roles:
            children.append([name, *web_arguments] if name == "web" else [name])
        if getattr(self, "_called_from_command_line", False) and os.name == "posix":
            _become_supervisor(children, address)
        try:
            supervisor.serve(children, address, self.stdout.write)
        except supervisor.KeepsFailing as error:
            raise CommandError(error) from None

    def _default_public_url(self, host: str, port: int, *, guessed: bool) -> None:
        url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        os.environ["GGUI_PUBLIC_URL"] = url
        if environment.data_dir().is_dir():
            write_durably(environment.data_dir() / environment.LAST_ADDRESS, url.encode())
        if guessed:
            self.stderr.write(f"Links will point to {url}. Set GGUI_PUBLIC_URL for other machines.")


def _become_supervisor(children: list[list[str]], address: tuple[str, int] | None) -> None:
    """Replaces this process. What it loaded to check and migrate would hold 60 MB until it ends."""
    plan = json.dumps([children, address])
    sys.stdout.flush()
    os.execv(sys.executable, [sys.executable, "-P", "-m", supervisor.__name__, "serve", plan])


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError("must be a whole number from 1")
    return int(text)


def _free_address(host: str, port: int) -> tuple[str, int]:
    """granian would share a port with another server, and each would get half the requests."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        with socket.create_server((host, port), family=family) as trial:
            return trial.getsockname()[0], trial.getsockname()[1]
    except (OSError, OverflowError) as error:
        raise CommandError(f"cannot listen on {host} port {port}: {error}") from None
