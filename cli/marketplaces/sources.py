"""The marketplace that an import reads, and where each of its entries leads."""

import posixpath
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cli.errors import Failure
from cli.marketplaces.defaults import defaults_name, parse_defaults
from cli.marketplaces.fetching import (
    GITHUB_SHORTHAND,
    Fetcher,
    github_url,
    is_on_network,
    without_credentials,
)
from cli.marketplaces.listings import Listed, listed_in
from cli.marketplaces.packaging import Package
from cli.marketplaces.trees import Tree
from cli.marketplaces.working_copy import FolderTree
from cli.spelling import near_miss
from conformance.jsontext import JsonObject
from conformance.marketplaces.claude_format import GIT_SOURCES, is_git_url
from conformance.marketplaces.layout import BABYSITTER_MANIFEST, CLAUDE_MANIFEST
from conformance.marketplaces.paths import is_absolute
from conformance.textfile import TextFile, read_json_object

_POLICY_KEY = "strictKnownMarketplaces"
_TREE_URL = re.compile(r"(https://github\.com/[^/]+/[^/]+)/tree/([^/]+)/?(.*)")


@dataclass(frozen=True)
class Address:
    """SOURCE, with --ref and --path."""

    text: str
    ref: str | None = None
    path: str | None = None

    @property
    def url(self) -> str | None:
        """None for a folder that is read as it lies."""
        if is_git_url(self.text):
            return self.text
        local = Path(self.text)
        if local.exists():
            is_bare = (local / "objects").is_dir() and (local / "HEAD").is_file()
            return str(local.resolve()) if self.ref or is_bare else None
        if GITHUB_SHORTHAND.fullmatch(self.text):
            return github_url(self.text)
        raise Failure(f"{self.text} is not a folder, a git URL or owner/repo")

    def require_allowed_by(self, policy_file: Path) -> None:
        policy = read_json_object(policy_file)
        if _POLICY_KEY not in policy and (found := near_miss(_POLICY_KEY, policy)):
            raise Failure(f'{policy_file}: "{found}" limits nothing; did you mean "{_POLICY_KEY}"?')
        allowed = policy.get(_POLICY_KEY)
        if allowed is not None and not isinstance(allowed, list):
            raise Failure(f"{policy_file}: {_POLICY_KEY} must be a list")
        if allowed is not None and not any(spelling in allowed for spelling in self._spellings()):
            shown = without_credentials(self.text)
            raise Failure(f"{shown} is not in {_POLICY_KEY} of {policy_file}")

    def _spellings(self) -> list[JsonObject]:
        within = {
            key: value for key, value in {"ref": self.ref, "path": self.path}.items() if value
        }
        if is_git_url(self.text):
            return [{"source": kind, "url": self.text} | within for kind in ("git", "url")]
        if not (local := Path(self.text)).exists():
            return [{"source": "github", "repo": self.text} | within]
        return [{"source": "directory" if local.is_dir() else "file", "path": str(local.resolve())}]


class Source:
    def __init__(self, address: Address, fetcher: Fetcher) -> None:
        self._fetcher, url, path = fetcher, address.url, address.path or ""
        self._is_remote = bool(url and is_on_network(url))
        self._tree: Tree
        if url:
            self._tree = fetcher.fetch(url, address.ref)
        else:
            local = Path(address.text, path).resolve()
            inside = (
                CLAUDE_MANIFEST if local.as_posix().endswith(f"/{CLAUDE_MANIFEST}") else local.name
            )
            self._tree = FolderTree(local if local.is_dir() else local.parents[inside.count("/")])
            path = self._tree.path_of(local)
        self.documents = self._read_manifests(path, without_credentials(address.text))

    @property
    def entries(self) -> list[tuple[str, Listed]]:
        """Each with the folder that its relative paths start from."""
        return [
            (base, listed) for base, document in self.documents for listed in listed_in(document)
        ]

    def package(self, base: str, listed: Listed) -> Package:
        tree, path = self._locate(base, listed.source)
        url = without_credentials(tree.url) if tree.url and is_on_network(tree.url) else None
        files = tree.folder(path)
        commit = tree.commit_holding(path, files)
        origin = {"url": url, "commit": commit, "path": posixpath.normpath(path or ".")}
        is_private = False
        if file := files.pop(name := defaults_name(listed.kind), None):
            is_private = parse_defaults(TextFile.decode(file.content, name)).visibility == "private"
        make = Package.plugin if listed.kind == "plugin" else Package.babysitter
        package = make(listed.entry, files, {k: v for k, v in origin.items() if v})
        return replace(package, time=tree.time, is_marked_private=is_private)

    def _read_manifests(self, path: str, shown: str) -> list[tuple[str, JsonObject]]:
        names = (
            [path]
            if path.endswith(".json")
            else [posixpath.join(path, n) for n in (CLAUDE_MANIFEST, BABYSITTER_MANIFEST)]
        )
        documents = []
        for name in names:
            if (content := self._tree.file(name)) is not None:
                base = (
                    name.removesuffix(CLAUDE_MANIFEST)
                    if name.endswith(CLAUDE_MANIFEST)
                    else posixpath.dirname(name)
                )
                document = TextFile.decode(content, name.removeprefix("./")).json_object()
                if not isinstance(document.get("plugins"), list | dict):
                    raise Failure(f'{name} has no "plugins"; `ggui marketplace validate` says more')
                documents.append((base, document))
        if not documents:
            raise Failure(f"{shown} has no {CLAUDE_MANIFEST} or {BABYSITTER_MANIFEST}; try --path")
        # Some repositories keep one manifest in both places.
        return list({type(each[1]["plugins"]): each for each in reversed(documents)}.values())[::-1]

    def _locate(self, base: str, source: Any) -> tuple[Tree, str]:
        if isinstance(source, dict):
            return self._locate_remote(source)
        if not isinstance(source, str) or not source:
            raise Failure("it has no source")
        if is_absolute(source):
            raise Failure(f"its source, {source}, is an absolute path")
        path = posixpath.join(base, source)
        if isinstance(self._tree, FolderTree) and posixpath.normpath(path).split("/")[0] == "..":
            beside = FolderTree(self._tree.root / path)  # only a folder of the user's may do this
            return beside, beside.start
        return self._tree, path

    def _locate_remote(self, source: JsonObject) -> tuple[Tree, str]:
        kind = str(source.get("source"))
        if kind not in GIT_SOURCES:
            raise Failure(f"a source of the kind {kind} cannot be imported; only git and paths can")
        given = {key: value for key, value in source.items() if isinstance(value, str)}
        if missing := [key for key in GIT_SOURCES[kind] if key not in given]:
            raise Failure(f'its source has no "{missing[0]}"')
        url = given["repo" if kind == "github" else "url"]
        ref, path = given.get("ref") or given.get("branch"), given.get("path", "")
        if parts := _TREE_URL.fullmatch(url):
            url, ref, path = parts.groups()
        elif kind == "github" or GITHUB_SHORTHAND.fullmatch(url):
            url = github_url(url)
        if self._is_remote and not is_on_network(url):
            raise Failure(f"a remote marketplace may not name {url}, which is on this machine")
        return self._fetcher.fetch(url, ref, given.get("sha")), path
