"""Files to publish, from a folder or a commit. Nothing is checked out and nothing is run."""

import os
import posixpath
import tempfile
from abc import ABC, abstractmethod
from bisect import bisect_left
from contextlib import suppress
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from cli.errors import Failure
from conformance.git import GitError, run_git
from conformance.limits import FOLDER_BYTES, FOLDER_FILES, spell_size
from conformance.marketplaces.archive import File

MOST_LINK_HOPS = 20
FILE, EXECUTABLE, LINK, SUBMODULE = "100644", "100755", "120000", "160000"


def git(folder: Path, *arguments: str, stdin: bytes = b"") -> bytes:
    """With the user's own configuration and credentials, but no program that a repository names."""
    elsewhere = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE")
    environment = {name: value for name, value in os.environ.items() if name not in elsewhere}
    inert = (
        "-c",
        "core.fsmonitor=false",
        "-c",
        f"core.hooksPath={os.devnull}",
        "-c",
        "log.showSignature=false",
    )
    return run_git(folder, *inert, *arguments, stdin=stdin, environment=environment)


class Node(NamedTuple):
    mode: str
    size: int
    key: str  # what `read` takes


class Tree(ABC):
    nodes: dict[str, Node]
    url: str | None = None
    commit: str | None = None
    time: datetime

    @abstractmethod
    def read(self, nodes: list[Node]) -> list[bytes]: ...

    def file(self, path: str) -> bytes | None:
        node = self.nodes.get(self._resolve(path))
        return self.read([node])[0] if node and node.mode != SUBMODULE else None

    def folder(self, path: str) -> dict[str, File]:
        """Its files, with each link turned into a copy of what it leads to."""
        found: dict[str, Node] = {}
        self._collect(self._resolve(path), "", found, ())
        if not found:
            raise Failure(f"there is no folder {path}, or git ignores all that is in it")
        if sum(node.size for node in found.values()) > FOLDER_BYTES:
            raise Failure(f"{path or 'the folder'} is over the limit of {spell_size(FOLDER_BYTES)}")
        contents = zip(found.items(), self.read(list(found.values())), strict=True)
        return {name: File(content, node.mode == EXECUTABLE) for (name, node), content in contents}

    @cached_property
    def _sorted_paths(self) -> list[str]:
        return sorted(self.nodes)

    def _under(self, folder: str) -> list[str]:
        if not folder:
            return self._sorted_paths
        start, end = (bisect_left(self._sorted_paths, folder + after) for after in "/0")
        return self._sorted_paths[start:end]

    def _collect(
        self, folder: str, prefix: str, found: dict[str, Node], within: tuple[str, ...]
    ) -> None:
        if folder in within or len(within) > MOST_LINK_HOPS:
            raise Failure(f"the link {prefix.rstrip('/')} leads round in a circle")
        for path in self._under(folder):
            name, target = prefix + path[len(folder) :].lstrip("/"), self._resolve(path)
            if (node := self.nodes.get(target)) and node.mode == SUBMODULE:
                raise Failure(f"{path} is a repository of its own; copy its files in, or ignore it")
            if node:
                found[name] = node
            elif self._under(target):
                self._collect(target, f"{name}/", found, (*within, folder))
            else:
                raise Failure(f"the link {path} leads to nothing, or to what git ignores")
            if len(found) > FOLDER_FILES:
                raise Failure(f"the folder has more than {FOLDER_FILES:,} files")

    def _resolve(self, path: str) -> str:
        """The path with no links in it. It never leaves the tree."""
        done: list[str] = []
        todo, hops = path.split("/")[::-1], 0
        while todo:
            if (part := todo.pop()) in ("", "."):
                continue
            if (part == ".." and not done) or posixpath.isabs(path):
                raise Failure(f"{path} leads outside its repository")
            done = done[:-1] if part == ".." else [*done, part]
            if (node := self.nodes.get("/".join(done))) and node.mode == LINK:
                target, hops = os.fsdecode(self.read([node])[0]), hops + 1
                if posixpath.isabs(target) or hops > MOST_LINK_HOPS:
                    raise Failure(f"the link {path} leads outside its repository, or in a circle")
                done.pop()
                todo += target.split("/")[::-1]
        return "/".join(done)


class CommitTree(Tree):
    def __init__(self, repository: Path, revision: str, url: str) -> None:
        self._repository, self.url = repository, url
        self.commit, self.time = _commit(repository, revision)
        self.nodes = {}
        for line in git(repository, "ls-tree", "-rlz", self.commit).split(b"\0")[:-1]:
            facts, _, path = line.partition(b"\t")
            mode, _, key, size = facts.decode().split()
            self.nodes[_name(path)] = Node(mode, int(size) if size.isdigit() else 0, key)

    def read(self, nodes: list[Node]) -> list[bytes]:
        keys = "".join(f"{node.key}\n" for node in nodes).encode()
        output, position, contents = git(self._repository, "cat-file", "--batch", stdin=keys), 0, []
        for node in nodes:
            start = output.index(b"\n", position) + 1
            contents.append(output[start : start + node.size])
            position = start + node.size + 1
        return contents


class FolderTree(Tree):
    """What git tracks or would add, in the repository around a folder or else in the folder."""

    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise Failure(f"there is no folder {folder}")
        self.root = folder = folder.resolve()
        self.time, listing = datetime.now(UTC), b""
        with suppress(GitError):
            if git(folder, "ls-files", "-coz", "--exclude-standard"):  # else it is ignored whole
                self.root = Path(
                    os.fsdecode(git(folder, "rev-parse", "--show-toplevel")[:-1])
                ).resolve()
                listing = git(self.root, "ls-files", "-coz", "--exclude-standard")
                self.commit, self.time = _commit(self.root, "HEAD")
                self.url = git(self.root, "config", "remote.origin.url").decode().strip()
        listed = (listing or _list_without_repository(folder)).split(b"\0")[:-1]
        self.nodes = {
            _name(path).rstrip("/"): node for path in listed if (node := self._node(path))
        }
        self.start = self.path_of(folder)

    def path_of(self, path: Path) -> str:
        return _name(os.fsencode(path.relative_to(self.root).as_posix()))

    def read(self, nodes: list[Node]) -> list[bytes]:
        return [
            self._link(Path(n.key)) if n.mode == LINK else Path(n.key).read_bytes() for n in nodes
        ]

    def _node(self, listed: bytes) -> Node | None:
        path = self.root / os.fsdecode(listed)
        if path.is_symlink() or path.is_dir():
            return Node(LINK if path.is_symlink() else SUBMODULE, 0, str(path))
        if not path.is_file() or not path.resolve().is_relative_to(self.root):
            return None  # deleted, or behind a folder that has become a link
        status = path.stat()
        return Node(EXECUTABLE if status.st_mode & 0o100 else FILE, status.st_size, str(path))

    def _link(self, path: Path) -> bytes:
        target = path.readlink()
        if target.is_absolute():  # it may well lead back into the tree
            target = Path(os.path.relpath(target, path.parent))
        return os.fsencode(target.as_posix())


def _name(path: bytes) -> str:
    return path.decode(errors="surrogateescape")  # not by the locale: names travel as UTF-8


def _commit(repository: Path, revision: str) -> tuple[str, datetime]:
    commit, seconds = (
        git(repository, "log", "-1", "--format=%H %ct", revision, "--").decode().split()
    )
    return commit, datetime.fromtimestamp(int(seconds), UTC)


def _list_without_repository(folder: Path) -> bytes:
    """.gitignore files count all the same."""
    with tempfile.TemporaryDirectory() as scratch:
        git(Path(scratch), "init", "--bare", "--quiet", "--template=", ".")
        return git(
            folder, f"--git-dir={scratch}", "--work-tree=.", "ls-files", "-oz", "--exclude-standard"
        )
