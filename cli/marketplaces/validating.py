"""`ggui marketplace validate`."""

from dataclasses import asdict
from pathlib import Path

from cli import output
from cli.errors import Failure
from conformance.marketplaces import babysitter_format, claude_format
from conformance.marketplaces.findings import Finding, Findings
from conformance.marketplaces.layout import BABYSITTER_MANIFEST, CLAUDE_MANIFEST
from conformance.textfile import UnreadableFile, read_json_object


def validate(path: Path, *, strict: bool, as_json: bool) -> None:
    candidates = [path / CLAUDE_MANIFEST, path / BABYSITTER_MANIFEST] if path.is_dir() else [path]
    if not (files := [each for each in candidates if each.is_file()]):
        raise Failure(f"there is no {' or '.join(map(str, candidates))}")
    folder = path if path.is_dir() else None
    found = [(file, finding) for file in files for finding in _check(file, folder)]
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
        raise Failure(f"{path} has {tally}")


def _check(file: Path, folder: Path | None) -> list[Finding]:
    findings = Findings(folder)
    try:
        document = read_json_object(file)
    except UnreadableFile as error:
        findings.error(
            "$", str(error).removeprefix(f"{file}: ").rstrip("."), "Mend the file there."
        )
    else:
        is_babysitter = babysitter_format.is_this_format(document)
        (babysitter_format if is_babysitter else claude_format).check_marketplace(
            document, findings
        )
    return findings.found
