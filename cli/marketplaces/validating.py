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
from conformance.marketplaces.findings import Findings, MarketplaceFault
from conformance.marketplaces.layout import BABYSITTER_MANIFEST, CLAUDE_MANIFEST
from conformance.marketplaces.powers.facts import Flag
from conformance.secrets.finding import secrets_in
from conformance.system.git import GitError
from conformance.textfile import UnreadableFile, read_json_object


def validate(
    path: Path, *, strict: bool, as_json: bool, allowed_secrets: frozenset[str] = frozenset()
) -> None:
    candidates = [path / CLAUDE_MANIFEST, path / BABYSITTER_MANIFEST] if path.is_dir() else [path]
    files = [candidate for candidate in candidates if candidate.is_file()]
    if not files:
        raise Failure(f"there is no {' or '.join(map(str, candidates))}")
    folder = path if path.is_dir() else None
    findings = []
    flags: list[Flag] = []
    for file in files:
        findings += [(file, finding) for finding in _check(file, folder, allowed_secrets, flags)]
    flags = list(dict.fromkeys(flags))  # entries may share a folder
    errors = sum(finding.level == "error" for _, finding in findings)
    warnings = len(findings) - errors
    ok = not findings if strict else not errors
    if as_json:
        listed = [{"file": str(file)} | asdict(finding) for file, finding in findings]
        output.say_json({"ok": ok, "findings": listed, "flags": [flag._asdict() for flag in flags]})
    else:
        for file, finding in findings:
            output.say(f"{finding.level}: {file}: {finding.path}: {finding.message}. {finding.fix}")
        for flag in flags:
            output.say(f"flag: {flag.path}:{flag.line}: {flag.rule}: {flag.text}")
        if flags:
            output.say("A flag refuses nothing. Reviewers and readers of its page will see it.")
        if ok:
            output.say(f"{path} is valid, with {warnings} warning(s).")
    if not ok:
        raise Failure(f"found {errors} error(s) and {warnings} warning(s) in {path}")


class _Reader:
    """Gives a plugin's files as an import would find them."""

    def __init__(self, root: Path) -> None:
        self._tree = cache(lambda: FolderTree(root))

    def __call__(self, folder: Path) -> tuple[Folder, list[str]]:
        notes: list[str] = []
        try:
            tree = self._tree()
            folder = folder.resolve()
            if not folder.is_relative_to(tree.root):
                tree = FolderTree(folder)
            return tree.folder(tree.path_of(folder), notes), notes
        except (Failure, GitError) as error:
            raise UnreadableFile(error) from None


def _check(
    file: Path,
    folder: Path | None,
    allowed_secrets: frozenset[str],
    flags: list[Flag] | None = None,
) -> list[MarketplaceFault]:
    findings = Findings(folder, read_folder=_Reader(folder)) if folder else Findings()
    findings.allowed_secrets, findings.flags = allowed_secrets, flags
    try:
        document = read_json_object(file)
    except UnreadableFile as error:
        message = str(error).removeprefix(f"{file}: ").rstrip(".")
        findings.error("$", message, "Mend the file there.")
        return findings.found
    if not {file.name, f"/{filenames.MANIFEST}"} & allowed_secrets:
        for secret in secrets_in({file.name: file.read_bytes()}):
            findings.error("$", str(secret), "Take it out: an entry is published too.")
    if folder:
        _check_place(file, folder, document, findings)
    if babysitter_format.is_this_format(document):
        babysitter_format.check_marketplace(document, findings)
    else:
        claude_format.check_marketplace(document, findings)
    return findings.found


def _check_place(file: Path, folder: Path, document: JsonObject, findings: Findings) -> None:
    plugins = document.get("plugins")
    if isinstance(plugins, list):
        client, name = "Claude Code", CLAUDE_MANIFEST
    elif isinstance(plugins, dict):
        client, name = "Babysitter", BABYSITTER_MANIFEST
    else:
        return
    if file == folder / name:
        return
    # A spare copy at the root does no harm, so it is only a warning.
    is_spare = name == CLAUDE_MANIFEST and (folder / name).is_file()
    report = findings.warn if is_spare else findings.error
    report("$", f"it is in {client}'s format, which is read from {name}", "Keep it there.")
