"""What `setup` puts into git's and Claude Code's settings, and takes out again."""

import os
import re
import shlex
import sys
from pathlib import Path
from typing import Any

from cli.errors import Failure
from cli.laptop import claude_code
from cli.local.files import write_file
from cli.local.jsonedit import rewrite
from conformance.jsontext import JsonObject, dump_json
from conformance.marketplaces.client_settings import helper_key
from conformance.system.git import GitError, run_git
from conformance.textfile import TextFile, UnreadableFile

_OWN_HELPER = re.compile(r"!.*ggui(-market)?(\.exe)?'? credential")
_MANAGED_FOLDERS = {
    "darwin": "/Library/Application Support/ClaudeCode",
    "win32": "C:/Program Files/ClaudeCode",
}


def own_program() -> str:
    """With its whole path, since a project may put another `ggui` first on the PATH."""
    launched = Path(sys.argv[0])
    candidates = [launched, Path(sys.executable).with_name("ggui-market")]
    for candidate in candidates:
        for path in (candidate, candidate.with_suffix(".exe")):
            if path.stem in ("ggui", "ggui-market") and path.is_file():
                return path.absolute().as_posix()
    raise Failure("cannot tell where this command is installed; run it by its whole path")


class ClaudeSettings:
    """A user's settings.json. `value` is changed in place, and then saved."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = path or claude_code.config_folder() / "settings.json"
        self._file = TextFile.read(self.path) if self.path.exists() else None
        self.value: JsonObject = {}
        if self._file and self._file.text.strip():
            self.value = self._parsed(self._file)
        self._require(self.value, ("extraKnownMarketplaces", "enabledPlugins", "hooks"), dict)
        self._require(self.value.get("hooks", {}), ("SessionStart",), list)

    @classmethod
    def managed(cls) -> "ClaudeSettings":
        folder = _MANAGED_FOLDERS.get(sys.platform, "/etc/claude-code")
        return cls(Path(folder, "managed-settings.json"))

    def _parsed(self, file: TextFile) -> JsonObject:
        try:
            return file.json_object()
        except UnreadableFile as error:
            raise Failure(str(error), "Mend it, and run this again. Nothing was changed.") from None

    def _require(self, holder: JsonObject, keys: tuple[str, ...], kind: type) -> None:
        for key in keys:
            if not isinstance(holder.get(key, kind()), kind):
                form = "an object" if kind is dict else "a list"
                raise Failure(f'{self.path}: "{key}" must be {form}. Nothing was changed.')

    def declared_source(self, marketplace: str) -> Any:
        return self.value.get("extraKnownMarketplaces", {}).get(marketplace, {}).get("source")

    def check_in_hooks(self, registry: str) -> list[JsonObject]:
        return [
            hook
            for group in self.value.get("hooks", {}).get("SessionStart", [])
            for hook in _hooks_in(group)
            if _is_a_check_in(hook, registry)
        ]

    def checked_registries(self) -> list[str]:
        groups = self.value.get("hooks", {}).get("SessionStart", [])
        commands = [
            str(hook.get("command"))
            for group in groups
            for hook in _hooks_in(group)
            if isinstance(hook, dict)
        ]
        found = [
            re.search(r" checkin --registry '?(https?://[^'\s]+)'?$", command)
            for command in commands
        ]
        return [match[1] for match in found if match]

    def remove_check_in_hooks(self, registry: str) -> None:
        groups = self.value.get("hooks", {}).get("SessionStart", [])
        for group in list(groups):
            own = [hook for hook in _hooks_in(group) if _is_a_check_in(hook, registry)]
            for hook in own:
                group["hooks"].remove(hook)
            if own and not group["hooks"]:
                groups.remove(group)

    def drop_if_empty(self, *keys: str) -> None:
        holder = self.value
        for key in keys[:-1]:
            holder = holder.get(key, {})
        if keys[-1] in holder and not holder[keys[-1]]:
            del holder[keys[-1]]

    def save(self) -> None:
        """It keeps the file's layout, and a link to it."""
        if self._file and self._file.text.strip():
            content = self._file.encode(rewrite(self._file.text, self.value))
        else:
            content = f"{dump_json(self.value, indent=2)}\n".encode()
        write_file(self.path.resolve(), content)


def _hooks_in(group: Any) -> list[Any]:
    hooks = group.get("hooks") if isinstance(group, dict) else None
    return hooks if isinstance(hooks, list) else []


def _is_a_check_in(hook: Any, registry: str) -> bool:
    ending = f" checkin --registry {shlex.quote(registry)}"
    return isinstance(hook, dict) and str(hook.get("command")).endswith(ending)


def _git_config(*arguments: str, ok: tuple[int, ...] = (0,)) -> str:
    try:
        printed = run_git(
            Path.home(), "config", "--global", *arguments, ok=ok, environment=dict(os.environ)
        )
    except GitError as error:
        raise Failure(f"git cannot use your global settings: {error}") from None
    return printed.decode(errors="replace")


def helpers_for(registry: str) -> list[str]:
    return _git_config("--get-all", helper_key(registry), ok=(0, 1)).splitlines()


def is_own_helper(helper: str) -> bool:
    return bool(_OWN_HELPER.fullmatch(helper))


def without_own_helper(helpers: list[str]) -> list[str]:
    """Ours comes after an empty one, which makes git forget those before it."""
    kept: list[str] = []
    for helper in helpers:
        if not is_own_helper(helper):
            kept.append(helper)
        elif kept[-1:] == [""]:
            kept.pop()
    return kept


def set_helpers(registry: str, helpers: list[str]) -> None:
    _git_config("--unset-all", helper_key(registry), ok=(0, 5))
    for helper in helpers:
        _git_config("--add", helper_key(registry), helper)
