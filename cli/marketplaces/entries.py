"""Brings a marketplace's entries into line with what an import has published."""

from collections.abc import Collection

from cli import output
from cli.marketplaces.syncing import Outcome, is_prerelease
from cli.remote.answers import Marketplace, MarketplaceEntry, shaped
from cli.remote.client import Client, Refused
from conformance.errors import Code
from conformance.jsontext import JsonObject

_TO_SERVE = ("published", "unchanged")


def update_entries(
    client: Client,
    marketplace: Marketplace,
    outcomes: list[Outcome],
    *,
    prune: bool,
    passed_over: Collection[str] = (),
    options: JsonObject | None = None,
    dry_run: bool = False,
) -> list[Outcome]:
    """`passed_over` are the artifacts that the source lists and this import leaves alone."""
    route = f"/v1/marketplaces/{marketplace.name}"
    present = {entry.artifact_id: entry for entry in marketplace.entries}
    held = {(entry.kind, entry.name.lower()): entry.artifact_id for entry in marketplace.entries}
    add, checked = [], []
    for outcome in outcomes:
        entry = present.get(outcome.artifact_id)
        if not entry and (holder := held.get((outcome.kind, outcome.name.lower()))):
            outcome = outcome._replace(
                status="failed", detail=f"{holder} has its name in {marketplace.name}"
            )
        if outcome.status in _TO_SERVE:
            pin = _pin_for(outcome, entry)
            if not entry or entry.pinned != pin:
                add.append({"artifactId": outcome.artifact_id} | ({"version": pin} if pin else {}))
            if entry and entry.pinned not in ("", pin):
                outcome = outcome.noting(f"no longer pinned to {entry.pinned}")
        checked.append(outcome)
    listed = {outcome.artifact_id for outcome in outcomes} | {*passed_over}
    strays = [entry for name, entry in present.items() if name not in listed]
    remove = [entry.artifact_id for entry in strays] if prune else []
    status, detail = ("removed", "") if prune else ("kept", "not in the source; --prune removes it")
    status = "would remove" if prune and dry_run else status
    rest = [Outcome(each.name, status, each.artifact_id, each.version, detail) for each in strays]
    if dry_run:
        return checked + rest
    changes: JsonObject = {"add": add, "remove": remove}
    if options is not None and options != marketplace.options:
        changes["options"] = options
    if add or remove or "options" in changes or any(each.status == "published" for each in checked):
        _edit(client, f"{route}/entries", changes)
    return _with_what_is_served(shaped(Marketplace, client.call("GET", route)), checked) + rest


def _edit(client: Client, route: str, changes: JsonObject) -> None:
    try:
        edited = client.call("POST", route, changes)
    except Refused as refusal:
        if refusal.code != Code.SCOPE_FORBIDDEN or changes.pop("options", None) is None:
            raise
        output.warn(refusal)  # a job may still bring its versions up for review
        edited = client.call("POST", route, changes)
    for warning in shaped(Marketplace, edited).warnings:
        output.warn(warning)


def _pin_for(outcome: Outcome, entry: MarketplaceEntry | None) -> str:
    """An import pins only a prerelease that a stable version hides. Other pins are a person's."""

    def is_hidden(version: str) -> bool:
        return outcome.has_stable and is_prerelease(version)

    if entry and entry.pinned and not is_hidden(entry.pinned):
        return entry.pinned
    return outcome.version if is_hidden(outcome.version) else ""


def _with_what_is_served(marketplace: Marketplace, outcomes: list[Outcome]) -> list[Outcome]:
    entries = {entry.artifact_id: entry for entry in marketplace.entries}

    def noted(outcome: Outcome) -> Outcome:
        entry = entries.get(outcome.artifact_id)
        if outcome.status not in _TO_SERVE or not entry or entry.version == outcome.version:
            return outcome
        if outcome.version in entry.waiting:
            return outcome.noting(f"held back; see `ggui marketplace pending {marketplace.name}`")
        if outcome.version in entry.rejected:
            return outcome.noting("an owner has rejected it")
        if not entry.version:
            return outcome.noting("not served: its pin is withdrawn, or another entry has its name")
        cause = f"the entry is pinned to {entry.pinned}" if entry.pinned else "that is the latest"
        return outcome.noting(
            f"{entry.version} is served instead, as {cause}; `ggui marketplace add "
            f"{marketplace.name} {outcome.artifact_id}@{outcome.version}` pins this one"
        )

    return [noted(outcome) for outcome in outcomes]
