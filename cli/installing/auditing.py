"""`list` and `audit`: what is installed, and what is amiss with it. They change nothing."""

from collections.abc import Iterator
from operator import itemgetter
from typing import NamedTuple

from cli import output
from cli.errors import Failure
from cli.installing.installs import unpinned
from cli.installing.lockfile import LOCK_NAME, Lockfile, Pin, manifest_digest
from cli.installing.needs import Need, dependents_of, needs_in
from cli.installing.steps import client_for
from cli.kinds import handler_for
from cli.local.project import Project
from cli.references import Reference
from cli.remote import lookup
from cli.remote.answers import VersionRead, shaped
from cli.remote.client import Client
from cli.remote.connection import Connection
from conformance import filenames
from conformance.jsontext import JsonObject
from conformance.names import precedence

HARMLESS = ("outdated", "unlocked", "deprecated", "needs-mending")


class AuditResult(NamedTuple):
    artifact: str
    status: str
    detail: str


def list_installed(*, as_json: bool) -> None:
    project = Project.require()
    lock = Lockfile(project.root)
    needs = needs_in(project)

    def describe(reference: Reference, kind: str, status: str, registry: str) -> JsonObject:
        return {
            "artifactId": reference.artifact_id,
            "version": reference.version,
            "kind": kind,
            "status": status,
            "registry": registry,
            "needs": [need.package for need in needs if need.dependent == reference],
            "neededBy": dependents_of(reference, needs),
        }

    artifacts = []
    for reference, pin in lock.pins.items():
        findings = _on_disk(project, reference, pin, needs)
        status = findings[0].status if findings else "ok"
        artifacts.append(describe(reference, pin.kind, status, pin.registry))
    for kind, reference in unpinned(project, lock):
        artifacts.append(describe(reference, kind, "unlocked", ""))
    artifacts.sort(key=itemgetter("artifactId", "version"))
    if as_json:
        output.say_json({"artifacts": artifacts})
        return
    headings = ("NAME", "VERSION", "KIND", "ON DISK", "REGISTRY", "NEEDED BY")
    output.say_listing(None, list(map(_as_row, artifacts)), headings, "installed artifacts")
    if artifacts:
        output.note("This asked no registry. `ggui audit` says whether any has been yanked.")


def _as_row(artifact: JsonObject) -> list[str]:
    # People would read "ok" as "not yanked", which only a registry can say.
    on_disk = "intact" if artifact["status"] == "ok" else artifact["status"]
    identity = [artifact["artifactId"], artifact["version"], artifact["kind"]]
    return [*identity, on_disk, artifact["registry"], ", ".join(artifact["neededBy"])]


def audit(connection: Connection, *, as_json: bool) -> None:
    project = Project.require()
    lock = Lockfile(project.root)
    needs = needs_in(project)
    findings: list[AuditResult] = []
    for reference, pin in lock.pins.items():
        own = _on_disk(project, reference, pin, needs)
        own += _at_registry(client_for(connection, pin), project, pin.kind, reference, pin)
        findings += _naming_dependents(own, dependents_of(reference, needs))
    for kind, reference in unpinned(project, lock):
        own = [AuditResult(str(reference), "unlocked", f"it is not in {LOCK_NAME}")]
        own += _reasons_not_to_render(project, kind, reference, needs, f"install {reference}")
        if client := connection.find():
            own += _at_registry(client, project, kind, reference, None)
        findings += _naming_dependents(own, dependents_of(reference, needs))
    problems = sum(finding.status not in HARMLESS for finding in findings)
    if as_json:
        rows = [finding._asdict() for finding in findings]
        output.say_json({"ok": not problems, "findings": rows})
    elif findings:
        output.say_table(findings, ("ARTIFACT", "STATUS", "DETAIL"))
    else:
        output.say(f"Audited {len(lock.pins)}: nothing is withdrawn, altered or outdated.")
    if problems:
        raise Failure(f"the audit found {output.count_of(problems, 'problem')}")


def _naming_dependents(findings: list[AuditResult], dependents: list[str]) -> list[AuditResult]:
    """A gadget's problem is also a problem for each blueprint that needs it."""
    named = []
    for finding in findings:
        if dependents and finding.status not in HARMLESS:
            detail = f"{finding.detail} (needed by {', '.join(dependents)})".lstrip()
            finding = finding._replace(detail=detail)
        named.append(finding)
    return named


def _on_disk(
    project: Project, reference: Reference, pin: Pin, needs: list[Need]
) -> list[AuditResult]:
    handler = handler_for(pin.kind)
    on_disk = handler.digests_on_disk(project, reference)
    if not on_disk:
        return [AuditResult(str(reference), "missing", "`ggui install` restores it")]
    expected = [*pin.installed, *handler.support_files(project, reference)]
    differences = []
    for name in pin.installed | on_disk:
        if on_disk.get(name) != pin.installed.get(name):
            differences.append(f"{name} differs" if name in expected else f"{name} is extra")
    if differences:
        return [AuditResult(str(reference), "altered", ", ".join(differences))]
    return _reasons_not_to_render(project, pin.kind, reference, needs, "install")


def _reasons_not_to_render(
    project: Project, kind: str, reference: Reference, needs: list[Need], mending_command: str
) -> list[AuditResult]:
    # Mending also brings its gadgets, which earlier releases did not.
    if handler_for(kind).needs_mending(project, reference):
        detail = f"its folder needs mending for `ggui serve`; `ggui {mending_command}` does that"
        return [AuditResult(str(reference), "needs-mending", detail)]
    return [
        AuditResult(str(reference), "needs-gadget", f"it {need.shortfall}")
        for need in needs
        if need.dependent == reference and not need.is_met
    ]


def _at_registry(
    client: Client, project: Project, kind: str, reference: Reference, pin: Pin | None
) -> Iterator[AuditResult]:
    name = str(reference)
    try:
        answer = lookup.fetch(client, reference)
        if answer.status == 410:
            status = "quarantined" if answer.body.get("quarantined") else "yanked"
            yield AuditResult(name, status, str(answer.body.get("yankReason", "")))
        else:
            read = shaped(VersionRead, answer.body)
            if pin and _differs(read, pin):
                yield AuditResult(
                    name, "changed", "the registry now has other content for this version"
                )
            elif handler_for(kind).differs_from(project, reference, read):
                yield AuditResult(name, "altered", "its types are not those at the registry")
            if read.deprecated:
                yield AuditResult(name, "deprecated", read.deprecated)
        latest = lookup.latest_version(lookup.list_versions(client, reference, kind, "info"))
    except Failure as error:
        yield AuditResult(name, "unchecked", str(error))
        return
    if latest and precedence(latest) > precedence(str(reference.version)):
        yield AuditResult(name, "outdated", f"the latest is {latest}")


def _differs(read: VersionRead, pin: Pin) -> bool:
    manifest_differs = manifest_digest(read.manifest) != pin.digests.get(filenames.MANIFEST)
    return manifest_differs or read.bundle_sri != pin.digests.get(filenames.BUNDLE)
