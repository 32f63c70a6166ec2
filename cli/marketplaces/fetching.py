"""Fetches commits from git repositories, each only once."""

import re
import tempfile
import threading
from collections import defaultdict
from pathlib import Path
from subprocess import TimeoutExpired

from cli.errors import Failure
from cli.marketplaces.trees import CommitTree, git
from conformance.system.git import GitError

GITHUB_SHORTHAND = re.compile(r"[A-Za-z0-9][\w.-]*/[\w.-]+")
_NETWORK_URL = re.compile(r"(https?|ssh|git)://[^-\s]\S*|\w[\w.-]*@\w[\w.-]*:[^-\s]\S*")
_COMMIT_ID = re.compile("[0-9a-fA-F]{7,64}")
_REF_NAME = re.compile(r"\w[\w./+@-]*")


def github_url(repository: str) -> str:
    if not GITHUB_SHORTHAND.fullmatch(repository):
        raise Failure(f"{repository!r} is not owner/repo")
    return f"https://github.com/{repository.removesuffix('.git')}.git"


def is_on_network(url: str) -> bool:
    return _NETWORK_URL.fullmatch(url) is not None


def without_credentials(url: str) -> str:
    return re.sub(r"(?<=://)[^/]*@", "", url)


def _checked_revision(ref: str | None, sha: str | None) -> str:
    if sha:
        if not _COMMIT_ID.fullmatch(sha):
            raise Failure(f"{sha!r} is not a git commit id")
        return sha
    ref = ref or "HEAD"
    if not _REF_NAME.fullmatch(ref):
        raise Failure(f"{ref!r} is not a git branch or tag")
    return ref


class Fetcher:
    def __init__(self, scratch: Path, secrets: dict[str, str] | None = None) -> None:
        self._scratch = scratch
        self._secrets = secrets
        self._trees: dict[tuple[str, str], CommitTree | Failure] = {}
        self._locks: dict[tuple[str, str], threading.Lock] = defaultdict(threading.Lock)

    def fetch(self, url: str, ref: str | None = None, sha: str | None = None) -> CommitTree:
        """A `sha` wins over a `ref`."""
        is_local = url.startswith("file://") or Path(url).is_absolute()
        if not (is_on_network(url) or is_local) or not url.isprintable():
            raise Failure(f"{without_credentials(url)!r} is not a git URL")
        wanted = _checked_revision(ref, sha)
        with self._locks[url, wanted]:
            if (url, wanted) not in self._trees:
                self._trees[url, wanted] = self._fetch(url, wanted)
        tree = self._trees[url, wanted]
        if isinstance(tree, Failure):
            raise tree
        return tree

    def tags(self, url: str) -> list[str]:
        """`url` must be one that `fetch` has accepted, or a folder."""
        listing = git(
            self._scratch, "ls-remote", "--tags", "--refs", "--", url, secrets=self._secrets
        )
        return [
            line.partition("\trefs/tags/")[2]
            for line in listing.decode(errors="replace").splitlines()
        ]

    def _fetch(self, url: str, wanted: str) -> CommitTree | Failure:
        repository = Path(tempfile.mkdtemp(dir=self._scratch))
        shown = without_credentials(url)
        fetch = ("fetch", "--quiet", "--no-tags", "--no-recurse-submodules")
        try:
            git(repository, "init", "--bare", "--quiet", "--template=", ".")
            try:
                git(repository, *fetch, "--depth=1", "--", url, wanted, secrets=self._secrets)
                return CommitTree(repository, "FETCH_HEAD", shown)
            except GitError:
                if not _COMMIT_ID.fullmatch(wanted):
                    raise
            # Not every server hands out a commit by its id, and none does by a short one.
            git(repository, *fetch, "--", url, "+refs/*:refs/fetched/*", secrets=self._secrets)
            return CommitTree(repository, wanted, shown)
        except (GitError, TimeoutExpired) as error:
            return Failure(f"cannot fetch {wanted} of {shown}: {str(error).replace(url, shown)}")
