from collections.abc import Collection
from datetime import timedelta
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone

from accounts.permissions import (
    Caller,
    is_closed,
    may_read_private,
    require_publisher,
    why_no_browser_publishing,
)
from conformance import filenames
from conformance.errors import Code, Refusal
from conformance.kinds import parse_manifest
from conformance.marketplaces.powers.inspection import PART_HEADINGS
from registry.catalog.facts import flag_groups, power_groups
from registry.catalog.install_commands import install_commands, skills_in
from registry.catalog.listings import listings_of
from registry.catalog.live import is_runnable, reachable_from
from registry.catalog.pages import open_artifact, page, scans_of
from registry.dashboard.actions import caller_of, submit
from registry.machines.census import counts_of, overseen_by
from registry.marketplaces.decisions import rejections_shown_to
from registry.marketplaces.finding import readable_marketplaces
from registry.marketplaces.history import marketplaces_holding
from registry.models import Artifact, Report, Version
from registry.models.withdrawal import LONGEST_REASON
from registry.moderation.reports import file_report
from registry.moderation.withdrawals import unyank_as_publisher, yank_as_publisher
from registry.versions.contents import contents_of, summary_of
from registry.versions.differences import inspection_of
from registry.versions.links import install_command

CHART_DAYS = 30
CHART_HEIGHT = 48
_MOST_PARTS = 500


class ReportForm(forms.Form):
    topic = forms.ChoiceField(label="What is wrong", choices=Report.Topic.choices)
    details = forms.CharField(
        max_length=4000, widget=forms.Textarea({"rows": 6}), help_text="Only the admins see this."
    )


class YankForm(forms.Form):
    reason = forms.CharField(
        max_length=LONGEST_REASON, help_text="Shown to whoever tries to install it."
    )


def overview(request: HttpRequest, **address: str) -> HttpResponse:
    context = open_artifact(request, **address)
    version = context["version"]
    contents = contents_of(version)
    caller = caller_of(request)
    listings = listings_of(caller, version.artifact)
    serving = next(
        (listing.marketplace for listing in listings if listing.served == version.number), None
    )
    manifest = parse_manifest(version.manifest)
    can_run = is_runnable(version)
    context |= {
        "manifest": manifest,
        "demands": list(manifest.demands.items()),
        "contents": contents,
        "listings": listings,
        "serving": serving,
        "needs_a_token": serving is not None and (serving.is_private or is_closed()),
        "kind_template": f"catalog/kinds/{version.artifact.kind}.html",
        "readme": _readme_among(contents),
        "is_runnable": can_run,
        "reachable": reachable_from(caller, version) if can_run else [],
        "has_preview": filenames.PREVIEW in version.digests,
        "digests": {
            name: digest
            for name, digest in version.digests.items()
            if name not in (filenames.MODULE, filenames.PREVIEW, filenames.SUMMARY)
        },
        "install_command": install_command(version),
        # git serves a folder, and no one knows which of a marketplace's plugins are used.
        "chart": None if context["kind"].is_folder else _chart(caller, version.artifact),
    }
    if context["kind"].is_folder and not version.is_quarantined:
        context |= _of_a_folder(version) | {"rejections": rejections_shown_to(caller, version)}
    if version.artifact.kind == "plugin" and context["may_yank"]:
        context["may_edit"] = not why_no_browser_publishing(version.artifact.scope)
    if serving:
        skills = skills_in([version.pk]).get(version.pk, [])
        native_name = version.manifest["entry"]["name"]
        context["commands"] = install_commands(serving, version.artifact, native_name, skills)
    if version.artifact.kind == "plugin" and caller.user and settings.GGUI_CHECKINS:
        context["machine_counts"] = _machine_counts(caller, version)
    if version.is_quarantined:
        holder_ids = [marketplace.pk for marketplace in marketplaces_holding(version)]
        context["holders"] = readable_marketplaces(caller).filter(pk__in=holder_ids)
    return page(request, "overview", context | scans_of(version))


def _machine_counts(caller: Caller, version: Version) -> list[tuple[str, int]]:
    """For each marketplace whose machines the caller may see, and that has or had the plugin."""
    overseen = overseen_by(caller)
    with_an_entry = overseen.filter(entries__artifact=version.artifact_id)
    counts = dict.fromkeys(with_an_entry.values_list("name", flat=True), 0)
    return sorted((counts | dict(counts_of(version, overseen))).items())


def _of_a_folder(version: Version) -> dict[str, object]:
    inspection = inspection_of(version)
    if inspection is None:
        return {"is_not_inspected": True, "adds": summary_of(version).get("adds")}
    adds = []
    for key, heading in PART_HEADINGS.items():
        if parts := [part for part in inspection.parts if part.key == key]:
            adds.append((heading, parts[:_MOST_PARTS]))
    return {
        "power_groups": power_groups(inspection.powers),
        "flag_groups": flag_groups(inspection.flags),
        "adds": adds,
        "source_url": f"{reverse('home')}{version.artifact}/{version.number}/source",
    }


def versions(request: HttpRequest, **address: str) -> HttpResponse:
    context = open_artifact(request, **address)
    listed = context["versions"]
    with_previous = list(zip(listed, [*listed[1:], None], strict=True))
    rows = Paginator(with_previous, 50).get_page(request.GET.get("page"))
    listings = listings_of(caller_of(request), context["artifact"])
    return page(request, "versions", context | {"rows": rows, "listings": listings})


def report(request: HttpRequest, **address: str) -> HttpResponse:
    context = open_artifact(request, **address)
    form = ReportForm(request.POST or None)
    reporter = caller_of(request).user
    if submit(form, file_report, context["version"], reporter, request.META["REMOTE_ADDR"]):
        messages.success(request, "Thank you. The admins have your report.")
        return redirect(context["artifact_url"])
    return page(request, "report", context | {"form": form})


@login_required
def yank(request: HttpRequest, **address: str) -> HttpResponse:
    context = open_artifact(request, **address)
    caller = caller_of(request)
    version = context["version"]
    form = YankForm(request.POST or None)
    require_publisher(caller, version.artifact.scope.name)
    if version.is_quarantined:
        raise Refusal(Code.FORBIDDEN, f"{version} is in quarantine, which only an admin can lift")
    if "undo" in request.POST:
        unyank_as_publisher(caller, version)
    elif form.is_valid():
        yank_as_publisher(caller, version, form.cleaned_data["reason"])
    else:
        return page(request, "yank", context | {"form": form})
    return redirect(f"{context['artifact_url']}/{version.number}")


def _readme_among(paths: Collection[str]) -> str | None:
    """A lone skill needs no README, since its own text says what it does."""
    for path in paths:
        if path.lower() == "readme.md":
            return path
    skills = [path for path in paths if path.endswith("SKILL.md")]
    return skills[0] if len(skills) == 1 else None


def _chart(caller: Caller, artifact: Artifact) -> dict[str, Any]:
    column, ever = "public_count", artifact.public_downloads
    if artifact.downloads > ever and may_read_private(caller, artifact.scope):
        column, ever = "count", artifact.downloads
    days = [timezone.now().date() - timedelta(ago) for ago in reversed(range(CHART_DAYS))]
    counts = dict(artifact.daily_downloads.filter(day__gte=days[0]).values_list("day", column))
    highest = max([1, *counts.values()])
    bars = []
    for index, day in enumerate(days):
        count = counts.get(day, 0)
        height = max(round(CHART_HEIGHT * count / highest), 3) if count else 1
        bars.append(
            {
                "x": 8 * index,
                "y": CHART_HEIGHT - height,
                "height": height,
                "day": day,
                "count": count,
            }
        )
    return {"bars": bars, "total": sum(counts.values()), "days": CHART_DAYS, "ever": ever}
