"""Files to publish from a folder on this machine, less what git ignores."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path

from cli.errors import Failure
from cli.marketplaces.checkout import Checkout
from cli.marketplaces.trees import (
    EXECUTABLE,
    FILE,
    LINK,
    SUBMODULE,
    CommitTree,
    Node,
    Tree,
    commit_and_time,
    decode_name,
    git,
)
from conformance.marketplaces.archive import Folder
from conformance.system.git import GitError
from conformance.system.spool import Data, Spool, windows_of

_LIST = ("ls-files", "-coz", "--exclude-standard")


class FolderTree(Tree):
    """What git tracks or would add, in the repository around a folder or else in the folder."""

    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise Failure(f"there is no folder {folder}")
        self.root = folder = folder.resolve()
        self.time = datetime.now(UTC)
        repository = _repository_around(folder)
        listing = self._list(repository, folder) if repository else _list_without_repository(folder)
        self._checkout = Checkout(self.root if repository else None)
        self.nodes = {}
        for path in listing.split(b"\0")[:-1]:
            if node := self._node(path):
                self.nodes[decode_name(path).rstrip("/")] = node
        self.start = self.path_of(folder)

    def path_of(self, path: Path) -> str:
        return decode_name(os.fsencode(path.relative_to(self.root).as_posix()))

    def read(self, nodes: list[Node]) -> list[bytes]:
        return list(map(bytes, self._spooled(nodes)))

    def _spooled(self, nodes: list[Node]) -> Iterator[Data]:
        spool = Spool()
        return (self._content(node, spool) for node in nodes)

    def _content(self, node: Node, spool: Spool) -> Data:
        path = Path(node.key)
        if node.mode == LINK and path.is_symlink():
            return self._link(path)
        with path.open("rb") as file:
            content = spool.keep_file(file)
        has_crlf = any(b"\r\n" in window for _, window in windows_of(content))
        if has_crlf and self._checkout.has_converted(self.path_of(path)):  # git has it with LF
            return bytes(content).replace(b"\r\n", b"\n")
        return content

    def commit_holding(self, path: str, files: Folder) -> str | None:
        # Compared here, since `git status` would run the filters that a repository names.
        with suppress(Failure):
            if self._head and self._head.holds(path, files):
                return self.commit
        return None

    @cached_property
    def _head(self) -> CommitTree | None:
        return CommitTree(self.root, self.commit, "") if self.commit else None

    def _list(self, repository: Path, folder: Path) -> bytes:
        try:
            if not git(folder, *_LIST):
                return _list_ignored_folder(repository, folder)
            top_level = git(folder, "rev-parse", "--show-toplevel").removesuffix(b"\n")
            self.root = Path(os.fsdecode(top_level)).resolve()
            listing = git(self.root, *_LIST)
        except GitError as error:
            raise Failure(
                f"git cannot tell what it ignores in {folder}: {error}",
                f"`git status` in {repository} says more.",
            ) from None
        with suppress(GitError):  # it may have no commit yet, or no remote
            self.commit, self.time = commit_and_time(self.root, "HEAD")
            self.url = git(self.root, "config", "remote.origin.url").decode().strip()
        return listing

    def _node(self, listed: bytes) -> Node | None:
        path = self.root / os.fsdecode(listed)
        if path.is_symlink():
            return Node(LINK, 0, str(path))
        if path.is_dir():
            return Node(SUBMODULE, 0, str(path))
        if not path.is_file() or not path.resolve().is_relative_to(self.root):
            return None  # deleted, or behind a folder that has become a link
        status = path.stat()
        on_disk = EXECUTABLE if status.st_mode & 0o100 else FILE
        return Node(self._checkout.mode_of(decode_name(listed), on_disk), status.st_size, str(path))

    def _link(self, path: Path) -> bytes:
        target = path.readlink()
        if target.is_absolute():  # it may well lead back into the tree
            target = Path(os.path.relpath(target, path.parent))
        return os.fsencode(target.as_posix())


def _repository_around(folder: Path) -> Path | None:
    # git is not asked, since any failure of it would look as if there were no repository.
    for ancestor in (folder, *folder.parents):
        if os.path.lexists(ancestor / ".git"):
            return ancestor
    return None


def _list_ignored_folder(repository: Path, folder: Path) -> bytes:
    """Naming a folder overrides the rule that ignores it, but none about the files in it."""
    relative = folder.relative_to(repository)
    overrides = []
    for ancestor in (relative, *relative.parents):
        glob_escaped = re.sub(r"[][*?\\]", r"\\\g<0>", ancestor.as_posix())
        overrides.append(f"--exclude=!/{glob_escaped}/")
    return git(folder, *_LIST, *overrides)


def _list_without_repository(folder: Path) -> bytes:
    """A temporary repository lets git apply the folder's .gitignore files."""
    with tempfile.TemporaryDirectory() as scratch:
        git(Path(scratch), "init", "--bare", "--quiet", "--template=", ".")
        return git(
            folder, f"--git-dir={scratch}", "--work-tree=.", "ls-files", "-oz", "--exclude-standard"
        )
