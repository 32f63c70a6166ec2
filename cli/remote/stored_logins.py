"""What is kept for each registry: a login or a token, and the read token that git gets.

auth.json holds only the latest login, and other commands write it too. While it names a registry it
is the truth about that one, since they may have renewed it. This module is quick to import.
"""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from cli.errors import Failure
from cli.local.files import config_dir, write_file
from cli.remote.urls import registry_url

_FORMAT = 1


def auth_file() -> Path:
    return config_dir() / "auth.json"


def _file_of(url: str) -> Path:
    return config_dir() / "registries" / f"{hashlib.sha256(url.encode()).hexdigest()[:16]}.json"


def _object_in(path: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError):
        value = json.loads(path.read_bytes())
        if isinstance(value, dict):
            return value
    return {}


def latest_registry() -> str | None:
    """The one that auth.json names."""
    with suppress(Failure):
        return registry_url(str(_object_in(auth_file()).get("endpoint")), "auth.json")
    return None


def registries() -> list[str]:
    """The latest first."""
    kept = [
        _object_in(path).get("endpoint") for path in sorted(config_dir().glob("registries/*.json"))
    ]
    return list(dict.fromkeys(url for url in [latest_registry(), *kept] if isinstance(url, str)))


def read(url: str) -> dict[str, Any]:
    """It may have `login`, with the fields of auth.json; `token`; and `read`."""
    stored = _object_in(_file_of(url))
    if stored.get("version") != _FORMAT:
        stored = {}
    if latest_registry() == url:
        stored["login"] = _object_in(auth_file())
    return stored


def update(url: str, **changes: Any) -> None:
    """None removes a key."""
    stored = read(url) | {"version": _FORMAT, "endpoint": url} | changes
    stored = {key: value for key, value in stored.items() if value is not None}
    if stored.keys() & {"login", "token"}:
        config_dir().mkdir(mode=0o700, parents=True, exist_ok=True)
        write_file(_file_of(url), f"{json.dumps(stored, indent=2)}\n".encode(), mode=0o600)
    else:
        _file_of(url).unlink(missing_ok=True)
