"""What `info` says of a folder's powers, its flags and its rejections."""

from cli import output
from cli.references import Reference
from cli.remote.answers import Inspected, shaped
from cli.remote.client import Client
from conformance.jsontext import JsonObject


def fetch_powers(client: Client, reference: Reference) -> JsonObject:
    """Empty for a version in quarantine, and from a registry that has no such route."""
    answer = client.send("GET", f"{reference.route}/powers")
    if answer.status in (404, 410):
        return {}
    body = client.accept(answer).body
    return {key: body[key] for key in ("inspected", "powers", "flags", "rejections") if key in body}


def show_powers(body: JsonObject) -> None:
    if not body:
        output.say("This registry does not say what it runs.")
        return
    known = shaped(Inspected, body)
    for rejection in known.rejections:
        lead = f"Rejected in {rejection.marketplace} by {rejection.by} on {rejection.at[:10]}"
        output.say(f"{lead}: {rejection.reason or 'no reason was given'}")
    if not known.inspected:
        output.say("The registry has yet to read what it runs. It may run anything.")
        return
    if known.powers:
        output.say("What it does without asking:")
    else:
        output.say("No powers were found. Its prompts can still ask an agent to run things.")
    for power in known.powers:
        output.say(f"  {power.kind}: {power.when} ({power.path})")
        for line in power.what.split("\n"):
            output.say(f"      {line}")
    if known.flags:
        output.say("Flags:")
    for flag in known.flags:
        output.say(f"  {flag.rule}: {flag.path}:{flag.line}: {flag.text}")
