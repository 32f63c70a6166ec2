"""`ggui marketplace validate`."""

from dataclasses import asdict
from functools import cache
from pathlib import Path

from cli import output
from cli.errors import Failure
from cli.marketplaces.working_copy import FolderTree
from conformance import filenames
from conformance.jsontext import JsonObject
from conformance.marketplaces import babysitter_format, claude_format
from conformance.marketplaces.archive import Folder
from conformance.marketplaces.findings import Finding, Findings
from conformance.marketplaces.layout import BABYSITTER_MANIFEST, CLAUDE_MANIFEST
from conformance.secrets.finding import secrets_in
from conformance.system.git import GitError
from conformance.textfile import UnreadableFile, read_json_object


def validate(
    path: Path, *, strict: bool, as_json: bool, allowed_secrets: frozenset[str] = frozenset()
) -> None:
    candidates = [path / CLAUDE_MANIFEST, path / BABYSITTER_MANIFEST] if path.is_dir() else [path]
    if not (files := [each for each in candidates if each.is_file()]):
        raise Failure(f"there is no {' or '.join(map(str, candidates))}")
    folder = path if path.is_dir() else None
    found = [(file, finding) for file in files for finding in _check(file, folder, allowed_secrets)]
    errors = sum(finding.level == "error" for _, finding in found)
    ok = not (errors or (strict and found))
    tally = f"{errors} error(s) and {len(found) - errors} warning(s)"
    if as_json:
        output.say_json(
            {"ok": ok, "findings": [{"file": str(file)} | asdict(f) for file, f in found]}
        )
    else:
        for file, finding in found:
            output.say(f"{finding.level}: {file}: {finding.path}: {finding.message}. {finding.fix}")
        if ok:
            output.say(f"{path} is valid, with {len(found)} warning(s).")
    if not ok:
        raise Failure(f"found {tally} in {path}")


class _Reader:
    """Gives a plugin's files as an import would find them."""

    def __init__(self, root: Path) -> None:
        self._tree = cache(lambda: FolderTree(root))

    def __call__(self, folder: Path) -> tuple[Folder, list[str]]:
        notes: list[str] = []
        try:
            tree, folder = self._tree(), folder.resolve()
            tree = tree if folder.is_relative_to(tree.root) else FolderTree(folder)
            return tree.folder(tree.path_of(folder), notes), notes
        except (Failure, GitError) as error:
            raise UnreadableFile(error) from None


def _check(file: Path, folder: Path | None, allowed_secrets: frozenset[str]) -> list[Finding]:
    findings = Findings(folder, read_folder=_Reader(folder)) if folder else Findings()
    findings.allowed_secrets = allowed_secrets
    try:
        document = read_json_object(file)
    except UnreadableFile as error:
        findings.error(
            "$", str(error).removeprefix(f"{file}: ").rstrip("."), "Mend the file there."
        )
    else:
        if not {file.name, f"/{filenames.MANIFEST}"} & allowed_secrets:
            for each in secrets_in({file.name: file.read_bytes()}):
                findings.error("$", str(each), "Take it out: an entry is published too.")
        is_babysitter = babysitter_format.is_this_format(document)
        if folder:
            _check_place(file, folder, document, findings)
        (babysitter_format if is_babysitter else claude_format).check_marketplace(
            document, findings
        )
    return findings.found


def _check_place(file: Path, folder: Path, document: JsonObject, findings: Findings) -> None:
    places: dict[type, tuple[str, str]] = {
        list: ("Claude Code", CLAUDE_MANIFEST),
        dict: ("Babysitter", BABYSITTER_MANIFEST),
    }
    if place := places.get(type(document.get("plugins"))):
        client, name = place
        if file != folder / name:
            # A spare copy at the root stops nothing.
            is_spare = name == CLAUDE_MANIFEST and (folder / name).is_file()
            report = findings.warn if is_spare else findings.error
            report("$", f"it is in {client}'s format, which is read from {name}", "Keep it there.")
