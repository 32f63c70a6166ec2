"""What differs between two versions, with what a reviewer must not miss first."""

from collections.abc import Iterable
from dataclasses import dataclass
from urllib.parse import urlencode

from django.core.paginator import Paginator
from django.urls import reverse

from conformance.kinds import KINDS, parse_manifest
from conformance.manifests.folder import FolderManifest
from registry.catalog.changed_files import first_look, names_that_differ
from registry.catalog.facts import flag_groups, power_groups
from registry.catalog.highlighting import revealed
from registry.models import Version
from registry.versions.contents import contents_of, demands_of
from registry.versions.differences import Difference

NO_VERSION = "none"  # as the version to compare with
_FILES_ON_A_PAGE = 300
_MOST_ITEMS = 100


@dataclass(frozen=True)
class Concern:
    title: str
    items: list[str]


def comparison(old: Version | None, new: Version, page: str | None = None) -> dict[str, object]:
    """For the template catalog/changes.html. With no old version, all of the new one is new."""
    if new.is_quarantined or (old and old.is_quarantined):
        return {}
    old_files, new_files = contents_of(old) if old else {}, contents_of(new)
    names = names_that_differ(old_files, new_files)
    listed = Paginator(names, _FILES_ON_A_PAGE).get_page(page)
    files, new_hosts = first_look(old_files, new_files, names, list(listed))
    address = f"{reverse('home')}{new.artifact}"
    versions = urlencode({"from": old.number if old else NO_VERSION, "to": new.number})
    context: dict[str, object] = {
        "baseline": old,
        "diffs": files,
        "rows": listed,
        "differing": len(names),
        "not_shown": len(names) - sum(file.is_complete for file in files),
        "diff_url": f"{address}/diff?{versions}",
        "source_url": f"{address}/{new.number}/source",
    }
    by_title: dict[str, list[str]] = {}
    if KINDS[new.artifact.kind].is_folder:
        difference = Difference.between(old, new)
        context |= _of_a_folder(difference)
        if old and difference.powers:
            # A hook's script may import any other.
            by_title["Changed code, which its powers may run"] = difference.changed_code
            prose = difference.changed_prose_with_powers
            by_title["Changed text that a power stands in, or names"] = prose
    else:
        by_title |= changes_of_demands(old, new)
    by_title["New hosts"] = new_hosts
    context["concerns"] = concerns_among(by_title | changes_of_manifest(old, new))
    return context


def _of_a_folder(difference: Difference) -> dict[str, object]:
    old, new = difference.old, difference.new
    return {
        "is_a_folder": True,
        "is_not_inspected": new.inspection is None,
        "baseline_is_not_inspected": old is not None and old.inspection is None,
        "new_facts": power_groups(difference.new_powers, ": new")
        + flag_groups(difference.new_flags),
        # A hook that is removed may have been a guard.
        "lost_facts": power_groups(difference.lost_powers, ": gone"),
    }


def concerns_among(by_title: dict[str, list[str]]) -> list[Concern]:
    concerns = []
    for title, items in by_title.items():
        shown = list(map(revealed, items[:_MOST_ITEMS]))
        if len(items) > _MOST_ITEMS:
            shown.append(f"and {len(items) - _MOST_ITEMS} more")
        if shown:
            concerns.append(Concern(title, shown))
    return concerns


def changes_of_demands(old: Version | None, new: Version) -> dict[str, list[str]]:
    before, after = demands_of(old) if old else {}, demands_of(new)
    by_title = {}
    for label, demands in after.items():
        by_title[f"{label}: new"] = _without(demands, before.get(label, ()))
    for label, demands in before.items():
        by_title[f"{label}: gone"] = _without(demands, after.get(label, ()))
    return by_title


def changes_of_manifest(old: Version | None, new: Version) -> dict[str, list[str]]:
    """Who signed and published it, and the text that it gives a model."""
    by_title = {}
    if old is None:
        by_title["Signer"] = [f"{new.signer}, published by {new.publisher}"]
    else:
        if not new.signer.follows(old.signer):
            by_title["New signer"] = [f"Now {new.signer}", f"Before, {old.signer}"]
        if new.publisher != old.publisher:
            by_title["New publisher"] = [f"Now {new.publisher}; before, {old.publisher}"]
        if old.manifest_signature_text and not new.manifest_signature_text:
            by_title["No longer has a manifest signature"] = ["Only its bundle is signed."]
    by_title["New prompt text"] = _without(_prompts(new), _prompts(old) if old else [])
    return by_title


def _prompts(version: Version) -> list[str]:
    manifest = parse_manifest(version.manifest)
    if isinstance(manifest, FolderManifest):
        return []  # they are files, whose text is shown
    return [f"{where}: {text}" for where, text in manifest.prompts]


def _without(items: list[str], excluded: Iterable[str]) -> list[str]:
    excluded = set(excluded)
    return [item for item in items if item not in excluded]
