"""What the catalog's views share."""

import json
from collections.abc import Collection, Iterable
from typing import Any

from django.db.models import prefetch_related_objects
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.urls import reverse

from accounts.permissions import ANONYMOUS, Caller, may_publish, readable_scope_ids
from conformance import filenames
from conformance.kinds import KINDS
from conformance.marketplaces.skills import SKILL_TAG
from conformance.names import latest
from registry.dashboard.actions import caller_of
from registry.models import Audience, SearchEntry, Version, VersionFile
from registry.publishing.scans import former_findings, scans_for
from registry.versions.contents import allowed_secrets_of
from registry.versions.finding import find_version, versions_of

_LARGEST_THUMBNAIL = 128 * 1024


def page(request: HttpRequest, template: str, context: dict[str, Any]) -> HttpResponse:
    text = render_to_string(f"catalog/{template}.html", context, request)
    return HttpResponse(text.encode(errors="replace"))  # a manifest may hold half a surrogate pair


def title_of(kind: str, tags: Collection[str]) -> str:
    return "Skill" if kind == "plugin" and SKILL_TAG in tags else KINDS[kind].title


def cards(entries: Iterable[SearchEntry], caller: Caller = ANONYMOUS) -> list[dict[str, Any]]:
    home = reverse("home")
    entries = list(entries)
    prefetch_related_objects(entries, "artifact")
    thumbnails = VersionFile.objects.filter(
        version__in=[entry.version_id for entry in entries],
        name=filenames.PREVIEW,
        blob__size__lte=_LARGEST_THUMBNAIL,
    )
    with_thumbnail = set(thumbnails.values_list("version", flat=True))
    has_private_downloads = any(
        entry.artifact.downloads > entry.artifact.public_downloads for entry in entries
    )
    own_scopes = readable_scope_ids(caller) if caller.user and has_private_downloads else ()
    listed = []
    for entry in entries:
        card, artifact = json.loads(entry.summary_text), entry.artifact
        is_member = entry.scope_id in own_scopes
        card |= {
            "entry": entry,
            "url": f"{home}{entry.full_name}",
            "kind": KINDS[entry.kind],
            "kind_title": title_of(entry.kind, card.get("tags", ())),
            "downloads": artifact.downloads if is_member else artifact.public_downloads,
            "is_private": entry.audience == Audience.MEMBERS,
            "has_thumbnail": entry.version_id in with_thumbnail,
            "is_among_thumbnails": bool(with_thumbnail),
        }
        listed.append(card)
    return listed


def open_artifact(
    request: HttpRequest, scope: str, name: str, number: str | None = None
) -> dict[str, Any]:
    """The context of an artifact's header and tabs, at a version or else the latest."""
    caller: Caller = caller_of(request)
    versions = versions_of(caller, scope, name)
    newest = latest(version.number for version in versions if not version.withdrawal)
    if not number:
        number = newest or versions[0].number
    version: Version = find_version(caller, scope, name, number)
    artifact = version.artifact
    return {
        "artifact": artifact,
        "artifact_url": f"{reverse('home')}{artifact}",
        "kind": KINDS[artifact.kind],
        "kind_title": title_of(artifact.kind, version.manifest.get("tags", ())),
        "version": version,
        "versions": versions,
        "latest": newest,
        "may_yank": caller.user is not None and may_publish(caller, artifact.scope),
    }


def scans_of(version: Version) -> dict[str, Any]:
    """For the template catalog/scans.html."""
    return {
        "scans": scans_for(version),
        "former_scans": former_findings(version),
        "allowed_secrets": allowed_secrets_of(version),
    }
