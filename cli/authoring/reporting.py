"""`publish --json`: one object on standard output, in place of the sentences."""

import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass

from cli import output
from cli.authoring.publishing import Status
from cli.building.draft import Draft
from cli.remote.client import Client
from conformance.digests import subresource_integrity


@dataclass(frozen=True)
class Outcome:
    draft: Draft
    client: Client | None
    status: Status


def run_and_report(publish: Callable[[], Outcome], *, as_json: bool) -> None:
    if not as_json:
        publish()
        return
    with redirect_stdout(sys.stderr), output.collecting_warnings() as warnings:
        outcome = publish()
    manifest = outcome.draft.manifest
    files = [
        {"path": name, "size": len(content), "sri": subresource_integrity(content)}
        for name, content in outcome.draft.files.items()
    ]
    output.say_json(
        {
            "artifactId": manifest.artifact_id,
            "version": manifest.version,
            "kind": manifest.kind,
            "visibility": manifest.visibility,
            "status": outcome.status,
            "registry": outcome.client.url if outcome.client else None,
            "files": files,
            "warnings": warnings,
        }
    )
