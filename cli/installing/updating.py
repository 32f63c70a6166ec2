"""`update`: moves what is installed to later versions."""

from collections.abc import Sequence

from cli import output
from cli.errors import Failure
from cli.installing.installs import Step, carry_out, client_for, prepare, unpinned
from cli.installing.lockfile import Lockfile
from cli.kinds import handler_for
from cli.local.project import Project
from cli.references import Reference, Wanted
from cli.remote import lookup
from cli.remote.connection import Connection
from cli.remote.verifying import Policy
from cli.spelling import did_you_mean
from conformance.names import precedence, without_build


def update(
    connection: Connection,
    names: Sequence[Reference],
    policy: Policy,
    *,
    to_latest: bool,
    prompt: bool,
) -> None:
    project = Project.require()
    lock = Lockfile(project.root)
    kinds = {each: pin.kind for each, pin in lock.pins.items()} | {
        each: kind for kind, each in unpinned(project, lock)
    }
    for name in names:
        if not any(map(name.includes, kinds)):
            advice = did_you_mean(name.artifact_id, (each.artifact_id for each in kinds))
            raise Failure(f"{name} is not installed", *advice)
    chosen = [each for each in kinds if not names or any(name.includes(each) for name in names)]
    found = (
        _step(connection, project, lock, kinds[each], each, policy, to_latest)
        for each in _highest_of_each_line(chosen, to_latest)
    )
    if not (steps := [step for step in found if step]):
        output.say("There is nothing to update.")
        return
    for step in steps:
        step.choose(project, prompt=prompt, browser_access=False)
    carry_out(project, steps, policy)


def _highest_of_each_line(installed: list[Reference], to_latest: bool) -> list[Reference]:
    """An app can hold several versions of a blueprint, and the lower ones are there on purpose."""
    versions = {each: precedence(str(each.version)) for each in installed}
    lines = {
        (each.artifact_id, None if to_latest else versions[each].major): each
        for each in sorted(installed, key=versions.__getitem__)
    }
    return sorted(lines.values(), key=str)


def _step(
    connection: Connection,
    project: Project,
    lock: Lockfile,
    kind: str,
    present: Reference,
    policy: Policy,
    to_latest: bool,
) -> Step | None:
    pin, version = lock.pins.get(present), str(present.version)
    client = client_for(connection, pin) if pin else connection.for_install(project)
    rows = lookup.list_versions(client, present, kind, "install")
    later = f">{without_build(version)}"
    newest, nearest = (
        lookup.highest_within(rows, Wanted(present.at(None), within))
        for within in (later, f"{later} <{precedence(version).major + 1}.0.0")
    )
    if not to_latest and newest != nearest:
        output.note(f"{present.at(newest)} is a new major version; --latest takes it.")
    if not (target := newest if to_latest else nearest):
        if any(row.yanked and row.version == version for row in rows):
            output.warn(f"{present} has been yanked, and there is no later version to take")
        return None
    step, handler = prepare(project, client, kind, present.at(target), policy), handler_for(kind)
    step.had_browser_access = bool(pin and pin.browser_access)
    if not handler.one_version_at_a_time:
        on_disk = handler.digests_on_disk(project, present)
        # One that was edited, or might have been, stays. The install warns that it is there.
        step.replaces = present if pin and on_disk in ({}, pin.installed) else None
    return step
