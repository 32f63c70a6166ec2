"""`install` and `uninstall`."""

from cli import output
from cli.connection import Connection
from cli.kinds import INSTALLABLE, handler_for
from cli.lookup import require_kind
from cli.project import Project
from cli.references import Reference
from cli.verifying import Policy, fetch_verified


def install(
    connection: Connection, kind: str, wanted: Reference, policy: Policy, *, prompt: bool
) -> None:
    project, handler = Project.require(), handler_for(kind)
    client = connection.for_install(project)
    with output.progress(f"Fetching and verifying {wanted}"):
        verified = fetch_verified(client, kind, wanted, policy)
    answers = handler.ask(project, verified) if prompt else {}
    with project.editing() as current:
        outcome = handler.install(current, verified, answers)
    if current.changes:
        output.say(f"Installed {verified.reference} {outcome}.")
    else:
        output.say(f"{verified.reference} is already installed.")
    if verified.signer:
        output.say(f"Signed by the author key {verified.signer.identity}.")
    for warning in handler.cautions(current, verified):
        output.warn(warning)


def uninstall(kind: str, wanted: Reference) -> None:
    with Project.require().editing() as project:
        removed = handler_for(kind).uninstall(project, wanted)
        if not removed:
            _point_to_other_kind(project, kind, wanted)
    for reference in removed:
        output.say(f"Uninstalled {reference}.")
    if not removed:
        output.say(f"{wanted} is not installed, so nothing was changed.")


def _point_to_other_kind(project: Project, kind: str, wanted: Reference) -> None:
    for other in INSTALLABLE:
        if any(wanted.includes(each) for each in handler_for(other).installed(project)):
            require_kind(other, kind, wanted, "uninstall")
