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
from conformance.system.spool import Data

_MOST_REPORTED = 10


def published_files(
    manifest: Manifest, manifest_json: JsonObject, files: Mapping[str, bytes]
) -> dict[str, Data]:
    """Every file that would be published, under the name that the source view gives it."""
    published: dict[str, Data] = dict(files)
    rest_of_manifest = dict(manifest_json)
    for key, name in manifest.inline_files.items():
        published[name] = rest_of_manifest.pop(key).encode(errors="replace")
    manifest_name = filenames.MANIFEST
    archive = published.pop(filenames.ARCHIVE, None)
    if archive:
        manifest_name = f"/{manifest_name}"  # The folder may have a manifest.json of its own.
        listed = [file["path"] for file in rest_of_manifest.pop("files", ())]
        with suppress(BadArchive):  # The kind's own check reports a bad archive.
            published |= {path: file.data for path, file in unpack(archive, listed).items()}
    published[manifest_name] = dump_json(rest_of_manifest, indent=2).encode()
    return published


def check_secrets(files: Mapping[str, Data], allowed: Collection[str]) -> Report:
    to_check = {path: content for path, content in files.items() if path not in allowed}
    private_paths = filter(is_private_file, to_check)
    warnings = [
        Finding(GateCode.PRIVATE_FILE, f"{path} is published too, though such a file is private")
        for path in islice(private_paths, _MOST_REPORTED)
    ]
    return Report(secret_findings(secrets_in(to_check)), warnings)


def secret_findings(secrets: Iterable[Secret], under: str = "") -> list[Finding]:
    return [
        Finding(
            GateCode.SECRET_FOUND,
            f"{secret}. Take it out and revoke it, "
            f"or give --allow-secret {under}{secret.path.lstrip('/')}",
            detail={"file": secret.path, "line": secret.line},
        )
        for secret in islice(secrets, _MOST_REPORTED)
    ]
