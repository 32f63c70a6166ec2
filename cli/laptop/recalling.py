"""Moves a machine off the versions that a registry recalls.

The registry's answer only picks among what is on this machine. No word of it is run or is a path.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from cli.errors import Failure
from cli.laptop import claude_code
from cli.laptop.claude_code import Copy
from cli.laptop.settings_files import ClaudeSettings

_LONGEST_SECONDS = 20
_RESTART = "Restart Claude Code, since it may already be loaded."
_WHAT_HAPPENED = {
    "yanked": "was yanked",
    "quarantined": "was put in quarantine",
    "rejected": "was rejected",
}


def carry_out(recalls: list[tuple[Copy, dict[str, Any]]]) -> list[str]:
    """Gives what to tell the user."""
    recaller = _Recaller(deadline=time.monotonic() + _LONGEST_SECONDS)
    messages = []
    for copy, recall in recalls:
        if copy.is_in_use or recall["cause"] == "quarantined":
            what = _WHAT_HAPPENED.get(recall["cause"], "was withdrawn")
            reason = str(recall["reason"])[:1000].rstrip(".")
            outcome = recaller.take_back(copy, recall)
            messages.append(f"{copy.plugin_id} {copy.version} {what}: {reason}. {outcome}")
    return messages


class _Recaller:
    def __init__(self, deadline: float) -> None:
        self._deadline = deadline
        self._updated_marketplaces: set[str] = set()

    def take_back(self, copy: Copy, recall: dict[str, Any]) -> str:
        """Gives what came of it."""
        is_quarantined, has_replacement = recall["cause"] == "quarantined", "replacement" in recall
        try:
            if _is_in_use_now(copy):  # another start may have moved it since this one asked
                self._move_off(copy, has_replacement=has_replacement)
            if is_quarantined and not _is_in_use_now(copy):
                claude_code.delete(copy)
        except (Failure, OSError) as error:
            return _after_a_failure(copy, error, is_quarantined=is_quarantined)
        if not copy.is_in_use:
            return "Its old copy on this machine was deleted."
        return f"{_state_after(copy, has_replacement=has_replacement)} {_RESTART}"

    def _move_off(self, copy: Copy, *, has_replacement: bool) -> None:
        self._update_or_uninstall(copy, has_replacement=has_replacement)
        if _is_in_use_now(copy):
            # The client keeps a copy that it does not list, or whose replacement has its number.
            claude_code.delete(copy)
            self._update_or_uninstall(copy, has_replacement=has_replacement)

    def _update_or_uninstall(self, copy: Copy, *, has_replacement: bool) -> None:
        if copy.marketplace not in self._updated_marketplaces:
            self._run("marketplace", "update", copy.marketplace)
            self._updated_marketplaces.add(copy.marketplace)
        for scope, project in copy.places:
            if scope not in ("user", "project", "local", "managed"):
                continue
            if project and not Path(project).is_dir():
                continue
            # Uninstalling from a project would change a file that its team shares.
            if has_replacement:
                self._run("update", copy.plugin_id, "--scope", scope, project=project)
            elif scope in ("user", "local") and copy.plugin_id in claude_code.installed_ids():
                arguments = (copy.plugin_id, "--scope", scope, "--keep-data")
                with _options_kept(copy.plugin_id):
                    self._run("uninstall", *arguments, project=project)

    def _run(self, *arguments: str, project: str | None = None) -> None:
        seconds = max(self._deadline - time.monotonic(), 0.1)
        claude_code.run_plugin_command(*arguments, project=project, seconds=seconds)


@contextmanager
def _options_kept(plugin_id: str) -> Iterator[None]:
    """An uninstall drops the options that the user gave a plugin, even with --keep-data."""
    options = None
    with suppress(Failure, AttributeError):
        options = ClaudeSettings().value.get("pluginConfigs", {}).get(plugin_id)
    yield
    if options is not None:
        settings = ClaudeSettings()
        settings.value.setdefault("pluginConfigs", {})[plugin_id] = options
        settings.save()


def _after_a_failure(copy: Copy, error: Exception, *, is_quarantined: bool) -> str:
    if is_quarantined:
        with suppress(Failure, OSError):
            claude_code.delete(copy)
    if copy.folder.exists():
        return f"It is still on this machine, and the next start tries again: {error}"
    return (
        f"Its files were deleted, but Claude Code may put them back until this works: {error}. "
        f"{_RESTART}"
    )


def _versions_in_use(copy: Copy) -> list[Copy]:
    copies = claude_code.copies_from(copy.marketplace)
    return [other for other in copies if other.name == copy.name and other.is_in_use]


def _is_in_use_now(copy: Copy) -> bool:
    return any(other.folder == copy.folder for other in _versions_in_use(copy))


def _state_after(copy: Copy, *, has_replacement: bool) -> str:
    in_use = _versions_in_use(copy)
    if in_use and in_use[-1].version == copy.version:
        return "This machine now has the plugin that took its name, which has the same number."
    if in_use:
        return f"This machine now has {in_use[-1].version}."
    if has_replacement:
        return "It was removed, and Claude Code installs a good version by itself."
    return "It has no good version, so it was removed. Install it again once it has one."
