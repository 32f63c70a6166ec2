"""Writing files so that a failure leaves them as they were."""

import os
import secrets
import shutil
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

from cli.errors import Failure


def config_dir() -> Path:
    return Path(os.environ.get("GGUI_CONFIG_DIR") or "~/.ggui").expanduser()


class _Write(NamedTuple):
    content: bytes
    mode: int | None


class Changes:
    """Writes and removals that happen together or not at all."""

    def __init__(self) -> None:
        self._writes: dict[Path, _Write] = {}
        self._removals: list[Path] = []

    def __bool__(self) -> bool:
        return bool(self._writes or self._removals)

    def write(self, path: Path, content: bytes, mode: int | None = None) -> None:
        if not (path.is_file() and path.read_bytes() == content):
            self._writes[path] = _Write(content, mode)

    def remove(self, path: Path) -> None:
        if os.path.lexists(path):
            self._removals.append(path)

    def apply(self) -> None:
        """Write temporary files first, since that needs disk space. Then only renames are left."""
        path = Path()  # Each loop below sets this, so that an error can name its file.
        set_aside = []
        try:
            with ExitStack() as undo:
                drafts = {}
                for path, (content, mode) in self._writes.items():
                    drafts[path] = _draft(path, content, mode, undo)
                for path in self._removals:
                    moved = path.rename(_temporary_sibling(path))
                    set_aside.append(moved)
                    undo.callback(moved.rename, path)
                for path, draft in drafts.items():
                    set_aside += _replace(path, draft, undo)
                undo.pop_all()
        except OSError as error:
            raise Failure(f"cannot write {path}: {error.strerror}. Nothing was changed.") from None
        for leftover in set_aside:
            _delete(leftover)


def write_file(path: Path, content: bytes, mode: int | None = None) -> None:
    changes = Changes()
    changes.write(path, content, mode)
    changes.apply()


def _temporary_sibling(path: Path) -> Path:
    return path.with_name(f".ggui-{secrets.token_hex(6)}.tmp")


def _draft(path: Path, content: bytes, mode: int | None, undo: ExitStack) -> Path:
    for folder in reversed(path.parents):
        if not folder.exists():
            folder.mkdir(exist_ok=True)
            undo.callback(_remove_if_empty, folder)
    draft = _temporary_sibling(path)
    flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
    with os.fdopen(os.open(draft, flags, mode or 0o666), "wb") as file:
        undo.callback(draft.unlink, missing_ok=True)
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    if mode is None and path.is_file():
        shutil.copymode(path, draft)
    return draft


def _replace(path: Path, draft: Path, undo: ExitStack) -> list[Path]:
    """Returns the backup, if one was made. The file is never missing, even for a moment."""
    if not path.is_file():
        draft.replace(path)
        undo.callback(path.unlink)
        return []
    backup = _temporary_sibling(path)
    undo.callback(backup.unlink, missing_ok=True)
    shutil.copy2(path, backup)
    draft.replace(path)
    undo.callback(backup.replace, path)
    return [backup]


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _delete(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink()
