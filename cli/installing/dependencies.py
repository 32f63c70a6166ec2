"""Finds the gadgets that blueprints need, to install with them."""

from collections.abc import Sequence

from cli import output
from cli.errors import Failure
from cli.installing.lockfile import Lockfile
from cli.installing.steps import Step, client_for, prepare
from cli.kinds import handler_for
from cli.kinds.gadget import exports_by_package
from cli.local.project import CONFIG_NAME, Project
from cli.references import Reference
from cli.remote import lookup
from cli.remote.answers import VersionRead, shaped
from cli.remote.client import Client, Unreachable
from cli.remote.connection import Connection
from cli.remote.verifying import Policy
from conformance.manifests.gadget import export_names_in

_MOST_VERSIONS_READ = 20
_WITHOUT_IT = "`--no-deps` goes ahead without it, though the blueprint cannot render that way."


class _Unavailable(Failure):
    """No good version of a gadget can be had."""


def gadget_steps(
    connection: Connection,
    project: Project,
    steps: Sequence[Step],
    policy: Policy,
    *,
    restoring: bool = False,
) -> list[Step]:
    """For each gadget that `steps` need and the app lacks. A restore does without those it cannot
    have, since the lock may have been made with --no-deps."""
    coming = {step.reference.artifact_id for step in steps}
    installed = exports_by_package(project)
    added = []
    for package, dependents in _dependents_by_package(steps).items():
        if package in coming:
            continue
        try:
            if package not in installed:
                added.append(_bring(project, package, dependents, policy))
            elif not restoring:
                _keep(connection, project, package, dependents[0])
        except _Unavailable as failure:
            headline = f"{dependents[0].reference} needs the gadget {package}, but {failure}"
            if not restoring:
                raise Failure(
                    f"{headline}. Nothing was installed.", *failure.details, _WITHOUT_IT
                ) from None
            output.warn(headline, failure.details)
    return added


def _dependents_by_package(steps: Sequence[Step]) -> dict[str, list[Step]]:
    dependents: dict[str, list[Step]] = {}
    for step in steps:
        for package in step.handler.gadgets_needed(step.verified):
            dependents.setdefault(package, []).append(step)
    return dependents


def _keep(connection: Connection, project: Project, package: str, dependent: Step) -> None:
    pins = Lockfile(project.root).pins
    name = package
    for present in handler_for("gadget").installed(project):
        if present.artifact_id != package:
            continue
        name = str(present)
        if present not in pins:
            continue
        try:
            answer = client_for(connection, pins[present]).send("GET", present.route)
        except Unreachable:
            continue  # it came from another registry, which this install can do without
        if answer.status == 410:
            raise _Unavailable(
                lookup.withdrawal_news(present, answer),
                f"`ggui update {package}` moves this app to a good version, if there is one.",
            )
    output.note(f"Keeping the installed {name}, which {dependent.reference} needs.")


def _bring(project: Project, package: str, dependents: list[Step], policy: Policy) -> Step:
    try:
        gadget = Reference.parse(package)
    except ValueError:
        advice = f"Add its entry to app.gadgets in {CONFIG_NAME} yourself."
        raise _Unavailable("that is no name in a registry", advice) from None
    exports: set[str] = set()
    for dependent in dependents:
        exports.update(dependent.handler.gadgets_needed(dependent.verified)[package])
    client = dependents[0].client
    locked = [pinned for pinned in Lockfile(project.root).pins if gadget.includes(pinned)]
    wanted = locked[0] if locked else _latest_with(exports, client, gadget)
    step = prepare(project, client, "gadget", wanted, policy)
    step.needed_by = dependents[0].reference
    return step


def _latest_with(exports: set[str], client: Client, gadget: Reference) -> Reference:
    """A contract names no version, and the latest may have dropped an export that it uses."""
    try:
        rows = lookup.list_versions(client, gadget, "gadget", "install")
    except lookup.NotFound as failure:
        elsewhere = f"If it is elsewhere, first run `ggui install {gadget} --registry URL`."
        raise _Unavailable(str(failure), *failure.details, elsewhere) from None
    except lookup.WrongKind:
        raise _Unavailable(f"{client.url} has another kind of artifact by that name") from None
    if not lookup.latest_version(rows):
        reasons = [f"{row.version}: {row.yank_reason}" for row in rows[:5] if row.yank_reason]
        raise _Unavailable(f"every version of it has been {lookup.how_withdrawn(rows)}", *reasons)
    for _ in range(_MOST_VERSIONS_READ):
        version = lookup.latest_version(rows)
        if version is None:
            break
        read = shaped(VersionRead, lookup.fetch(client, gadget.at(version)).body)
        if exports <= set(export_names_in(read.manifest)):
            return gadget.at(version)
        rows = [row for row in rows if row.version != version]
    raise _Unavailable(
        f"no recent version of it exports {', '.join(sorted(exports))}",
        f"If an older one does, name it too: {gadget}@VERSION.",
    )
