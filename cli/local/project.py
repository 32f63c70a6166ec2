"""The app that artifacts are installed into: the folder that holds ggui.json."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from cli import output
from cli.errors import Failure
from cli.local.files import Changes
from cli.local.ggui_json import unreadable_parts
from cli.local.jsonedit import rewrite
from cli.spelling import near_miss
from conformance.system.folder_lock import locked
from conformance.textfile import TextFile

CONFIG_NAME = "ggui.json"
MINIMAL_CONFIG = '{"schema": "1", "protocol": "1.1", "app": {"slug": "my-app", "name": "My app"}}'
_TYPE_NAMES: dict[type, str] = {dict: "an object", list: "a list", str: "a string"}
_warn_once = cache(output.warn)  # one command reads the file several times


class Project:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.changes = Changes()
        self._file = TextFile.read(root / CONFIG_NAME)
        self._config = self._file.json_object()

    @classmethod
    def find(cls, start: Path | None = None) -> "Project | None":
        here = start or Path.cwd()
        for folder in (here, *here.parents):
            if (folder / CONFIG_NAME).is_file():
                return cls(folder)
        return None

    @classmethod
    def require(cls) -> "Project":
        if project := cls.find():
            return project
        raise Failure(
            f"there is no {CONFIG_NAME} in this folder or above it. In your app's folder, "
            "`ggui init` makes one like this:",
            MINIMAL_CONFIG,
        )

    @contextmanager
    def editing(self) -> Iterator["Project"]:
        """Lock out other commands, read the project again, and save it if the block succeeds."""
        with locked(self.root):
            current = Project(self.root)
            yield current
            current._save()

    def get(self, path: str, expected: type) -> Any:
        """The value at a dotted path in ggui.json, or an empty one."""
        value: Any = self._config
        keys = path.split(".")
        for depth, key in enumerate(keys, 1):
            if key not in value:
                if typo := near_miss(key, value):
                    _warn_once(f'{self._file.name}: "{typo}" is ignored; did you mean "{key}"?')
                return expected()
            value = value[key]
            wanted = expected if depth == len(keys) else dict
            if not isinstance(value, wanted):
                where = ".".join(keys[:depth])
                raise Failure(f"{self._file.name}: {where} must be {_TYPE_NAMES[wanted]}")
        return value

    def set(self, path: str, value: Any) -> None:
        *parents, last = path.split(".")
        holder = self._config
        for key in parents:
            holder = holder.setdefault(key, {})
        holder[last] = value

    def warn_if_ggui_cannot_read(self) -> None:
        if causes := unreadable_parts(TextFile.read(self.root / CONFIG_NAME)):
            output.warn(f"ggui itself cannot read this {CONFIG_NAME}:", causes[:10])

    def _save(self) -> None:
        text = rewrite(self._file.text, self._config)
        # Resolved, so that a ggui.json that is a link stays one.
        self.changes.write((self.root / CONFIG_NAME).resolve(), self._file.encode(text))
        self.changes.apply()
