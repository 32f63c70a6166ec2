"""Stops a credential from being published, in whatever kind of artifact."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from itertools import islice

from conformance import filenames
from conformance.errors import GateCode
from conformance.gate.report import Finding, Report
from conformance.jsontext import JsonObject, dump_json
from conformance.manifests.common import Manifest
from conformance.marketplaces.archive import BadArchive, unpack
from conformance.secrets.finding import Secret, is_private_file, secrets_in

_MOST_REPORTED = 10


def published_files(
    manifest: Manifest, manifest_json: JsonObject, files: Mapping[str, bytes]
) -> dict[str, bytes]:
    """By the names that the source view gives them."""
    rest, found = dict(manifest_json), dict(files)
    for key, name in manifest.inline_files.items():
        found[name] = rest.pop(key).encode(errors="replace")
    name = filenames.MANIFEST
    if archive := found.pop(filenames.ARCHIVE, None):
        name = f"/{name}"
        listed = [each["path"] for each in rest.pop("files", ())]
        with suppress(BadArchive):  # the kind's own check says so
            found |= {path: file.content for path, file in unpack(archive, listed).items()}
    return found | {name: dump_json(rest, indent=2).encode()}


def check_secrets(files: Mapping[str, bytes], allowed: Collection[str]) -> Report:
    judged = {path: content for path, content in files.items() if path not in allowed}
    warnings = [
        Finding(GateCode.PRIVATE_FILE, f"{path} is published too, though such a file is private")
        for path in islice(filter(is_private_file, judged), _MOST_REPORTED)
    ]
    return Report(secret_findings(secrets_in(judged)), warnings)


def secret_findings(secrets: Iterable[Secret], under: str = "") -> list[Finding]:
    return [
        Finding(
            GateCode.SECRET_FOUND,
            f"{each}. Take it out and revoke it, "
            f"or give --allow-secret {under}{each.path.lstrip('/')}",
            detail={"file": each.path, "line": each.line},
        )
        for each in islice(secrets, _MOST_REPORTED)
    ]
