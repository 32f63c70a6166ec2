"""Brings a marketplace's git cache into line with the database. Call it with the folder locked."""

import json
import logging
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from django.db.models import F

from conformance import filenames
from conformance.marketplaces import layout
from conformance.marketplaces.dependencies import tag_of
from conformance.system.git import feed_git, run_git
from registry.backends.folder_storage import write_durably
from registry.marketplaces import commits, git_cache
from registry.marketplaces.commits import BRANCH, PLUGINS_BRANCH, InGit
from registry.marketplaces.dependencies import offered_to_ranges
from registry.marketplaces.git_cache import LITTLE_MEMORY, TAGS, Repository
from registry.marketplaces.revisions import is_as_stamped
from registry.models import Marketplace, Revision, Version
from registry.models.blob import LostBlob, open_blob

_logger = logging.getLogger(__name__)
_INVALID_IN_A_REF = re.compile(r"\.\.|\.lock$|.{200}")
_MOST_PACKS = 30
_MOST_UNTAGGED = 10


class _Tagged(NamedTuple):
    """After a restore, another version can have a lost one's id, but not its time too."""

    version_id: int
    published_at: str
    artifact_id: str


class _Plan(NamedTuple):
    """What the database says that the repository has."""

    revisions: list[Revision]
    tags: dict[str, _Tagged]  # by ref
    stamp: str
    journal_seen: int


def build(marketplace: Marketplace, built: Repository) -> Repository:
    """`built` is what the folder has now."""
    folder, plan = built.folder, _read_plan(marketplace)
    keys = [str(revision.key) for revision in plan.revisions]
    is_its_start = built.first_key == keys[0] and built.key in keys
    if is_its_start and not any(map(_is_found_again, built.lost_archives)):
        first_new, old_tags = keys.index(built.key) + 1, _read_tags(folder)
        git_cache.clear_leftovers(folder)
    else:
        built, first_new, old_tags = git_cache.start_empty(folder), 0, {}
    tags = _import_tags(folder, plan.tags, old_tags)
    lost_archives = list(built.lost_archives)

    def leave_out(version: Version, loss: LostBlob) -> None:
        if marketplace.entries.filter(served=version).exists():
            raise LostBlob(f"{marketplace} serves {version}; restore or yank it: {loss}")
        _report_loss(version, loss)
        lost_archives.append(version.digests[filenames.ARCHIVE])

    main, plugins, parents = built.commit, built.plugins_commit, built.parents
    new_revisions = plan.revisions[first_new:]
    version_ids = commits.versions_in(new_revisions)
    in_git = _in_git(folder, tags, version_ids)
    if new_revisions:
        script = commits.main_commits(plan.revisions, first_new, main, leave_out, in_git)
        [main] = _import(folder, script, [BRANCH])
        script = commits.plugins_commits(_trees_of(folder, main), first_new, plugins)
        [plugins] = _import(folder, script, [PLUGINS_BRANCH])
        parents = {tip: _parent_of(folder, tip) for tip in (main, plugins)}

    refs = {ref: tags[tagged] for ref, tagged in plan.tags.items() if tagged in tags}
    write_durably(folder / TAGS, json.dumps(list(tags.items())).encode())
    git_cache.write_refs(folder, refs | {BRANCH: main, PLUGINS_BRANCH: plugins})
    needs_repacking = built.needs_repacking or not old_tags.keys() <= tags.keys()
    # Files that no tag has come between the manifests, and so git stored neither as differences.
    if len(new_revisions) > 1 and len(version_ids) - len(in_git) > _MOST_UNTAGGED:
        git_cache.repack(folder, afresh=True)
        needs_repacking = False
    elif len(list(folder.glob("objects/pack/*.pack"))) > _MOST_PACKS:
        needs_repacking = True
    repository = Repository(
        folder,
        commit=main,
        plugins_commit=plugins,
        parents=parents,
        first_key=keys[0],
        key=keys[-1],
        seen=plan.journal_seen,
        stamp=plan.stamp,
        lost_archives=lost_archives,
        needs_repacking=needs_repacking,
    )
    return git_cache.write_record(repository)


def _read_plan(marketplace: Marketplace) -> _Plan:
    """It takes no lock, so it ends by asking whether anything changed meanwhile."""
    stamp, journal_seen = marketplace.stamp, marketplace.journal_seen
    # One query, so that a reset cannot fall between reading the history's start and the history.
    history = marketplace.revisions.filter(pk__gte=F("marketplace__history_from"))
    revisions = list(history.order_by("pk"))
    tags = {}
    for offer in offered_to_ranges(marketplace):
        tag = tag_of(offer.native_name, offer.number)
        if not _INVALID_IN_A_REF.search(tag):
            tagged = _Tagged(offer.version_id, offer.published_at.isoformat(), offer.artifact_id)
            tags[f"refs/tags/{tag}"] = tagged
    return _Plan(revisions, tags, stamp if is_as_stamped(marketplace) else "", journal_seen)


def _is_found_again(digest: str) -> bool:
    with suppress(LostBlob), open_blob(digest):
        return True
    return False


def _report_loss(version: Version, loss: LostBlob) -> None:
    _logger.error("a marketplace is served without the files of %s: %s", version, loss)


def _read_tags(folder: Path) -> dict[_Tagged, str]:
    return {_Tagged(*tagged): commit for tagged, commit in json.loads((folder / TAGS).read_bytes())}


def _import_tags(
    folder: Path, wanted: dict[str, _Tagged], present: dict[_Tagged, str]
) -> dict[_Tagged, str]:
    """Each one's commit. One whose archive is lost has none."""
    kept = {tagged: present[tagged] for tagged in wanted.values() if tagged in present}
    new = {tagged.version_id: ref for ref, tagged in wanted.items() if tagged not in present}
    if not new:
        return kept
    imported = dict(new)

    def leave_out(version: Version, loss: LostBlob) -> None:
        _report_loss(version, loss)
        del imported[version.pk]

    ids = _import(folder, commits.tag_commits(new, leave_out), imported.values())
    return kept | {wanted[ref]: commit for ref, commit in zip(imported.values(), ids, strict=True)}


def _in_git(folder: Path, tags: dict[_Tagged, str], version_ids: set[int]) -> dict[int, InGit]:
    """Those of the versions that a tag has, so that no archive is read twice."""
    held = [tagged for tagged in tags if tagged.version_id in version_ids]
    questions = "".join(
        f"{tags[tagged]}:{path_of(tagged.artifact_id)}\n"
        for tagged in held
        for path_of in (layout.folder_of, layout.signed_path)
    )
    answers = _git(folder, "cat-file", "--batch-check=%(objectname)", stdin=questions).splitlines()
    return {
        tagged.version_id: InGit(tree, signed_file)
        for tagged, tree, signed_file in zip(held, answers[0::2], answers[1::2], strict=True)
        if not tree.endswith("missing")  # as for a plugin with no files
    }


def _trees_of(folder: Path, tip: str) -> list[tuple[str, int]]:
    lines = _git(folder, "log", "--reverse", "--format=%T %ct", tip).splitlines()
    return [(tree, int(timestamp)) for tree, timestamp in map(str.split, lines)]


def _parent_of(folder: Path, tip: str) -> str:
    """A root commit stands as its own parent."""
    return _git(folder, "rev-list", "-2", tip).split()[-1]


def _git(folder: Path, *arguments: str, stdin: str = "") -> str:
    return run_git(folder, "--git-dir=.", *arguments, stdin=stdin.encode()).decode()


def _import(folder: Path, script: Iterable[bytes], refs: Iterable[str]) -> list[str]:
    """Stores the objects, and gives the commit of each of the refs. It writes no ref."""

    def ending() -> Iterator[bytes]:
        for ref in refs:
            yield f"alias\nmark :1\nto {ref}\n\nget-mark :1\nreset {ref}\n".encode()
        yield b"done\n"

    arguments = ("-c", "fastimport.unpackLimit=0", "fast-import", "--quiet", "--done")
    pieces = chain(script, ending())
    return (
        feed_git(folder, "--git-dir=.", *LITTLE_MEMORY, *arguments, pieces=pieces).decode().split()
    )
