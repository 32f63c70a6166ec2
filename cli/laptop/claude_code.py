"""What Claude Code 2.1 keeps on a machine, and running it."""

import hashlib
import json
import os
import re
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from cli.errors import Failure
from cli.remote.urls import registry_url

_SERVED = re.compile(r"(.+)/m/([a-z0-9-]{1,64})(?:\.git/?(?:#.*)?|/marketplace\.json)")
_PLAIN_NAME = re.compile(r"\w[\w.+-]*")


class Place(NamedTuple):
    """Where a plugin is installed."""

    scope: str
    project: str | None


class Copy(NamedTuple):
    """One version of a plugin, in the client's cache."""

    marketplace: str  # as the client knows it
    name: str
    version: str
    folder: Path
    places: list[Place]  # empty for one that the client has yet to list, or no longer uses
    is_in_use: bool

    @property
    def plugin_id(self) -> str:
        return f"{self.name}@{self.marketplace}"


def config_folder() -> Path:
    return Path(os.environ.get("CLAUDE_CONFIG_DIR") or "~/.claude").expanduser()


def _plugins_folder() -> Path:
    elsewhere = os.environ.get("CLAUDE_CODE_PLUGIN_CACHE_DIR")
    return Path(elsewhere).expanduser() if elsewhere else config_folder() / "plugins"


def _object_in(name: str) -> dict[str, Any]:
    with suppress(OSError, ValueError):
        value = json.loads((_plugins_folder() / name).read_bytes())
        if isinstance(value, dict):
            return value
    return {}


def known_marketplaces() -> dict[str, Any]:
    return _object_in("known_marketplaces.json")


def known_source(marketplace: str) -> Any:
    """Where the client has it from. None if it does not have it."""
    return known_marketplaces().get(marketplace, {}).get("source")


def name_at(registry: str, known: Any) -> str | None:
    """Of a marketplace as the client describes it. None if it is not that registry's."""
    source = known.get("source") if isinstance(known, dict) else None
    url = re.sub(r"(?<=://)[^/]*@", "", str(source.get("url"))) if isinstance(source, dict) else ""
    found = _SERVED.fullmatch(url)
    with suppress(Failure):
        if found and registry_url(found[1], "its address") == registry:
            return found[2]
    return None


def marketplaces_of(registry: str) -> dict[str, str]:
    """Their names at the registry, by those that the client knows them by."""
    return {
        local_name: name
        for local_name, known in known_marketplaces().items()
        if (name := name_at(registry, known)) and _PLAIN_NAME.fullmatch(local_name)
    }


def copies_from(marketplace: str) -> list[Copy]:
    installed = _object_in("installed_plugins.json").get("plugins", {})
    copies = []
    for folder in sorted((_plugins_folder() / "cache" / marketplace).glob("*/*/")):
        name = folder.parent.name
        records = [
            (plugin_id.rpartition("@")[0], record)
            for plugin_id, listed in installed.items()
            for record in listed
            if plugin_id.endswith(f"@{marketplace}")
            and Path(record["installPath"]).parent.name == name
        ]
        own = [pair for pair in records if Path(pair[1]["installPath"]).name == folder.name]
        places = [Place(record["scope"], record.get("projectPath")) for _, record in own]
        # What managed settings install runs from here, and is listed only at a later start.
        is_unlisted = not records and not (folder / ".orphaned_at").exists()
        version = _version_in(folder)
        if own:  # a folder's name may have lost some characters
            name, version = own[0][0], str(own[0][1].get("version", version))
        if _PLAIN_NAME.fullmatch(name):
            copies.append(
                Copy(marketplace, name, version, folder, places, bool(own) or is_unlisted)
            )
    return copies


def _version_in(folder: Path) -> str:
    with suppress(OSError, ValueError, KeyError, TypeError):
        return str(json.loads((folder / ".claude-plugin/plugin.json").read_bytes())["version"])
    return folder.name


def file_digests(copy: Copy) -> set[str]:
    """The SHA-256 of each of its files."""
    digests = set()
    for path in copy.folder.rglob("*"):
        if path.is_file() and not path.is_symlink():
            with suppress(OSError), path.open("rb") as file:
                digests.add(hashlib.file_digest(file, "sha256").hexdigest())
    return digests


def installed_ids() -> set[str]:
    return set(_object_in("installed_plugins.json").get("plugins", {}))


def delete(copy: Copy) -> None:
    """Only inside the client's cache, wherever a link may lead."""
    cache = (_plugins_folder() / "cache").resolve()
    if copy.folder.is_symlink() or not copy.folder.resolve().is_relative_to(cache):
        raise Failure(f"{copy.folder} leads out of Claude Code's cache, so it is left as it is")
    with suppress(FileNotFoundError):
        shutil.rmtree(copy.folder)


def safe_path() -> str:
    """The PATH, less whatever lies in the project that is open."""
    project = Path(os.environ.get("CLAUDE_PROJECT_DIR") or Path.cwd()).resolve()
    is_a_project = not Path.home().resolve().is_relative_to(project)
    folders = [
        folder
        for folder in map(Path, os.get_exec_path())
        if folder.is_absolute() and not (is_a_project and folder.resolve().is_relative_to(project))
    ]
    return os.pathsep.join(map(str, folders))


def program() -> str | None:
    on_the_path = [Path(folder) for folder in safe_path().split(os.pathsep) if folder]
    for folder in [*on_the_path, Path.home() / ".local/bin", config_folder() / "local"]:
        # With its whole path, since on Windows `which` would look in the current folder too.
        if found := shutil.which(str(folder / "claude")):
            return found
    return None


def run_plugin_command(*arguments: str, project: str | None = None, seconds: float = 300) -> None:
    """Raises Failure, with the client's own words."""
    claude = program()
    if claude is None:
        raise Failure("`claude` is not on the PATH")
    try:
        done = subprocess.run(
            [claude, "plugin", *arguments],
            cwd=project or Path.home(),
            env=os.environ | {"PATH": safe_path(), "GIT_TERMINAL_PROMPT": "0"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=seconds,
        )
    except subprocess.TimeoutExpired:
        raise Failure(f"`claude plugin {' '.join(arguments)}` took too long") from None
    except OSError as error:
        raise Failure(f"cannot run {claude}: {error.strerror}") from None
    if done.returncode:
        words = " ".join((done.stderr or done.stdout).split())[:500]
        raise Failure(f"`claude plugin {' '.join(arguments)}` failed: {words}")
