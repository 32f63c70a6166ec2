"""Files to publish, and how a commit gives them. Nothing is checked out and nothing is run."""

import hashlib
import os
import posixpath
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from cli.errors import Failure
from conformance import lfs
from conformance.limits import FOLDER_BYTES, FOLDER_FILES, spell_size
from conformance.marketplaces.archive import File, Folder
from conformance.system.git import run_git

MOST_LINK_HOPS = 20
FILE, EXECUTABLE, LINK, SUBMODULE = "100644", "100755", "120000", "160000"


def git(
    folder: Path, *arguments: str, stdin: bytes = b"", secrets: Mapping[str, str] | None = None
) -> bytes:
    """With the user's own configuration and credentials, but no program that a repository names.

    `secrets` are settings that go by the environment, since anyone can see a command line.
    """
    elsewhere = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE")
    environment = {name: value for name, value in os.environ.items() if name not in elsewhere}
    for key, value in (secrets or {}).items():
        count = int(environment.get("GIT_CONFIG_COUNT") or 0)
        environment |= {f"GIT_CONFIG_KEY_{count}": key, f"GIT_CONFIG_VALUE_{count}": value}
        environment["GIT_CONFIG_COUNT"] = str(count + 1)
    inert = (
        "-c",
        "core.fsmonitor=false",
        "-c",
        f"core.hooksPath={os.devnull}",
        "-c",
        "log.showSignature=false",
    )
    return run_git(folder, *inert, *arguments, stdin=stdin, environment=environment)


class _Circle(Failure):
    pass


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

    def folder(self, path: str, notes: list[str] | None = None) -> dict[str, File]:
        """Its files, with each link turned into a copy. `notes` is told of one that cannot be."""
        if not (found := self._nodes_in(path, [] if notes is None else notes)):
            raise Failure(f"there is no folder {path}, or git ignores all that is in it")
        if sum(node.size for node in found.values()) > FOLDER_BYTES:
            raise Failure(f"{path or 'the folder'} is over the limit of {spell_size(FOLDER_BYTES)}")
        contents = zip(found.items(), self.read(list(found.values())), strict=True)
        files = {name: File(content, node.mode == EXECUTABLE) for (name, node), content in contents}
        for name, file in files.items():
            if lfs.is_pointer(file.content):
                raise Failure(
                    f"{name} is a Git LFS pointer, not the file itself; "
                    "run `git lfs pull` in a clone, and use that folder"
                )
        return files

    def commit_holding(self, path: str, files: Folder) -> str | None:
        """The commit in which the folder has just these files, if there is one."""
        return self.commit

    def _nodes_in(self, path: str, notes: list[str]) -> dict[str, Node]:
        found: dict[str, Node] = {}
        notes += self._collect(self._resolve(path), "", found, ())
        return found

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
    ) -> Iterator[str]:
        for path in self._under(folder):
            name = prefix + path[len(folder) :].lstrip("/")
            try:
                target = self._resolve(path)
            except _Circle:
                yield f"the link {name} leads round in a circle, and is left out"
                continue
            if (node := self.nodes.get(target)) and node.mode == SUBMODULE:
                raise Failure(f"{path} is a repository of its own; copy its files in, or ignore it")
            if node:
                found[name] = node
            elif any(f"{each}/".startswith(f"{target}/".lstrip("/")) for each in (*within, path)):
                yield f"the link {name} leads to a folder that holds it, and is left out"
            elif len(within) < MOST_LINK_HOPS and self._under(target):
                yield from self._collect(target, f"{name}/", found, (*within, path))
            else:
                yield f"the link {name} leads to nothing, or to what git ignores, and is left out"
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
                if posixpath.isabs(target):
                    raise Failure(f"the link {path} leads outside its repository")
                if hops > MOST_LINK_HOPS:
                    raise _Circle(f"the link {path} leads round in a circle")
                done.pop()
                todo += target.split("/")[::-1]
        return "/".join(done)


class CommitTree(Tree):
    def __init__(self, repository: Path, revision: str, url: str) -> None:
        self._repository, self.url = repository, url
        self.commit, self.time = commit_and_time(repository, revision)
        self.nodes = {}
        for line in git(repository, "ls-tree", "-rlz", self.commit).split(b"\0")[:-1]:
            facts, _, path = line.partition(b"\t")
            mode, _, key, size = facts.decode().split()
            self.nodes[decode_name(path)] = Node(mode, int(size) if size.isdigit() else 0, key)

    def read(self, nodes: list[Node]) -> list[bytes]:
        keys = "".join(f"{node.key}\n" for node in nodes).encode()
        output, position, contents = git(self._repository, "cat-file", "--batch", stdin=keys), 0, []
        for node in nodes:
            start = output.index(b"\n", position) + 1
            contents.append(output[start : start + node.size])
            position = start + node.size + 1
        return contents

    def holds(self, path: str, files: Folder) -> bool:
        """Whether the folder has just these files. Their ids tell, with no process to start."""
        nodes = self._nodes_in(path, [])
        return nodes.keys() == files.keys() and all(
            _is_blob_of(nodes[name], file) for name, file in files.items()
        )


def _is_blob_of(node: Node, file: File) -> bool:
    digest = hashlib.new("sha1" if len(node.key) == 40 else "sha256", b"blob %d\0" % node.size)
    digest.update(file.content)
    return (digest.hexdigest(), file.executable) == (node.key, node.mode == EXECUTABLE)


def decode_name(path: bytes) -> str:
    return path.decode(errors="surrogateescape")  # not by the locale: names travel as UTF-8


def commit_and_time(repository: Path, revision: str) -> tuple[str, datetime]:
    commit, seconds = (
        git(repository, "log", "-1", "--format=%H %ct", revision, "--").decode().split()
    )
    return commit, datetime.fromtimestamp(int(seconds), UTC)
