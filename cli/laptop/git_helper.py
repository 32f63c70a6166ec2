"""git's credential helper. git writes `key=value` lines, and reads such lines back."""

import sys
from contextlib import suppress

from cli import output
from cli.errors import Failure
from cli.laptop.read_tokens import NotLoggedIn, forget_read_token, read_token
from cli.remote import stored_logins
from cli.remote.urls import registry_url


def answer_git(action: str) -> None:
    asked = {}
    for line in sys.stdin.buffer:
        key, _, value = line.decode(errors="replace").rstrip("\r\n").partition("=")
        if not key:
            break
        asked[key] = value
    try:
        url = _registry_at(asked)
        if action == "get":
            token = read_token(url)
            print(f"username=ggui\npassword={token}")
        elif action == "erase":  # the login stays, and gives another at the next `get`
            forget_read_token(url, asked.get("password", ""))
    except (Failure, OSError) as error:
        if action == "get":
            output.error(error, getattr(error, "details", ()))
            with suppress(BrokenPipeError):
                print("quit=1", flush=True)  # or git would ask for a password


def _registry_at(asked: dict[str, str]) -> str:
    """Only one at exactly that origin, so that a token goes nowhere else."""
    origin = registry_url(f"{asked.get('protocol')}://{asked.get('host')}", "git's request")
    there = [url for url in stored_logins.registries() if f"{url}/".startswith(f"{origin}/")]
    path = f"{origin}/{asked.get('path', '')}"
    for url in there:
        if path.startswith(f"{url}/m/"):
            return url
    if not there:
        raise NotLoggedIn(origin)
    return there[0]
