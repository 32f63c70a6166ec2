"""Moves a machine off the versions that a registry recalls.

The registry's answer only picks among what is on this machine. No word of it is run or is a path.
"""

import time
from pathlib import Path
from typing import Any

from cli.errors import Failure
from cli.laptop import claude_code
from cli.laptop.claude_code import Copy

_LONGEST_SECONDS = 20
_WHAT_HAPPENED = {
    "yanked": "was yanked",
    "quarantined": "was put in quarantine",
    "rejected": "was rejected",
}


def carry_out(recalls: list[dict[str, Any]], marketplaces: dict[str, str]) -> list[str]:
    """Gives what to tell the user."""
    by_copy = {(each["marketplace"], each["name"], each["version"]): each for each in recalls}
    deadline = time.monotonic() + _LONGEST_SECONDS
    messages = []
    for local_name, name in marketplaces.items():
        recaller = _Recaller(local_name, deadline)
        for copy in claude_code.copies_from(local_name):
            recall = by_copy.get((name, copy.name, copy.version))
            if recall and (copy.is_in_use or recall["cause"] == "quarantined"):
                what = _WHAT_HAPPENED.get(recall["cause"], "was withdrawn")
                reason = str(recall["reason"])[:1000].rstrip(".")
                outcome = recaller.take_back(copy, recall)
                messages.append(f"{copy.plugin_id} {copy.version} {what}: {reason}. {outcome}")
    return messages


class _Recaller:
    """For one marketplace."""

    def __init__(self, marketplace: str, deadline: float) -> None:
        self._marketplace, self._deadline = marketplace, deadline
        self._is_updated = False

    def take_back(self, copy: Copy, recall: dict[str, Any]) -> str:
        """Gives what came of it."""
        is_quarantined = recall["cause"] == "quarantined"
        try:
            if copy.is_in_use:
                self._leave(copy, has_replacement="replacement" in recall)
            # The client has no command that leaves a copy which it does not list.
            if is_quarantined or self._is_still_in_use(copy):
                claude_code.delete(copy)
        except (Failure, OSError) as error:
            return f"It is still on this machine, and the next start tries again: {error}"
        if not copy.is_in_use:
            return "Its old copy on this machine was deleted."
        return (
            f"{self._state_of(copy, recall)} Restart Claude Code, since it may already be loaded."
        )

    def _leave(self, copy: Copy, *, has_replacement: bool) -> None:
        if not self._is_updated:
            self._run("marketplace", "update", self._marketplace)
            self._is_updated = True
        for scope, project in copy.places:
            if scope not in ("user", "project", "local", "managed"):
                continue
            if project and not Path(project).is_dir():
                continue
            # Uninstalling from a project would change a file that its team shares.
            if has_replacement:
                self._run("update", copy.plugin_id, "--scope", scope, project=project)
            elif scope in ("user", "local") and copy.plugin_id in claude_code.installed_ids():
                self._run(
                    "uninstall", copy.plugin_id, "--scope", scope, "--keep-data", project=project
                )

    def _run(self, *arguments: str, project: str | None = None) -> None:
        seconds = max(self._deadline - time.monotonic(), 0.1)
        claude_code.run_plugin_command(*arguments, project=project, seconds=seconds)

    def _in_use(self, name: str) -> list[Copy]:
        copies = claude_code.copies_from(self._marketplace)
        return [copy for copy in copies if copy.name == name and copy.is_in_use]

    def _is_still_in_use(self, copy: Copy) -> bool:
        return any(other.folder == copy.folder for other in self._in_use(copy.name))

    def _state_of(self, copy: Copy, recall: dict[str, Any]) -> str:
        if now := self._in_use(copy.name):
            return f"This machine now has {now[-1].version}."
        if "replacement" in recall:
            return "It was removed, and the next start installs a good version."
        return "It has no good version, so it was removed."
