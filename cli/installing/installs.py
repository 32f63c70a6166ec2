"""`install` and `uninstall`, of one artifact or of all that ggui.lock lists."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from cli import output
from cli.errors import Failure
from cli.installing.lockfile import LOCK_NAME, Lockfile, Pin
from cli.kind_names import INSTALLABLE
from cli.kinds import handler_for
from cli.kinds.base import Choices
from cli.local.project import CONFIG_NAME, Project
from cli.references import Reference, Wanted
from cli.remote.client import Client
from cli.remote.connection import IF_IT_HAS_MOVED, Connection, registry_url
from cli.remote.lookup import require_kind, resolve
from cli.remote.verifying import Policy, Verified, fetch_verified
from cli.spelling import did_you_mean


def install(
    connection: Connection,
    kind: str,
    wanted: Reference,
    policy: Policy,
    *,
    prompt: bool,
    browser_access: bool,
) -> None:
    install_all(
        connection, kind, [Wanted(wanted)], policy, prompt=prompt, browser_access=browser_access
    )


def install_all(
    connection: Connection,
    kind: str | None,
    wanted: Sequence[Wanted],
    policy: Policy,
    *,
    prompt: bool,
    browser_access: bool,
) -> None:
    """All of them, or none. With no kind given, each may be of either."""
    project = Project.require()
    client = connection.for_install(project)
    resolved = dict.fromkeys(resolve(client, each, kind) for each in wanted)
    steps = [prepare(project, client, *each, policy) for each in resolved]
    for step in steps:
        step.choose(project, prompt=prompt, browser_access=browser_access)
    carry_out(project, steps, policy)


def carry_out(project: Project, steps: Sequence["Step"], policy: Policy) -> None:
    with project.editing() as current:
        lock, lines = Lockfile(current.root), []
        for step in steps:
            reference, signer = step.verified.reference, step.verified.signer
            was_there = step.is_in_place(current) and reference in lock.pins
            outcome = step.stage(current, lock, policy)
            is_new = (
                not was_there
                or step.choices.settings
                or bool(step.choices.grant) != step.had_browser_access
            )
            lines.append(
                f"Installed {reference} {outcome}."
                if is_new
                else f"{reference} is already installed."
            )
            if signer:
                log = (
                    "no transparency log"
                    if signer.log_index is None
                    else f"log entry {signer.log_index}"
                )
                lines.append(f"Signed by {signer}; {log}.")
            if trial := step.verified.read.trial:
                lines.append(f"The registry's trial of it: {trial}")
        lock.stage(current.changes)
    for line in lines:
        output.say(line)
    for step in steps:
        step.caution(current)
    current.warn_if_ggui_cannot_read()


def restore(connection: Connection, policy: Policy, *, frozen: bool) -> None:
    """All is fetched and verified before anything is written."""
    project = Project.require()
    lock = Lockfile(project.root)
    if frozen and not lock.exists:
        raise Failure(f"there is no {LOCK_NAME} in {project.root}, and --frozen needs one")
    strays = [f"{each} is installed but not in {LOCK_NAME}" for _, each in unpinned(project, lock)]
    if frozen and strays:
        raise Failure("--frozen: the app and its lock differ. Install or uninstall these:", *strays)
    steps = []
    for reference, pin in lock.pins.items():
        steps.append(prepare(project, client_for(connection, pin), pin.kind, reference, policy))
    for step in steps:
        step.choose(project, prompt=False, browser_access=False)
    with project.editing() as current:
        lock = Lockfile(current.root)
        extras = [line for step in steps for line in step.extras(current)]
        if frozen and extras:
            raise Failure("--frozen: the app and its lock differ. Move these away:", *extras)
        restored = _follow_a_move(connection, current, lock)
        for step in steps:
            was_in_place = step.is_in_place(current)
            outcome = step.stage(current, lock, policy)
            if not was_in_place:
                restored.append(f"Restored {step.verified.reference} {outcome}.")
        if frozen and lock.has_changed:
            raise Failure(f"--frozen: {LOCK_NAME} would change. Run `ggui install` and review it.")
        lock.stage(current.changes)
    count = f"{len(steps)} artifact{'' if len(steps) == 1 else 's'}"
    for line in restored:
        output.say(line)
    untouched = "there are extra files" if extras else "all in place"
    output.say(f"Verified {count}; {'restored what differed' if current.changes else untouched}.")
    for step in steps:
        step.caution(current)
    current.warn_if_ggui_cannot_read()
    for kind, stray in unpinned(current, lock):
        output.warn(f"{stray} is not in {LOCK_NAME}; `ggui {kind} install {stray}` pins it")


def _follow_a_move(connection: Connection, project: Project, lock: Lockfile) -> list[str]:
    """Each step saves its own address. ggui.json's goes along, if it was one of theirs."""
    old = {pin.registry for pin in lock.pins.values()}
    if not connection.registry or not old - {url := connection.open().url}:
        return []
    if (named := project.get("registry", str)) and registry_url(named, CONFIG_NAME) in old:
        project.set("registry", url)
    return [f"{url} has all that {LOCK_NAME} lists, and is now this app's registry."]


def uninstall(kind: str, wanted: Reference) -> None:
    with Project.require().editing() as project:
        lock = Lockfile(project.root)
        removed = dict.fromkeys(
            handler_for(kind).uninstall(project, wanted) + lock.unpin(kind, wanted)
        )
        if not removed:
            _point_to_other_kind(project, kind, wanted)
        lock.stage(project.changes)
    for reference in removed:
        output.say(f"Uninstalled {reference}.")
    if not removed:
        output.say(f"{wanted} is not installed, so nothing was changed.")
        for line in did_you_mean(wanted.artifact_id, (each.artifact_id for each in lock.pins)):
            output.note(line)


def client_for(connection: Connection, pin: Pin) -> Client:
    if connection.registry:
        return connection.open()
    client = connection.to(registry_url(pin.registry, f"a registry in {LOCK_NAME}"))
    client.hints = [IF_IT_HAS_MOVED]
    return client


def unpinned(project: Project, lock: Lockfile) -> list[tuple[str, Reference]]:
    """What is installed with no pin, as by ggui's own CLI, each with its kind."""
    return [
        (kind, reference)
        for kind in INSTALLABLE
        for reference in handler_for(kind).installed(project)
        if reference not in lock.pins
    ]


@dataclass
class Step:
    """One verified version on its way into the app."""

    client: Client
    verified: Verified
    had_browser_access: bool
    choices: Choices = field(default_factory=Choices)
    replaces: Reference | None = None  # for a kind whose versions stand side by side

    def choose(self, project: Project, *, prompt: bool, browser_access: bool) -> None:
        self.choices = handler_for(self.verified.manifest.kind).choose(
            project,
            self.client,
            self.verified,
            prompt=prompt,
            browser_access=browser_access or self.had_browser_access,
        )

    def stage(self, project: Project, lock: Lockfile, policy: Policy) -> str:
        verified, handler = self.verified, handler_for(self.verified.manifest.kind)
        lock.check(verified, policy)  # again, as another install may have come between
        if self.replaces:
            handler.uninstall(project, self.replaces)
            lock.unpin(handler.kind, self.replaces)
        outcome = handler.install(project, verified, self.choices)
        if handler.one_version_at_a_time:
            lock.unpin(handler.kind, verified.reference.at(None))
        expected = handler.expected_digests(verified)
        lock.pin(verified, expected, browser_access=bool(self.choices.grant))
        return f"{outcome}, replacing {self.replaces.version}" if self.replaces else outcome

    def is_in_place(self, project: Project) -> bool:
        handler = handler_for(self.verified.manifest.kind)
        if handler.differs_from(project, self.verified.reference, self.verified.read):
            return False
        found = handler.digests_on_disk(project, self.verified.reference)
        return handler.expected_digests(self.verified).items() <= found.items()

    def extras(self, project: Project) -> list[str]:
        paths = handler_for(self.verified.manifest.kind).extra_files(project, self.verified)
        return [f"{path} is no part of {self.verified.reference}" for path in paths]

    def caution(self, project: Project) -> None:
        handler = handler_for(self.verified.manifest.kind)
        cautions = handler.cautions(project, self.verified, self.choices)
        reference, read = self.verified.reference, self.verified.read
        if read.deprecated:
            cautions.append(f"{reference} is deprecated: {read.deprecated}")
        if read.trial and read.trial.outcome == "fails":
            cautions.append(f"{reference} fails in ggui's host: {read.trial.cause}")
        for warning in cautions + self.extras(project):
            output.warn(warning)


def prepare(project: Project, client: Client, kind: str, wanted: Reference, policy: Policy) -> Step:
    lock = Lockfile(project.root)
    with output.progress(f"Fetching and verifying {wanted}"):
        verified = fetch_verified(client, kind, wanted, policy)
    lock.check(verified, policy)
    pin = lock.pins.get(verified.reference)
    return Step(client, verified, had_browser_access=bool(pin and pin.browser_access))


def _point_to_other_kind(project: Project, kind: str, wanted: Reference) -> None:
    for other in INSTALLABLE:
        if any(wanted.includes(each) for each in handler_for(other).installed(project)):
            require_kind(other, kind, wanted, "uninstall")
