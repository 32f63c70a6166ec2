"""The marketplace that an import reads, and where each of its entries leads."""

import posixpath
import re
from contextlib import suppress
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
from cli.marketplaces.trees import Tree
from cli.marketplaces.working_copy import FolderTree
from cli.spelling import near_miss
from conformance.jsontext import JsonObject
from conformance.marketplaces.claude_format import GIT_SOURCES, is_git_url
from conformance.marketplaces.dependencies import Dependency, dependencies_in, tag_of
from conformance.marketplaces.front_matter import BadFrontMatter, read_front_matter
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
        self._url, self._unlisted = url, list[Listed]()
        self.documents = self._read_manifests(path, without_credentials(address.text))

    @property
    def entries(self) -> list[tuple[str, Listed]]:
        """Each with the folder that its relative paths start from."""
        listed = [(base, each) for base, document in self.documents for each in listed_in(document)]
        return listed + [("", each) for each in self._unlisted]

    def dependencies(self, base: str, listed: Listed) -> list[Dependency]:
        """Within this marketplace. Only its plugin.json is read."""
        try:
            tree, path = self._locate(base, listed.source)
            content = tree.file(posixpath.join(path, PLUGIN_JSON))
            own = TextFile.decode(content, PLUGIN_JSON).json_object() if content else {}
        except (Failure, UnreadableFile, GitError):
            return []  # it fails alone, later
        return [
            d for d in dependencies_in([listed.entry, own]) if d.marketplace in ("", listed.home)
        ]

    def tagged(self, base: str, listed: Listed, wanted: Dependency) -> Package | None:
        """The highest version that meets a range, by the tags of the marketplace's repository."""
        tree = self._tree
        url = self._url or (
            str(tree.root) if isinstance(tree, FolderTree) and tree.commit else None
        )
        if not (url and isinstance(listed.source, str)):
            return None
        prefix = tag_of(listed.name, "")
        versions = (
            tag.removeprefix(prefix) for tag in self._fetcher.tags(url) if tag.startswith(prefix)
        )
        if not (
            best := max(
                (v for v in versions if is_version(v) and wanted.is_met_by(v)),
                key=precedence,
                default=None,
            )
        ):
            return None
        at_tag = self._fetcher.fetch(url, f"refs/tags/{prefix}{best}")
        return replace(
            self._package(at_tag, posixpath.join(base, listed.source), listed), version=best
        )

    def package(self, base: str, listed: Listed) -> Package:
        return self._package(*self._locate(base, listed.source), listed)

    def _package(self, tree: Tree, path: str, listed: Listed) -> Package:
        url = without_credentials(tree.url) if tree.url and is_on_network(tree.url) else None
        notes: list[str] = []
        files = tree.folder(path, notes)
        commit = tree.commit_holding(path, files)
        origin = {"url": url, "commit": commit, "path": posixpath.normpath(path or ".")}
        is_private = False
        if file := files.pop(name := defaults_name(listed.kind), None):
            is_private = parse_defaults(TextFile.decode(file.content, name)).visibility == "private"
        package = MAKERS[listed.kind](listed.entry, files, {k: v for k, v in origin.items() if v})
        return replace(
            package,
            time=tree.time,
            is_marked_private=is_private,
            home=listed.home,
            notes=tuple(notes),
        )

    def _skills_under(self, path: str, name: str) -> list[Listed]:
        """A SKILL.md inside another skill's folder is a part of that one."""
        prefix = f"{posixpath.normpath(path)}/".removeprefix("./")
        found: dict[str, Listed] = {}
        files = [
            p
            for p in self._tree.nodes
            if p.startswith(prefix) and posixpath.basename(p) == SKILL_FILE
        ]
        for file in sorted(files, key=lambda each: (each.count("/"), each)):
            folder = posixpath.dirname(file)
            if not any(f"{folder}/".startswith(f"{other}/".lstrip("/")) for other in found):
                about = {"name": posixpath.basename(folder) or name}
                with suppress(BadFrontMatter, Failure):  # then it fails alone, later
                    about["name"] = (
                        read_front_matter(self._tree.file(file) or b"").get("name") or about["name"]
                    )
                found[folder] = Listed("skill", about, folder or ".")
        return list(found.values())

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
            place = shown if self._url else str(Path(shown).resolve())
            name = Path(place.rstrip("/").removesuffix(".git")).name
            self._unlisted = self._skills_under(path, name)
            if not self._unlisted:
                raise Failure(
                    f"{shown} has no {CLAUDE_MANIFEST} or {BABYSITTER_MANIFEST}, "
                    f"and no {SKILL_FILE}; try --path"
                )
            return [("", {"name": name, "plugins": []})]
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
