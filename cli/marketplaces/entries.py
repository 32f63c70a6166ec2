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
    source: str = "",
) -> list[Outcome]:
    """`passed_over` are the artifacts that this import leaves alone.

    `source` is recorded for each entry that it brings. It is empty if the registry records none.
    """
    route = f"/v1/marketplaces/{marketplace.name}"
    outcomes = _fail_name_clashes(marketplace, outcomes)
    additions, outcomes = _plan_additions(marketplace, outcomes)
    strays = _strays(marketplace, outcomes, passed_over)
    sources = {entry.source for entry in marketplace.entries if entry.source} | {source}
    # An entry with no record may be anyone's, once there are several.
    own_sources = {source} if len(sources) > 1 else {source, ""}
    strays = [entry for entry in strays if entry.source in own_sources]
    stray_outcomes = [_stray_outcome(entry, prune=prune, dry_run=dry_run) for entry in strays]
    if dry_run:
        return outcomes + stray_outcomes
    removals = [entry.artifact_id for entry in strays] if prune else []
    changes: JsonObject = {"add": additions, "remove": removals}
    if options is not None and options != marketplace.options:
        changes["options"] = options
    has_published = any(outcome.status == "published" for outcome in outcomes)
    recorded = {entry.artifact_id for entry in marketplace.entries if entry.source == source}
    brought = {outcome.artifact_id for outcome in outcomes if outcome.status != "failed"}
    if source and brought - recorded:
        changes["sources"] = dict.fromkeys(sorted(brought - recorded), source)
    if additions or removals or changes.keys() & {"options", "sources"} or has_published:
        _edit(client, f"{route}/entries", changes)
    updated = shaped(Marketplace, client.call("GET", route))
    return _with_what_is_served(updated, outcomes) + stray_outcomes


def _by_artifact_id(marketplace: Marketplace) -> dict[str, MarketplaceEntry]:
    return {entry.artifact_id: entry for entry in marketplace.entries}


def _fail_name_clashes(marketplace: Marketplace, outcomes: list[Outcome]) -> list[Outcome]:
    """A new entry cannot take the name that another artifact of its kind has there."""
    entries = _by_artifact_id(marketplace)
    holders = {(entry.kind, entry.name.lower()): entry.artifact_id for entry in marketplace.entries}
    checked = []
    for outcome in outcomes:
        holder = holders.get((outcome.kind, outcome.name.lower()))
        if holder and outcome.artifact_id not in entries:
            detail = f"{holder} has its name in {marketplace.name}"
            outcome = outcome._replace(status="failed", detail=detail)
        checked.append(outcome)
    return checked


def _plan_additions(
    marketplace: Marketplace, outcomes: list[Outcome]
) -> tuple[list[JsonObject], list[Outcome]]:
    """The entries to add or pin anew, and the outcomes with a note on each pin that ends."""
    entries = _by_artifact_id(marketplace)
    additions = []
    noted = []
    for outcome in outcomes:
        if outcome.status in _TO_SERVE:
            entry = entries.get(outcome.artifact_id)
            pin = _pin_for(outcome, entry)
            if not entry or entry.pinned != pin:
                addition = {"artifactId": outcome.artifact_id}
                if pin:
                    addition["version"] = pin
                additions.append(addition)
            if entry and entry.pinned not in ("", pin):
                outcome = outcome.noting(f"no longer pinned to {entry.pinned}")
        noted.append(outcome)
    return additions, noted


def _strays(
    marketplace: Marketplace, outcomes: list[Outcome], passed_over: Collection[str]
) -> list[MarketplaceEntry]:
    """The marketplace's entries that the source does not list."""
    listed = {outcome.artifact_id for outcome in outcomes} | set(passed_over)
    entries = _by_artifact_id(marketplace).values()
    return [entry for entry in entries if entry.artifact_id not in listed]


def _stray_outcome(entry: MarketplaceEntry, *, prune: bool, dry_run: bool) -> Outcome:
    if not prune:
        detail = "not in the source; --prune removes it"
        return Outcome(entry.name, "kept", entry.artifact_id, entry.version, detail)
    status = "would remove" if dry_run else "removed"
    return Outcome(entry.name, status, entry.artifact_id, entry.version)


def _edit(client: Client, route: str, changes: JsonObject) -> None:
    try:
        edited = client.call("POST", route, changes)
    except Refused as refusal:
        if refusal.code != Code.SCOPE_FORBIDDEN or "options" not in changes:
            raise
        # A CI job that may not change the options may still submit its versions for review.
        output.warn(refusal)
        del changes["options"]
        edited = client.call("POST", route, changes)
    for warning in shaped(Marketplace, edited).warnings:
        output.warn(warning)


def _pin_for(outcome: Outcome, entry: MarketplaceEntry | None) -> str:
    """An import pins only a prerelease that a stable version hides, and keeps a person's pins."""

    def is_hidden(version: str) -> bool:
        return outcome.has_stable and is_prerelease(version)

    if entry and entry.pinned and not is_hidden(entry.pinned):
        return entry.pinned
    return outcome.version if is_hidden(outcome.version) else ""


def _with_what_is_served(marketplace: Marketplace, outcomes: list[Outcome]) -> list[Outcome]:
    entries = _by_artifact_id(marketplace)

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
