"""What an import says of each entry."""

import re
from collections import Counter, defaultdict

from cli import output
from cli.errors import Failure
from cli.marketplaces.syncing import Outcome
from cli.remote.answers import Marketplace

_MOST_ALIKE = 3


def report_import(
    marketplace: Marketplace, outcomes: list[Outcome], *, as_json: bool, dry_run: bool
) -> None:
    _say_table(marketplace, outcomes, as_json=as_json)
    counts = Counter(outcome.status for outcome in outcomes)
    tally = ", ".join(f"{count} {status}" for status, count in counts.items())
    if dry_run:
        output.note(f"{tally}. This was a dry run: nothing was signed or changed.")
    else:
        output.note(f"{tally}. It is at {marketplace.url}")
    if counts["failed"]:
        raise Failure(f"{counts['failed']} of {len(outcomes)} entries failed")


def report_stopped_import(
    marketplace: Marketplace, outcomes: list[Outcome], *, as_json: bool
) -> None:
    _say_table(marketplace, outcomes, as_json=as_json)
    output.note(
        f"The import stopped after these, and {marketplace.name} may not list the new ones. "
        "Run it again: it skips what is done."
    )


def _say_table(marketplace: Marketplace, outcomes: list[Outcome], *, as_json: bool) -> None:
    entries = [
        {
            "name": outcome.name,
            "status": outcome.status,
            "artifactId": outcome.artifact_id,
            "version": outcome.version,
            "detail": outcome.detail,
        }
        for outcome in outcomes
    ]
    body = {"url": marketplace.url, "visibility": marketplace.visibility, "entries": entries}
    headings = ("ENTRY", "VERSION", "OUTCOME", "DETAIL")
    output.say_listing(body if as_json else None, _rows(outcomes), headings, "entries")


def _rows(outcomes: list[Outcome]) -> list[tuple[str, ...]]:
    groups = _groups_of_similar_failures(outcomes)
    grouped: set[Outcome] = set()
    for group in groups:
        grouped.update(group)
    rows: list[tuple[str, ...]] = [
        (outcome.name, outcome.version, outcome.status, outcome.detail)
        for outcome in outcomes
        if outcome not in grouped
    ]
    for first, *rest in groups:
        others = ", ".join(outcome.name for outcome in rest[:5])
        if len(rest) > 5:
            others += " and more; --json lists all"
        name = f"{first.name} and {len(rest)} more"
        rows.append((name, "", "failed", f"{first.detail} Likewise {others}"))
    return rows


def _groups_of_similar_failures(outcomes: list[Outcome]) -> list[list[Outcome]]:
    """Failures are similar if their messages differ only in paths and versions."""
    by_message: dict[str, list[Outcome]] = defaultdict(list)
    for outcome in outcomes:
        if outcome.status == "failed":
            message = re.sub(r"\S*[/\d]\S*", "…", outcome.detail)
            by_message[message].append(outcome)
    return [group for group in by_message.values() if len(group) > _MOST_ALIKE]
