"""Reads the files to publish from a tree, such as a commit. Nothing is checked out or run."""

import hashlib
import os
import posixpath
import re
import tempfile
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import IO, NamedTuple

from cli.errors import Failure
from conformance import lfs
from conformance.limits import FOLDER_BYTES, FOLDER_FILES, MIB, spell_size
from conformance.marketplaces.archive import File, Folder, file_of
from conformance.marketplaces.clutter import clutter_in
from conformance.system.git import run_git
from conformance.system.spool import Data, Spool, pieces_of, windows_of

MOST_LINK_HOPS = 20
FILE, EXECUTABLE, LINK, SUBMODULE = "100644", "100755", "120000", "160000"
_WHERE_CLIENTS_LOOK = ("skills", "commands", "agents", "hooks", "bin", "workflows")
_NAMES_WITHOUT_USING = re.compile(r"(\.git|readme|changelog|contributing|licen[sc]e).*", re.I)


def git(
    folder: Path,
    *arguments: str,
    stdin: bytes = b"",
    secrets: Mapping[str, str] | None = None,
    stdout: IO[bytes] | None = None,
) -> bytes:
    """Run git with the user's configuration and credentials, but no program a repository names.

    `secrets` are settings that go by the environment, since anyone can see a command line.
    """
    environment = dict(os.environ)
    for name in ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE"):
        environment.pop(name, None)  # These could point git at another repository.
    for key, value in (secrets or {}).items():
        count = int(environment.get("GIT_CONFIG_COUNT") or 0)
        environment |= {f"GIT_CONFIG_KEY_{count}": key, f"GIT_CONFIG_VALUE_{count}": value}
        environment["GIT_CONFIG_COUNT"] = str(count + 1)
    run_no_programs = (
        "-c",
        "core.fsmonitor=false",
        "-c",
        f"core.hooksPath={os.devnull}",
        "-c",
        "log.showSignature=false",
    )
    return run_git(
        folder, *run_no_programs, *arguments, stdin=stdin, stdout=stdout, environment=environment
    )


class _LinkLoop(Failure):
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

    def _spooled(self, nodes: list[Node]) -> Iterator[Data]:
        """`read`, for files that may be too large to hold together."""
        return iter(self.read(nodes))

    def file(self, path: str) -> bytes | None:
        node = self.nodes.get(self._resolve(path))
        return self.read([node])[0] if node and node.mode != SUBMODULE else None

    def folder(self, path: str, notes: list[str] | None = None) -> dict[str, File]:
        """Its files, with each link turned into a copy. What is left out adds to `notes`."""
        notes = [] if notes is None else notes
        if submodule := self.submodule_around(path):
            raise Failure(
                f"{submodule} is a git submodule, and its files are not here. Import from a clone "
                "made with --recurse-submodules, or name its repository as the entry's source"
            )
        nodes = self._nodes_in(path, notes)
        submodules = [name for name, node in nodes.items() if node.mode == SUBMODULE]
        nodes = {name: node for name, node in nodes.items() if node.mode != SUBMODULE}
        if not nodes and not submodules:
            raise Failure(f"there is no folder {path}, or git ignores all that is in it")
        if sum(node.size for node in nodes.values()) > FOLDER_BYTES:
            raise _too_large(path or "the folder", spell_size(FOLDER_BYTES), nodes)
        contents = zip(nodes.items(), self._spooled(list(nodes.values())), strict=True)
        files = {
            name: file_of(content, node.mode == EXECUTABLE) for (name, node), content in contents
        }
        for name, file in files.items():
            if lfs.is_pointer(file.data):
                raise Failure(
                    f"{name} is a Git LFS pointer, not the file itself; "
                    "run `git lfs pull` in a clone, and use that folder"
                )
        for name in submodules:
            if _is_used(name, files):
                raise Failure(f"{name} is a repository of its own; copy its files in, or ignore it")
            notes.append(f"the submodule {name} is left out, as nothing here names it")
        return files

    def submodule_around(self, path: str) -> str | None:
        parts = self._resolve(path).split("/")
        for length in range(1, len(parts) + 1):
            node = self.nodes.get("/".join(parts[:length]))
            if node and node.mode == SUBMODULE:
                return "/".join(parts[:length])
        return None

    def commit_holding(self, path: str, files: Folder) -> str | None:
        """The commit in which the folder has just these files, if there is one."""
        return self.commit

    def _nodes_in(self, path: str, notes: list[str]) -> dict[str, Node]:
        collected: dict[str, Node] = {}
        notes.extend(dict.fromkeys(self._collect(self._resolve(path), "", collected, ())))
        return collected

    @cached_property
    def _sorted_paths(self) -> list[str]:
        return sorted(self.nodes)

    def _under(self, folder: str) -> list[str]:
        if not folder:
            return self._sorted_paths
        # "0" comes just after "/", so these enclose every path that starts with "folder/".
        start = bisect_left(self._sorted_paths, f"{folder}/")
        end = bisect_left(self._sorted_paths, f"{folder}0")
        return self._sorted_paths[start:end]

    def _collect(
        self, folder: str, prefix: str, collected: dict[str, Node], links_followed: tuple[str, ...]
    ) -> Iterator[str]:
        """Add the folder's files to `collected`, and yield a note for what is left out."""
        for path in self._under(folder):
            name = prefix + path[len(folder) :].lstrip("/")
            if clutter := clutter_in(name):
                yield f"{clutter} is left out, as a tool made it for one machine"
                continue
            try:
                target = self._resolve(path)
            except _LinkLoop:
                yield f"the link {name} leads round in a circle, and is left out"
                continue
            node = self.nodes.get(target)
            if not node and (submodule := self.submodule_around(target)):
                raise Failure(f"the link {name} leads into the submodule {submodule}; copy it in")
            links = (*links_followed, path)
            if node:
                collected[name] = node
            elif any(f"{link}/".startswith(f"{target}/".lstrip("/")) for link in links):
                yield f"the link {name} leads to a folder that holds it, and is left out"
            elif len(links_followed) < MOST_LINK_HOPS and self._under(target):
                yield from self._collect(target, f"{name}/", collected, links)
            else:
                yield f"the link {name} leads to nothing, or to what git ignores, and is left out"
            if len(collected) > FOLDER_FILES:
                raise _too_large("the folder", f"{FOLDER_FILES:,} files", collected)

    def _resolve(self, path: str) -> str:
        """The path with no links in it. It never leaves the tree."""
        resolved: list[str] = []
        remaining = path.split("/")[::-1]  # This is a stack, with the next part last.
        hops = 0
        while remaining:
            part = remaining.pop()
            if part in ("", "."):
                continue
            if (part == ".." and not resolved) or posixpath.isabs(path):
                raise Failure(f"{path} leads outside its repository")
            if part == "..":
                resolved.pop()
            else:
                resolved.append(part)
            node = self.nodes.get("/".join(resolved))
            if node and node.mode == LINK:
                target = os.fsdecode(self.read([node])[0])
                hops += 1
                if posixpath.isabs(target):
                    raise Failure(f"the link {path} leads outside its repository")
                if hops > MOST_LINK_HOPS:
                    raise _LinkLoop(f"the link {path} leads round in a circle")
                resolved.pop()
                remaining += target.split("/")[::-1]
        return "/".join(resolved)


class CommitTree(Tree):
    def __init__(self, repository: Path, revision: str, url: str) -> None:
        self._repository = repository
        self.url = url
        self.commit, self.time = commit_and_time(repository, revision)
        self.nodes = {}
        for line in git(repository, "ls-tree", "-rlz", self.commit).split(b"\0")[:-1]:
            columns, _, path = line.partition(b"\t")
            mode, _, key, size = columns.decode().split()
            self.nodes[decode_name(path)] = Node(mode, int(size) if size.isdigit() else 0, key)

    def read(self, nodes: list[Node]) -> list[bytes]:
        return list(map(bytes, self._spooled(nodes)))

    def _spooled(self, nodes: list[Node]) -> Iterator[Data]:
        keys = "".join(f"{node.key}\n" for node in nodes).encode()
        spool = Spool()
        with tempfile.TemporaryFile() as output:
            git(self._repository, "cat-file", "--batch", stdin=keys, stdout=output)
            output.seek(0)
            # For each object, git prints a header line, the content and a newline.
            for node in nodes:
                output.readline()
                sizes = [min(MIB, node.size - done) for done in range(0, node.size, MIB)]
                yield spool.keep(map(output.read, sizes))
                output.read(1)

    def holds(self, path: str, files: Folder) -> bool:
        """Whether the folder has just these files. Comparing blob ids avoids starting git."""
        nodes = self._nodes_in(path, [])
        nodes = {name: node for name, node in nodes.items() if node.mode != SUBMODULE}
        return nodes.keys() == files.keys() and all(
            _is_blob_of(nodes[name], file) for name, file in files.items()
        )


def _too_large(what: str, limit: str, nodes: dict[str, Node]) -> Failure:
    weights: dict[str, float] = defaultdict(float)
    for name, node in nodes.items():
        weights[name.partition("/")[0]] += max(node.size / FOLDER_BYTES, 1 / FOLDER_FILES)
    largest = max(weights, key=weights.__getitem__)
    advice = f"its largest part is {largest}, which a .gitignore can leave out"
    return Failure(f"{what} is over the limit of {limit}; {advice}")


def _is_used(submodule: str, files: Folder) -> bool:
    """Whether it lies where a client looks, or something other than a README names it."""
    if not files or submodule.partition("/")[0] in _WHERE_CLIENTS_LOOK:
        return True
    name = re.escape(submodule.encode(errors="replace"))
    as_a_path = re.compile(rb"(?<![\w-])%s/|[}.]\"?/%s(?![\w-])" % (name, name))
    for path, file in files.items():
        if not _NAMES_WITHOUT_USING.fullmatch(posixpath.basename(path)) and any(
            as_a_path.search(window) for _, window in windows_of(file.data)
        ):
            return True
    return False


def _is_blob_of(node: Node, file: File) -> bool:
    algorithm = "sha1" if len(node.key) == 40 else "sha256"
    digest = hashlib.new(algorithm, b"blob %d\0" % node.size)
    for piece in pieces_of(file.data):
        digest.update(piece)
    is_executable = node.mode == EXECUTABLE
    return digest.hexdigest() == node.key and file.executable == is_executable


def decode_name(path: bytes) -> str:
    # The locale is ignored, since names are published as UTF-8.
    return path.decode(errors="surrogateescape")


def commit_and_time(repository: Path, revision: str) -> tuple[str, datetime]:
    line = git(repository, "log", "-1", "--format=%H %ct", revision, "--")
    commit, seconds = line.decode().split()
    return commit, datetime.fromtimestamp(int(seconds), UTC)
