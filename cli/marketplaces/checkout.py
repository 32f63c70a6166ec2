"""What git knows of a working copy that its disk does not show, as on Windows."""

from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from cli.marketplaces.trees import LINK, decode_name, git

_DEFAULT_SETTINGS = {"core.filemode": "true", "core.symlinks": "true", "core.autocrlf": "false"}


class _LineEnds(NamedTuple):
    in_index: str = ""
    on_disk: str = ""
    attributes: str = ""


class Checkout:
    def __init__(self, root: Path | None) -> None:
        """`root` is None outside a repository."""
        self._root = root

    def mode_of(self, path: str, on_disk: str) -> str:
        in_index = self._modes.get(path, on_disk)
        setting = "core.symlinks" if in_index == LINK else "core.filemode"
        return in_index if self._settings.get(setting) == "false" else on_disk

    def has_converted(self, path: str) -> bool:
        """Whether the file has CRLF only on this disk. One that is CRLF everywhere stays so."""
        in_index, on_disk, attributes = self._line_ends.get(path, _LineEnds())
        if on_disk not in ("crlf", "mixed") or in_index not in ("", "lf", "none"):
            return False
        if "-text" in attributes or "eol=crlf" in attributes:
            return False
        return "text" in attributes or self._settings.get("core.autocrlf") in ("true", "input")

    def _ls_files(self, *arguments: str) -> dict[str, str]:
        """The columns that `git ls-files` prints before each path."""
        if not self._root:
            return {}
        columns_by_path = {}
        for line in git(self._root, "ls-files", "-z", *arguments).split(b"\0")[:-1]:
            columns, path = line.split(b"\t", 1)
            columns_by_path[decode_name(path)] = columns.decode()
        return columns_by_path

    @cached_property
    def _settings(self) -> dict[str, str]:
        if not self._root:
            return {}
        settings = {}
        for key, default in _DEFAULT_SETTINGS.items():
            value = git(self._root, "config", "--type=bool-or-str", f"--default={default}", key)
            settings[key] = value.decode().strip()
        return settings

    @cached_property
    def _modes(self) -> dict[str, str]:
        """The modes in git's index, which are read only if those on disk cannot be trusted."""
        if "false" not in (
            self._settings.get("core.filemode"),
            self._settings.get("core.symlinks"),
        ):
            return {}
        return {path: columns.split()[0] for path, columns in self._ls_files("--stage").items()}

    @cached_property
    def _line_ends(self) -> dict[str, _LineEnds]:
        """git reports these without running a filter, such as `i/lf w/crlf attr/text=auto`."""
        line_ends = {}
        for path, columns in self._ls_files("--eol", "-co", "--exclude-standard").items():
            values = [column.partition("/")[2].strip() for column in columns.split(None, 2)]
            line_ends[path] = _LineEnds(*values)
        return line_ends
