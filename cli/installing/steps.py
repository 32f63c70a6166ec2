"""One version on its way into the app: fetched, verified, and then staged with the others."""

from dataclasses import dataclass, field

from cli import output
from cli.installing.lockfile import LOCK_NAME, Lockfile, Pin
from cli.kinds import handler_for
from cli.kinds.base import Choices, Handler
from cli.local.project import Project
from cli.references import Reference
from cli.remote.client import Client
from cli.remote.connection import IF_IT_HAS_MOVED, Connection, registry_url
from cli.remote.verifying import Policy, Verified, fetch_verified


@dataclass
class Step:
    client: Client
    verified: Verified
    had_browser_access: bool
    choices: Choices = field(default_factory=Choices)
    replaces: Reference | None = None  # for a kind whose versions stand side by side
    needed_by: Reference | None = None  # the blueprint that brings it, if nobody asked for it

    @property
    def reference(self) -> Reference:
        return self.verified.reference

    @property
    def handler(self) -> Handler:
        return handler_for(self.verified.manifest.kind)

    def choose(self, project: Project, *, prompt: bool, browser_access: bool) -> None:
        self.choices = self.handler.choose(
            project,
            self.client,
            self.verified,
            prompt=prompt,
            browser_access=browser_access or self.had_browser_access,
        )

    def stage(self, project: Project, lock: Lockfile, policy: Policy) -> str:
        """Says where it goes, what it replaces, and who needs it."""
        verified, handler = self.verified, self.handler
        lock.check(verified, policy)  # again, as another install may have come between
        if self.replaces:
            handler.uninstall(project, self.replaces)
            lock.unpin(handler.kind, self.replaces)
        outcome = handler.install(project, verified, self.choices)
        if handler.one_version_at_a_time:
            lock.unpin(handler.kind, self.reference.at(None))
        expected = handler.expected_digests(verified)
        lock.pin(verified, expected, browser_access=bool(self.choices.grant))
        if self.replaces:
            outcome += f", replacing {self.replaces.version}"
        if self.needed_by:
            outcome += f", since {self.needed_by} needs it"
        return outcome

    def is_intact(self, project: Project) -> bool:
        """Whether it is installed and unaltered, though it may need mending."""
        if self.handler.differs_from(project, self.reference, self.verified.read):
            return False
        on_disk = self.handler.digests_on_disk(project, self.reference)
        expected = self.handler.expected_digests(self.verified)
        return all(on_disk.get(name) == digest for name, digest in expected.items())

    def is_in_place(self, project: Project) -> bool:
        return self.is_intact(project) and not self.handler.needs_mending(project, self.reference)

    def extras(self, project: Project) -> list[str]:
        paths = self.handler.extra_files(project, self.verified)
        return [f"{path} is no part of {self.reference}" for path in paths]

    def caution(self, project: Project) -> None:
        cautions = self.handler.cautions(project, self.verified, self.choices)
        read = self.verified.read
        if read.deprecated:
            cautions.append(f"{self.reference} is deprecated: {read.deprecated}")
        if read.trial and read.trial.outcome == "fails":
            cautions.append(f"{self.reference} fails in ggui's host: {read.trial.cause}")
        for warning in cautions + self.extras(project):
            output.warn(warning)


def prepare(project: Project, client: Client, kind: str, wanted: Reference, policy: Policy) -> Step:
    lock = Lockfile(project.root)
    with output.progress(f"Fetching and verifying {wanted}"):
        verified = fetch_verified(client, kind, wanted, policy)
    lock.check(verified, policy)
    pin = lock.pins.get(verified.reference)
    return Step(client, verified, had_browser_access=bool(pin and pin.browser_access))


def client_for(connection: Connection, pin: Pin) -> Client:
    if connection.registry:
        return connection.open()
    client = connection.to(registry_url(pin.registry, f"a registry in {LOCK_NAME}"))
    client.hints = [IF_IT_HAS_MOVED]
    return client
