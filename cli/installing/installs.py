"""`install` and `uninstall`, of one artifact or of all that ggui.lock lists."""

from collections.abc import Sequence

from cli import output
from cli.errors import Failure
from cli.installing.dependencies import gadget_steps
from cli.installing.lockfile import LOCK_NAME, Lockfile
from cli.installing.needs import Need, needs_in, warn_of_unmet_needs
from cli.installing.steps import Step, client_for, prepare
from cli.kind_names import INSTALLABLE
from cli.kinds import handler_for
from cli.local.project import CONFIG_NAME, Project
from cli.references import Reference, Wanted
from cli.remote.connection import Connection, registry_url
from cli.remote.lookup import require_kind, resolve
from cli.remote.verifying import Policy, Withdrawn
from cli.spelling import did_you_mean


def install_all(
    connection: Connection,
    kind: str | None,
    wanted: Sequence[Wanted],
    policy: Policy,
    *,
    prompt: bool,
    browser_access: bool,
    with_gadgets: bool = True,
) -> None:
    """All of them, or none. With no kind given, each may be of either."""
    project = Project.require()
    client = connection.for_install(project)
    resolved = dict.fromkeys(resolve(client, request, kind) for request in wanted)
    steps = [prepare(project, client, kind, reference, policy) for kind, reference in resolved]
    if with_gadgets:
        steps += gadget_steps(connection, project, steps, policy)
    for step in steps:
        step.choose(project, prompt=prompt, browser_access=browser_access)
    carry_out(project, steps, policy)


def carry_out(project: Project, steps: Sequence[Step], policy: Policy) -> None:
    lines = []
    with project.editing() as current:
        lock = Lockfile(current.root)
        for step in steps:
            lines.append(_stage_install(step, current, lock, policy))
            lines += _provenance(step)
        lock.stage(current.changes)
    for line in lines:
        output.say(line)
    _caution(current, steps)


def _stage_install(step: Step, project: Project, lock: Lockfile, policy: Policy) -> str:
    changes_access = bool(step.choices.grant) != step.had_browser_access
    if step.reference not in lock.pins or step.replaces or step.choices.settings or changes_access:
        return f"Installed {step.reference} {step.stage(project, lock, policy)}."
    line = _stage_again("Installed", step, project, lock, policy)
    return line or f"{step.reference} is already installed."


def _stage_again(
    verb: str, step: Step, project: Project, lock: Lockfile, policy: Policy
) -> str | None:
    """Stages a version that the lock lists. Gives a line if that changes its files."""
    was_intact, was_in_place = step.is_intact(project), step.is_in_place(project)
    outcome = step.stage(project, lock, policy)
    if was_in_place:
        return None
    if was_intact:
        return f"Mended {step.reference} {outcome}, so that `ggui serve` can render it."
    return f"{verb} {step.reference} {outcome}."


def _provenance(step: Step) -> list[str]:
    lines = []
    signer, trial = step.verified.signer, step.verified.read.trial
    if signer and signer.log_index is None:
        lines.append(f"Signed by {signer}; no transparency log.")
    elif signer:
        lines.append(f"Signed by {signer}; log entry {signer.log_index}.")
    if trial:
        lines.append(f"The registry's trial of it: {trial}")
    return lines


def _caution(project: Project, steps: Sequence[Step]) -> None:
    for step in steps:
        step.caution(project)
    warn_of_unmet_needs(project, [step.reference for step in steps])
    project.warn_if_ggui_cannot_read()


def restore(
    connection: Connection, policy: Policy, *, frozen: bool, with_gadgets: bool = True
) -> None:
    """All is fetched and verified before anything is written."""
    project = Project.require()
    lock = Lockfile(project.root)
    if frozen:
        _require_a_complete_lock(project, lock)
    steps = [_prepare_pinned(connection, project, lock, pinned, policy) for pinned in lock.pins]
    if with_gadgets and not frozen:
        steps += gadget_steps(connection, project, steps, policy, restoring=True)
    for step in steps:
        step.choose(project, prompt=False, browser_access=False)
    with project.editing() as current:
        lock = Lockfile(current.root)
        extras = []
        for step in steps:
            extras += step.extras(current)
        if frozen and extras:
            raise Failure("--frozen: the app and its lock differ. Move these away:", *extras)
        lines = _follow_a_move(connection, current, lock)
        for step in steps:
            if step.needed_by:
                lines += [_stage_install(step, current, lock, policy), *_provenance(step)]
            elif line := _stage_again("Restored", step, current, lock, policy):
                lines.append(line)
        if frozen and lock.has_changed:
            raise Failure(f"--frozen: {LOCK_NAME} would change. Run `ggui install` and review it.")
        lock.stage(current.changes)
    for line in lines:
        output.say(line)
    if current.changes:
        state = "restored what differed"
    elif extras:
        state = "there are extra files"
    else:
        state = "all in place"
    output.say(f"Verified {output.count_of(len(steps), 'artifact')}; {state}.")
    _caution(current, steps)
    for kind, stray in unpinned(current, lock):
        output.warn(f"{stray} is not in {LOCK_NAME}; `ggui {kind} install {stray}` pins it")


def _require_a_complete_lock(project: Project, lock: Lockfile) -> None:
    if not lock.exists:
        raise Failure(f"there is no {LOCK_NAME} in {project.root}, and --frozen needs one")
    strays = [
        f"{stray} is installed but not in {LOCK_NAME}" for _, stray in unpinned(project, lock)
    ]
    if strays:
        raise Failure("--frozen: the app and its lock differ. Install or uninstall these:", *strays)


def _prepare_pinned(
    connection: Connection, project: Project, lock: Lockfile, reference: Reference, policy: Policy
) -> Step:
    pin = lock.pins[reference]
    try:
        return prepare(project, client_for(connection, pin), pin.kind, reference, policy)
    except Withdrawn as failure:
        advice = [f"`ggui update {reference.artifact_id}` moves this app to a good version."]
        if not failure.is_quarantined:
            advice.append("`ggui install --allow-yanked` restores this one all the same.")
        raise Failure(str(failure), *advice) from None


def _follow_a_move(connection: Connection, project: Project, lock: Lockfile) -> list[str]:
    """Each step pins the new registry's URL. ggui.json gets it too, if it named an old one."""
    if not connection.registry:
        return []
    url = connection.open().url
    old = {pin.registry for pin in lock.pins.values()}
    if old <= {url}:
        return []
    named = project.get("registry", str)
    if named and registry_url(named, CONFIG_NAME) in old:
        project.set("registry", url)
    return [f"{url} has all that {LOCK_NAME} lists, and is now this app's registry."]


def uninstall(kind: str, wanted: Reference) -> None:
    uninstall_all(kind, [wanted])


def uninstall_all(kind: str | None, wanted: Sequence[Reference]) -> None:
    """With no kind given, each may be of either."""
    removed: dict[Reference, None] = {}
    absent = []
    with Project.require().editing() as project:
        lock = Lockfile(project.root)
        needs_before = needs_in(project)
        for name in dict.fromkeys(wanted):
            references = _stage_uninstall(project, lock, kind, name)
            if not references:
                absent.append(name)
            removed |= dict.fromkeys(references)
        lock.stage(project.changes)
    for reference in removed:
        output.say(f"Uninstalled {reference}.")
    for name in absent:
        remark = "" if removed else ", so nothing was changed"
        output.say(f"{name} is not installed{remark}.")
        for line in did_you_mean(name.artifact_id, (pinned.artifact_id for pinned in lock.pins)):
            output.note(line)
    warn_of_unmet_needs(project, removed)
    _note_unneeded_gadgets(project, needs_before)


def _stage_uninstall(
    project: Project, lock: Lockfile, kind: str | None, wanted: Reference
) -> list[Reference]:
    kinds = [kind] if kind else INSTALLABLE
    removed = []
    for candidate in kinds:
        removed += handler_for(candidate).uninstall(project, wanted)
        removed += lock.unpin(candidate, wanted)
    if kind and not removed:
        _point_to_other_kind(project, kind, wanted)
    return removed


def _note_unneeded_gadgets(project: Project, needs_before: list[Need]) -> None:
    freed = {need.package for need in needs_before} - {need.package for need in needs_in(project)}
    for gadget in handler_for("gadget").installed(project):
        if gadget.artifact_id in freed:
            output.note(
                f"No blueprint needs {gadget} now. It stays, since agents can use it too; "
                f"`ggui uninstall {gadget.artifact_id}` removes it."
            )


def unpinned(project: Project, lock: Lockfile) -> list[tuple[str, Reference]]:
    """What is installed with no pin, as by ggui's own CLI, each with its kind."""
    strays = []
    for kind in INSTALLABLE:
        for reference in handler_for(kind).installed(project):
            if reference not in lock.pins:
                strays.append((kind, reference))
    return strays


def _point_to_other_kind(project: Project, kind: str, wanted: Reference) -> None:
    for other in INSTALLABLE:
        if any(wanted.includes(present) for present in handler_for(other).installed(project)):
            require_kind(other, kind, wanted, "uninstall")
