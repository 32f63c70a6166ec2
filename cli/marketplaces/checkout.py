"""What git knows of a working copy that its disk does not show, as on Windows."""

from functools import cached_property
from pathlib import Path

from cli.marketplaces.trees import LINK, decode_name, git


class Checkout:
    def __init__(self, root: Path | None) -> None:
        """None outside a repository."""
        self._root = root

    def mode_of(self, path: str, on_disk: str) -> str:
        in_index = self._modes.get(path, on_disk)
        setting = "core.symlinks" if in_index == LINK else "core.filemode"
        return in_index if self._settings.get(setting) == "false" else on_disk

    def has_converted(self, path: str) -> bool:
        """Whether the file has CRLF only on this disk. One that is CRLF everywhere stays so."""
        in_index, on_disk, attributes = self._line_ends.get(path, ("", "", ""))
        if on_disk not in ("crlf", "mixed") or in_index not in ("", "lf", "none"):
            return False
        if "-text" in attributes or "eol=crlf" in attributes:
            return False
        return "text" in attributes or self._settings.get("core.autocrlf") in ("true", "input")

    def _listed(self, *arguments: str) -> list[tuple[str, str]]:
        lines = (
            git(self._root, "ls-files", "-z", *arguments).split(b"\0")[:-1] if self._root else []
        )
        return [
            (decode_name(path), facts.decode())
            for facts, path in (x.split(b"\t", 1) for x in lines)
        ]

    @cached_property
    def _settings(self) -> dict[str, str]:
        usual = {"core.filemode": "true", "core.symlinks": "true", "core.autocrlf": "false"}
        return {
            key: git(self._root, "config", "--type=bool-or-str", f"--default={default}", key)
            .decode()
            .strip()
            for key, default in usual.items()
            if self._root
        }

    @cached_property
    def _modes(self) -> dict[str, str]:
        is_needed = "false" in (
            self._settings.get("core.filemode"),
            self._settings.get("core.symlinks"),
        )
        return (
            {path: facts.split()[0] for path, facts in self._listed("--stage")} if is_needed else {}
        )

    @cached_property
    def _line_ends(self) -> dict[str, tuple[str, ...]]:
        """git's own reading, which runs no filter: such as `i/lf w/crlf attr/text=auto`."""
        return {
            path: tuple(part.partition("/")[2].strip() for part in facts.split(None, 2))
            for path, facts in self._listed("--eol", "-co", "--exclude-standard")
        }
