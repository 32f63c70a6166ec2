"""The verbs with which an owner decides what a marketplace's users get."""

import re
from typing import TYPE_CHECKING

import rich_click as click

from cli import output
from cli.commands.marketplaces import check_marketplace_name, name_argument
from cli.commands.options import connected, example, flag, json_flag, reference_argument
from cli.errors import Failure

if TYPE_CHECKING:
    from cli.references import Reference
    from cli.remote.answers import Marketplace
    from cli.remote.connection import Connection

_UNITS = {"w": 604800, "d": 86400, "h": 3600, "m": 60, "s": 1}


def _seconds(context: click.Context, parameter: click.Parameter, text: str | None) -> int | None:
    if text is None:
        return None
    if text == "0":
        return 0
    match = re.fullmatch("([0-9]{1,8})([wdhms])", text)
    if not match:
        raise click.BadParameter("it must be a time such as 3d, 12h or 30m; or 0 for none")
    count, unit = match.groups()
    return int(count) * _UNITS[unit]


def _spell_duration(seconds: int) -> str:
    """Use the largest unit that divides it exactly."""
    unit = next(unit for unit, length in _UNITS.items() if seconds % length == 0)
    return f"{seconds // _UNITS[unit]}{unit}"


@click.command("set", epilog=example("ggui marketplace set team --review --min-age 3d"))
@name_argument
@click.option("--review/--no-review", default=None, help="Hold new versions for an owner.")
@click.option("--min-age", callback=_seconds, metavar="TIME", help="Serve them once this old.")
@click.option(
    "--hold", type=click.Choice(["all", "risky"]), help="risky: prose alone needs no owner."
)
@click.option(
    "--remove-deleted/--keep-deleted",
    default=None,
    help="Have Claude Code uninstall a plugin that leaves the list.",
)
@connected
def set_rules(
    connection: "Connection",
    name: str,
    review: bool | None,
    min_age: int | None,
    hold: str | None = None,
    remove_deleted: bool | None = None,
) -> None:
    """Set its rules: which new versions wait, and whether clients uninstall what leaves."""
    from cli.remote.answers import Marketplace, shaped

    rules: dict[str, bool | int | str] = {}
    if review is not None:
        rules["review"] = review
    if min_age is not None:
        rules["minAgeSeconds"] = min_age
    if hold:
        rules["hold"] = hold
    if remove_deleted is not None:
        rules["removeDeleted"] = remove_deleted
    if not rules:
        raise click.UsageError("give --review, --no-review, --min-age, --hold or --remove-deleted")
    client = connection.open_with_credential()
    route = f"/v1/marketplaces/{name}"
    before = shaped(Marketplace, client.call("GET", route))
    after = shaped(Marketplace, client.call("PATCH", route, rules))
    was_waiting = set()
    for entry in before.entries:
        was_waiting |= {(entry.artifact_id, version) for version in entry.waiting}
    for entry in after.entries:
        if (entry.artifact_id, entry.version) in was_waiting:
            output.warn(f"{entry.artifact_id}@{entry.version} was waiting, and is now served")
    output.say(f"{name} serves a new version {_when_served(after)}.")
    if after.remove_deleted:
        output.say("Claude Code uninstalls a plugin that leaves its list.")
    if remove_deleted:
        output.warn("`marketplace verify` of 0.2.0 and earlier takes that setting for a change")
    if review is False and after.min_age_seconds:
        output.note("To serve it at once, give --min-age 0 too.")
    if hold and not (after.review or after.min_age_seconds):
        output.note("--hold has an effect only with --review or --min-age.")


def _when_served(marketplace: "Marketplace") -> str:
    if not (marketplace.review or marketplace.min_age_seconds):
        return "at once"
    conditions = []
    if marketplace.hold == "risky":
        conditions.append("it changes only prose, pictures and labels")
    if marketplace.min_age_seconds:
        conditions.append(f"it is {_spell_duration(marketplace.min_age_seconds)} old")
    if not conditions:
        return "once an owner approves it"
    return f"once an owner approves it, or {' and '.join(conditions)}"


@click.command(epilog=example("ggui marketplace pending team"))
@click.argument("name", required=False, callback=check_marketplace_name)
@json_flag
@connected
def pending(connection: "Connection", name: str | None, as_json: bool) -> None:
    """List the versions that are held back, the riskiest first. With no name, all that you own."""
    from cli.remote.answers import WaitingList, shaped

    route = f"/v1/marketplaces/{name}/pending" if name else "/v1/pending"
    body = connection.open_with_credential().call("GET", route)
    rows = [
        (
            f"{waiting.artifact_id}@{waiting.version}",
            waiting.marketplace or name,
            waiting.served_version or "-",
            waiting.published_by,
            waiting.releases_at[:16] or "-",
            waiting.review_url,
            "; ".join(waiting.reasons) or "-",
        )
        for waiting in shaped(WaitingList, body).pending
    ]
    headings = ("VERSION", "IN", "REPLACES", "BY", "OLD ENOUGH (UTC)", "WHAT CHANGED", "WHY")
    output.say_listing(body if as_json else None, rows, headings, "versions waiting")


def _verdict(verb: str, verdict: str, summary: str) -> click.Command:
    @click.command(
        verb, help=summary, epilog=example(f"ggui marketplace {verb} team @acme/review@1.2.0")
    )
    @name_argument
    @reference_argument(needs_version=True)
    @click.option("--reason", default="", help="Its author and the other owners can read it.")
    @connected
    def decide(connection: "Connection", name: str, reference: "Reference", reason: str) -> None:
        from cli.remote.answers import MarketplaceEntry, shaped

        body = {
            "artifactId": reference.artifact_id,
            "version": reference.version,
            "verdict": verdict,
            "reason": reason,
        }
        route = f"/v1/marketplaces/{name}/reviews"
        client = connection.open_with_credential()
        entry = shaped(MarketplaceEntry, client.call("POST", route, body))
        for warning in entry.warnings:
            output.warn(warning)
        served = entry.version or "no version of it"
        output.say(f"{verdict.capitalize()} {reference}. {name} serves {served}.")

    return decide


@click.command(epilog=example("ggui marketplace reset team --yes"))
@name_argument
@flag("--yes", "Ask no question.")
@connected
def reset(connection: "Connection", name: str, yes: bool) -> None:
    """Start a new git history, with no withdrawn file in it."""
    from conformance.marketplaces.client_settings import steps_after_a_reset

    client = connection.open_with_credential()
    question = f"Some users of {name} will have to add it again. Reset it? [y/N]"
    if not yes and output.ask(question).lower() not in ("y", "yes"):
        raise Failure("nothing was reset; --yes resets it with no question")
    url = client.call("POST", f"/v1/marketplaces/{name}/reset").get("url")
    output.say(f"{name} has a new history. Tell its users:")
    for step in steps_after_a_reset(name, str(url)):
        output.say(f"  {step}")
    output.say("Copies that they already have are beyond its reach, so revoke any secret in them.")


COMMANDS = (
    set_rules,
    pending,
    _verdict("approve", "approved", "Let a version that is held back reach its users."),
    _verdict("reject", "rejected", "Keep a version out, however old it gets."),
    reset,
)
