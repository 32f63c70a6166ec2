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
    fields = ("name", "status", "artifactId", "version", "detail")
    entries = [dict(zip(fields, each, strict=False)) for each in outcomes]
    body = {"url": marketplace.url, "visibility": marketplace.visibility, "entries": entries}
    headings = ("ENTRY", "VERSION", "OUTCOME", "DETAIL")
    output.say_listing(body if as_json else None, _rows(outcomes), headings, "entries")
    counts = Counter(outcome.status for outcome in outcomes)
    end = (
        "This was a dry run: nothing was signed or changed."
        if dry_run
        else f"It is at {marketplace.url}"
    )
    output.note(f"{', '.join(f'{n} {status}' for status, n in counts.items())}. {end}")
    if counts["failed"]:
        raise Failure(f"{counts['failed']} of {len(outcomes)} entries failed")


def _rows(outcomes: list[Outcome]) -> list[tuple[str, ...]]:
    alike: dict[str, list[Outcome]] = defaultdict(list)
    for each in (each for each in outcomes if each.status == "failed"):
        alike[re.sub(r"\S*[/\d]\S*", "…", each.detail)].append(each)  # less paths and versions
    groups = [group for group in alike.values() if len(group) > _MOST_ALIKE]
    grouped = {each for group in groups for each in group}
    rows: list[tuple[str, ...]] = [
        (e.name, e.version, e.status, e.detail) for e in outcomes if e not in grouped
    ]
    for first, *rest in groups:
        others = ", ".join(each.name for each in rest[:5])
        others += " and more; --json lists all" if rest[5:] else ""
        rows.append(
            (
                f"{first.name} and {len(rest)} more",
                "",
                "failed",
                f"{first.detail} Likewise {others}",
            )
        )
    return rows
