"""`audit`: what is withdrawn, altered or outdated. It changes nothing."""

from collections.abc import Iterator
from typing import NamedTuple

from cli import lookup, output
from cli.answers import VersionRead, shaped
from cli.client import Client
from cli.connection import Connection
from cli.errors import Failure
from cli.installing import client_for, unpinned
from cli.kinds import handler_for
from cli.lockfile import LOCK_NAME, Lockfile, Pin, manifest_digest
from cli.project import Project
from cli.references import Reference
from conformance import filenames
from conformance.names import precedence

HARMLESS = ("outdated", "unlocked")


class Finding(NamedTuple):
    artifact: str
    status: str
    detail: str


def audit(connection: Connection, *, as_json: bool) -> None:
    project = Project.require()
    lock = Lockfile(project.root)
    findings: list[Finding] = []
    for reference, pin in lock.pins.items():
        findings += _on_disk(project, reference, pin)
        findings += _at_registry(client_for(connection, pin), pin.kind, reference, pin)
    strays = unpinned(project, lock)
    for kind, reference in strays:
        findings.append(Finding(str(reference), "unlocked", f"it is not in {LOCK_NAME}"))
        if client := connection.find():
            findings += _at_registry(client, kind, reference, None)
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
    client: Client, kind: str, reference: Reference, pin: Pin | None
) -> Iterator[Finding]:
    name = str(reference)
    try:
        answer = lookup.fetch(client, reference)
        if answer.status == 410:
            status = "quarantined" if answer.body.get("quarantined") else "yanked"
            yield Finding(name, status, str(answer.body.get("yankReason", "")))
        elif pin and _differs(shaped(VersionRead, answer.body), pin):
            yield Finding(name, "changed", "the registry now has other content for this version")
        latest = lookup.latest_version(lookup.list_versions(client, reference, kind, "info"))
    except Failure as error:
        yield Finding(name, "unchecked", str(error))
        return
    if latest and precedence(latest) > precedence(str(reference.version)):
        yield Finding(name, "outdated", f"the latest is {latest}")


def _differs(read: VersionRead, pin: Pin) -> bool:
    there = (manifest_digest(read.manifest), read.bundle_sri)
    return there != (pin.digests.get(filenames.MANIFEST), pin.digests.get(filenames.BUNDLE))
