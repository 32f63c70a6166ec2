"""`update`: moves what is installed to later versions, and off those that are withdrawn."""

from collections.abc import Sequence

from cli import output
from cli.errors import Failure
from cli.installing.dependencies import gadget_steps
from cli.installing.installs import carry_out, unpinned
from cli.installing.lockfile import Lockfile
from cli.installing.steps import Step, client_for, prepare
from cli.local.project import Project
from cli.references import Reference, Wanted
from cli.remote import lookup
from cli.remote.answers import VersionRow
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
    with_gadgets: bool = True,
    dry_run: bool = False,
) -> None:
    project = Project.require()
    lock = Lockfile(project.root)
    kinds: dict[Reference, str] = {reference: pin.kind for reference, pin in lock.pins.items()}
    kinds |= {reference: kind for kind, reference in unpinned(project, lock)}
    chosen = _named(names, list(kinds))
    highest = _highest_of_each_line(chosen, to_latest)
    moves: dict[Reference, Step] = {}
    for present in chosen:
        pin = lock.pins.get(present)
        client = client_for(connection, pin) if pin else connection.for_install(project)
        rows = lookup.list_versions(client, present, kinds[present], "install")
        target = _target_version(rows, present, is_highest=present in highest, to_latest=to_latest)
        if not target:
            continue
        step = prepare(project, client, kinds[present], present.at(target), policy)
        step.had_browser_access = bool(pin and pin.browser_access)
        if pin and not step.handler.one_version_at_a_time:
            on_disk = step.handler.digests_on_disk(project, present)
            # One that was edited, or might have been, stays. The install warns that it is there.
            if not on_disk or on_disk == pin.installed:
                step.replaces = present
        moves[present] = step
    if not moves:
        output.say("There is nothing to update.")
        return
    steps = list(moves.values())
    gadgets = gadget_steps(connection, project, steps, policy) if with_gadgets else []
    if dry_run:
        _say_plan(moves, gadgets)
        return
    for step in steps + gadgets:
        step.choose(project, prompt=prompt, browser_access=False)
    carry_out(project, steps + gadgets, policy)


def _target_version(
    rows: list[VersionRow], present: Reference, *, is_highest: bool, to_latest: bool
) -> str | None:
    is_yanked = any(row.yanked and row.version == present.version for row in rows)
    if not is_yanked and not is_highest:
        return None
    later = _later_version(rows, present, to_latest)
    if is_yanked and not later:
        return _earlier_good_version(rows, present, to_latest)
    return later


def _named(names: Sequence[Reference], installed: list[Reference]) -> list[Reference]:
    """All of them, if no name is given."""
    if not names:
        return sorted(installed, key=str)
    chosen: set[Reference] = set()
    for name in names:
        matching = [present for present in installed if name.includes(present)]
        if not matching:
            advice = did_you_mean(name.artifact_id, (present.artifact_id for present in installed))
            raise Failure(f"{name} is not installed", *advice)
        chosen.update(matching)
    return sorted(chosen, key=str)


def _highest_of_each_line(installed: list[Reference], to_latest: bool) -> list[Reference]:
    """An app can hold several versions of a blueprint, and the lower ones are there on purpose."""
    highest = {}
    for reference in sorted(installed, key=lambda present: precedence(str(present.version))):
        major = None if to_latest else precedence(str(reference.version)).major
        highest[reference.artifact_id, major] = reference
    return list(highest.values())


def _later_version(rows: list[VersionRow], present: Reference, to_latest: bool) -> str | None:
    version, artifact = str(present.version), present.at(None)
    later = f">{without_build(version)}"
    newest = lookup.highest_within(rows, Wanted(artifact, later))
    if to_latest:
        return newest
    same_major = f"{later} <{precedence(version).major + 1}.0.0"
    nearest = lookup.highest_within(rows, Wanted(artifact, same_major))
    if newest != nearest:
        output.note(f"{present.at(newest)} is a new major version; --latest takes it.")
    return nearest


def _earlier_good_version(rows: list[VersionRow], yanked: Reference, to_latest: bool) -> str | None:
    version = precedence(str(yanked.version))
    how = lookup.how_withdrawn([row for row in rows if row.version == yanked.version])
    earlier = [row for row in rows if precedence(row.version) <= version]
    same_major = [row for row in earlier if precedence(row.version).major == version.major]
    if good := lookup.latest_version(earlier if to_latest else same_major):
        output.note(f"{yanked} has been {how}, and {good} is the last good version before it.")
        return good
    advice = [f"`ggui uninstall {yanked}` removes it."]
    if other := lookup.latest_version(rows):
        advice.insert(0, f"`ggui install {yanked.at(other)}` takes the latest good one.")
    output.warn(f"{yanked} has been {how}, and there is no later version to take", advice)
    return None


def _say_plan(moves: dict[Reference, Step], gadgets: list[Step]) -> None:
    for present, step in moves.items():
        output.say(f"Would install {step.reference} in place of {present.version}.")
    for step in gadgets:
        output.say(f"Would install {step.reference}, since {step.needed_by} needs it.")
    output.say("This was a dry run: each was verified, and nothing was changed.")
