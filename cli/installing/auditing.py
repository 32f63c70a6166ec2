"""`list` and `audit`: what is installed, and what is amiss with it. They change nothing."""

from collections.abc import Iterator
from typing import NamedTuple

from cli import output
from cli.errors import Failure
from cli.installing.installs import client_for, unpinned
from cli.installing.lockfile import LOCK_NAME, Lockfile, Pin, manifest_digest
from cli.kinds import handler_for
from cli.local.project import Project
from cli.references import Reference
from cli.remote import lookup
from cli.remote.answers import VersionRead, shaped
from cli.remote.client import Client
from cli.remote.connection import Connection
from conformance import filenames
from conformance.names import precedence

HARMLESS = ("outdated", "unlocked", "deprecated")


class Finding(NamedTuple):
    artifact: str
    status: str
    detail: str


def list_installed(*, as_json: bool) -> None:
    project = Project.require()
    lock = Lockfile(project.root)
    rows = [
        (each, pin.kind, next((f.status for f in _on_disk(project, each, pin)), "ok"), pin.registry)
        for each, pin in lock.pins.items()
    ] + [(each, kind, "unlocked", "") for kind, each in unpinned(project, lock)]
    table = sorted((each.artifact_id, str(each.version), *rest) for each, *rest in rows)
    keys = ("artifactId", "version", "kind", "status", "registry")
    body = {"artifacts": [dict(zip(keys, row, strict=True)) for row in table]} if as_json else None
    headings = ("NAME", "VERSION", "KIND", "STATUS", "REGISTRY")
    output.say_listing(body, table, headings, "installed artifacts")


def audit(connection: Connection, *, as_json: bool) -> None:
    project = Project.require()
    lock = Lockfile(project.root)
    findings: list[Finding] = []
    for reference, pin in lock.pins.items():
        findings += _on_disk(project, reference, pin)
        findings += _at_registry(client_for(connection, pin), project, pin.kind, reference, pin)
    strays = unpinned(project, lock)
    for kind, reference in strays:
        findings.append(Finding(str(reference), "unlocked", f"it is not in {LOCK_NAME}"))
        if client := connection.find():
            findings += _at_registry(client, project, kind, reference, None)
    problems = sum(finding.status not in HARMLESS for finding in findings)
    if as_json:
        output.say_json({"ok": not problems, "findings": [each._asdict() for each in findings]})
    elif findings:
        output.say_table(findings, ("ARTIFACT", "STATUS", "DETAIL"))
    else:
        output.say(f"Audited {len(lock.pins)}: nothing is withdrawn, altered or outdated.")
    if problems:
        raise Failure(f"the audit found {problems} problem{'' if problems == 1 else 's'}")


def _on_disk(project: Project, reference: Reference, pin: Pin) -> Iterator[Finding]:
    found = handler_for(pin.kind).digests_on_disk(project, reference)
    if not found:
        yield Finding(str(reference), "missing", "`ggui install` restores it")
    elif differing := [n for n in pin.installed | found if found.get(n) != pin.installed.get(n)]:
        detail = ", ".join(
            f"{n} {'differs' if n in pin.installed else 'is extra'}" for n in differing
        )
        yield Finding(str(reference), "altered", detail)


def _at_registry(
    client: Client, project: Project, kind: str, reference: Reference, pin: Pin | None
) -> Iterator[Finding]:
    name = str(reference)
    try:
        answer = lookup.fetch(client, reference)
        if answer.status == 410:
            status = "quarantined" if answer.body.get("quarantined") else "yanked"
            yield Finding(name, status, str(answer.body.get("yankReason", "")))
        else:
            read = shaped(VersionRead, answer.body)
            if pin and _differs(read, pin):
                yield Finding(
                    name, "changed", "the registry now has other content for this version"
                )
            elif handler_for(kind).differs_from(project, reference, read):
                yield Finding(name, "altered", "its types are not those at the registry")
            if read.deprecated:
                yield Finding(name, "deprecated", read.deprecated)
        latest = lookup.latest_version(lookup.list_versions(client, reference, kind, "info"))
    except Failure as error:
        yield Finding(name, "unchecked", str(error))
        return
    if latest and precedence(latest) > precedence(str(reference.version)):
        yield Finding(name, "outdated", f"the latest is {latest}")


def _differs(read: VersionRead, pin: Pin) -> bool:
    there = (manifest_digest(read.manifest), read.bundle_sri)
    return there != (pin.digests.get(filenames.MANIFEST), pin.digests.get(filenames.BUNDLE))
