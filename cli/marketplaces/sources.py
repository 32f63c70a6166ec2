"""The marketplace that an import reads, and where each of its entries leads."""

import os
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
from cli.marketplaces.packaging import MAKERS, Package
from cli.marketplaces.plain_skills import skills_under
from cli.marketplaces.provenance import repository_of
from cli.marketplaces.trees import Tree
from cli.marketplaces.working_copy import FolderTree
from cli.spelling import near_miss
from conformance.digests import sha256_hex
from conformance.jsontext import JsonObject
from conformance.marketplaces.claude_format import GIT_SOURCES, is_git_url
from conformance.marketplaces.dependencies import Dependency, dependencies_in, tag_of
from conformance.marketplaces.layout import BABYSITTER_MANIFEST, CLAUDE_MANIFEST
from conformance.marketplaces.paths import is_absolute
from conformance.marketplaces.plugins import PLUGIN_JSON
from conformance.marketplaces.skills import SKILL_FILE
from conformance.names import is_version, precedence
from conformance.system.git import GitError
from conformance.textfile import TextFile, UnreadableFile, read_json_object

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
        """None for a folder that is read straight from disk, and not fetched with git."""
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
        if _POLICY_KEY not in policy and (typo := near_miss(_POLICY_KEY, policy)):
            raise Failure(f'{policy_file}: "{typo}" limits nothing; did you mean "{_POLICY_KEY}"?')
        allowed = policy.get(_POLICY_KEY)
        if allowed is None:
            return
        if not isinstance(allowed, list):
            raise Failure(f"{policy_file}: {_POLICY_KEY} must be a list")
        if not any(spelling in allowed for spelling in self._spellings()):
            shown = without_credentials(self.text)
            raise Failure(f"{shown} is not in {_POLICY_KEY} of {policy_file}")

    def _spellings(self) -> list[JsonObject]:
        """The ways in which a policy may name this address."""
        within = _without_empty_values({"ref": self.ref, "path": self.path})
        if is_git_url(self.text):
            return [{"source": kind, "url": self.text} | within for kind in ("git", "url")]
        local = Path(self.text)
        if not local.exists():
            return [{"source": "github", "repo": self.text} | within]
        return [{"source": "directory" if local.is_dir() else "file", "path": str(local.resolve())}]


class Source:
    def __init__(self, address: Address, fetcher: Fetcher) -> None:
        self._fetcher = fetcher
        self._url = address.url
        self._is_remote = self._url is not None and is_on_network(self._url)
        self._unlisted: list[Listed] = []
        self._tree: Tree
        path = address.path or ""
        if self._url:
            self._tree = fetcher.fetch(self._url, address.ref)
        else:
            local = Path(address.text, path).resolve()
            self._tree = FolderTree(_marketplace_folder(local))
            path = self._tree.path_of(local)
        self._path = path
        self.documents = self._read_manifests(path, without_credentials(address.text))

    @property
    def entries(self) -> list[tuple[str, Listed]]:
        """Each entry, after the folder that its relative paths start from."""
        entries = []
        for base, document in self.documents:
            entries += [(base, listed) for listed in listed_in(document)]
        return entries + [("", skill) for skill in self._unlisted]

    @property
    def identity(self) -> str:
        """What a marketplace records, to know which of its entries this source brought."""
        url = self._tree.url
        base, document = self.documents[0]
        if not url:
            return f"named {document.get('name')}"[:200]
        # A path on this machine is no business of the marketplace's readers.
        remote = sha256_hex(os.fsencode(url))[:16]
        if is_on_network(url):
            remote = repository_of(without_credentials(url))
        folder = posixpath.normpath((self._path if self._unlisted else base) or ".")
        return (remote if folder == "." else f"{remote}:{folder}")[:400]

    def dependencies(self, base: str, listed: Listed) -> list[Dependency]:
        """The entry's dependencies within this marketplace. Only its plugin.json is read."""
        try:
            tree, path = self._locate(base, listed.source)
            content = tree.file(posixpath.join(path, PLUGIN_JSON))
            plugin_json = TextFile.decode(content, PLUGIN_JSON).json_object() if content else {}
        except (Failure, UnreadableFile, GitError):
            return []  # The error is reported later, for this entry alone.
        return [
            dependency
            for dependency in dependencies_in([listed.entry, plugin_json])
            if dependency.marketplace in ("", listed.home)
        ]

    def tagged(self, base: str, listed: Listed, wanted: Dependency) -> Package | None:
        """The highest version that meets a range, by the tags of the marketplace's repository."""
        url = self._repository_url()
        if not url or not isinstance(listed.source, str):
            return None
        prefix = tag_of(listed.name, "")
        tags = [tag for tag in self._fetcher.tags(url) if tag.startswith(prefix)]
        versions = [tag.removeprefix(prefix) for tag in tags]
        matching = [
            number for number in versions if is_version(number) and wanted.is_met_by(number)
        ]
        if not matching:
            return None
        best = max(matching, key=precedence)
        at_tag = self._fetcher.fetch(url, f"refs/tags/{prefix}{best}")
        package = self._package(at_tag, posixpath.join(base, listed.source), listed)
        return replace(package, version=best)

    def _repository_url(self) -> str | None:
        if self._url:
            return self._url
        if isinstance(self._tree, FolderTree) and self._tree.commit:
            return str(self._tree.root)
        return None

    def package(self, base: str, listed: Listed) -> Package:
        return self._package(*self._locate(base, listed.source), listed)

    def _package(self, tree: Tree, path: str, listed: Listed) -> Package:
        url = without_credentials(tree.url) if tree.url and is_on_network(tree.url) else None
        notes: list[str] = []
        files = tree.folder(path, notes)
        commit = tree.commit_holding(path, files)
        origin = {"url": url, "commit": commit, "path": posixpath.normpath(path or ".")}
        is_private = False
        defaults_path = defaults_name(listed.kind)
        if defaults_file := files.pop(defaults_path, None):
            defaults = parse_defaults(TextFile.decode(defaults_file.content, defaults_path))
            is_private = defaults.visibility == "private"
        package = MAKERS[listed.kind](listed.entry, files, _without_empty_values(origin))
        return replace(
            package,
            time=tree.time,
            is_marked_private=is_private,
            home=listed.home,
            notes=(*notes, *package.notes),
        )

    def _read_manifests(self, path: str, shown: str) -> list[tuple[str, JsonObject]]:
        """Each manifest, after the folder that its relative paths start from."""
        if path.endswith(".json"):
            names = [path]
        else:
            names = [posixpath.join(path, name) for name in (CLAUDE_MANIFEST, BABYSITTER_MANIFEST)]
        # Some repositories keep one manifest in both places, so only the first of a format counts.
        # The type of "plugins" shows the format.
        by_format: dict[type, tuple[str, JsonObject]] = {}
        for name in names:
            content = self._tree.file(name)
            if content is None:
                continue
            document = TextFile.decode(content, name.removeprefix("./")).json_object()
            if not isinstance(document.get("plugins"), list | dict):
                raise Failure(f'{name} has no "plugins"; `ggui marketplace validate` says more')
            by_format.setdefault(type(document["plugins"]), (_base_of(name), document))
        if by_format:
            return list(by_format.values())
        return [("", self._read_plain_skills(path, shown))]

    def _read_plain_skills(self, path: str, shown: str) -> JsonObject:
        """Find the skills of a source that has no manifest, and return an empty one for it."""
        place = shown if self._url else str(Path(shown).resolve())
        name = Path(place.rstrip("/").removesuffix(".git")).name
        self._unlisted = skills_under(self._tree, path, name)
        if not self._unlisted:
            raise Failure(
                f"{shown} has no {CLAUDE_MANIFEST} or {BABYSITTER_MANIFEST}, "
                f"and no {SKILL_FILE}; try --path"
            )
        return {"name": name, "plugins": []}

    def _locate(self, base: str, source: Any) -> tuple[Tree, str]:
        if isinstance(source, dict):
            return self._locate_remote(source)
        if not isinstance(source, str) or not source:
            raise Failure("it has no source")
        if is_absolute(source):
            raise Failure(f"its source, {source}, is an absolute path")
        path = posixpath.join(base, source)
        leaves_tree = posixpath.normpath(path).split("/")[0] == ".."
        # Only a marketplace in the user's own folder may name a folder outside itself.
        if isinstance(self._tree, FolderTree) and (leaves_tree or self._is_checked_out(path)):
            outside = FolderTree(self._tree.root / path)
            return outside, outside.start
        return self._tree, path

    def _is_checked_out(self, path: str) -> bool:
        """Whether it lies in a submodule whose files are on this disk."""
        assert isinstance(self._tree, FolderTree)
        submodule = self._tree.submodule_around(path)
        return bool(submodule) and (self._tree.root / str(submodule) / ".git").exists()

    def _locate_remote(self, source: JsonObject) -> tuple[Tree, str]:
        kind = str(source.get("source"))
        if kind not in GIT_SOURCES:
            raise Failure(f"a source of the kind {kind} cannot be imported; only git and paths can")
        given = {key: value for key, value in source.items() if isinstance(value, str)}
        if missing := [key for key in GIT_SOURCES[kind] if key not in given]:
            raise Failure(f'its source has no "{missing[0]}"')
        url = given["repo" if kind == "github" else "url"]
        ref = given.get("ref") or given.get("branch")
        path = given.get("path", "")
        if parts := _TREE_URL.fullmatch(url):
            url, ref, path = parts.groups()
        elif kind == "github" or GITHUB_SHORTHAND.fullmatch(url):
            url = github_url(url)
        if self._is_remote and not is_on_network(url):
            raise Failure(f"a remote marketplace may not name {url}, which is on this machine")
        return self._fetcher.fetch(url, ref, given.get("sha")), path


def _marketplace_folder(local: Path) -> Path:
    """The root of a marketplace, from that folder itself or from its manifest file."""
    if local.is_dir():
        return local
    if local.as_posix().endswith(f"/{CLAUDE_MANIFEST}"):
        return local.parent.parent
    return local.parent


def _base_of(manifest_path: str) -> str:
    if manifest_path.endswith(CLAUDE_MANIFEST):
        return manifest_path.removesuffix(CLAUDE_MANIFEST)
    return posixpath.dirname(manifest_path)


def _without_empty_values(values: JsonObject) -> JsonObject:
    return {key: value for key, value in values.items() if value}
