"""Finds the skills of a source that has no manifest."""

import posixpath
from collections import defaultdict
from contextlib import suppress

from cli import output
from cli.errors import Failure
from cli.marketplaces.listings import Listed
from cli.marketplaces.trees import SUBMODULE, Tree
from conformance.marketplaces.clutter import clutter_in
from conformance.marketplaces.skills import SKILL_FILE, read_skill
from conformance.textfile import UnreadableFile

_NOT_THE_REAL_ONE = {"example", "examples", "samples", "template", "templates", "test", "tests"}


def skills_under(tree: Tree, path: str, source_name: str) -> list[Listed]:
    prefix = f"{posixpath.normpath(path)}/".removeprefix("./")
    inside = [file for file in tree.nodes if file.startswith(prefix) and not clutter_in(file)]
    for file in inside:
        if tree.nodes[file].mode == SUBMODULE:
            output.note(f"The submodule {file} is not searched for skills; import it by itself.")
    folders_by_name: dict[str, list[str]] = defaultdict(list)
    for file in _outermost_skill_files(inside):
        folder = posixpath.dirname(file)
        name = _name_in(tree, file) or posixpath.basename(folder) or source_name
        folders_by_name[name].append(folder)
    return [
        Listed("skill", {"name": name}, folder or ".")
        for name, folders in folders_by_name.items()
        for folder in _without_copies(tree, folders, prefix)
    ]


def _outermost_skill_files(files: list[str]) -> list[str]:
    """A SKILL.md inside another skill's folder is a part of that one."""
    candidates = [file for file in files if posixpath.basename(file).lower() == SKILL_FILE.lower()]
    # A skill.md in lower case may be a page about skills, so it hides no SKILL.md below it.
    proper = [file for file in candidates if posixpath.basename(file) == SKILL_FILE]
    outermost: list[str] = []
    for file in sorted(candidates, key=lambda file: (file.count("/"), file)):
        if any(_is_beside_or_below(file, outer) for outer in outermost):
            continue
        if file in proper or not any(_is_beside_or_below(inner, file) for inner in proper):
            outermost.append(file)
    return outermost


def _is_beside_or_below(file: str, other: str) -> bool:
    return file.startswith(other[: -len(SKILL_FILE)])


def _name_in(tree: Tree, file: str) -> str | None:
    with suppress(UnreadableFile, Failure):  # The error is reported later, for this skill alone.
        return read_skill(tree.file(file) or b"").get("name")
    return None


def _without_copies(tree: Tree, folders: list[str], prefix: str) -> list[str]:
    """Of the skills that share a name. Several are left only if they differ, and none is first."""
    first, *others = sorted(folders, key=lambda folder: _rank(folder.removeprefix(prefix)))
    best_rank = _rank(first.removeprefix(prefix))
    kept = [first]
    for other in others:
        if _rank(other.removeprefix(prefix)) > best_rank or _are_alike(tree, first, other):
            output.note(f"{other} is passed over for {first}, which has the same name.")
        else:
            kept.append(other)
    return kept


def _rank(folder: str) -> tuple[bool, bool, bool]:
    """The lowest is the likeliest to be the real one."""
    *parents, _ = folder.split("/")
    is_an_example = not _NOT_THE_REAL_ONE.isdisjoint(parents)
    return is_an_example, parents[:1] != ["skills"], "skills" not in parents


def _are_alike(tree: Tree, one: str, other: str) -> bool:
    with suppress(Failure):
        return tree.folder(one) == tree.folder(other)
    return False
