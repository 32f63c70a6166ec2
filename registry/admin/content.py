from functools import partial
from typing import Any
from urllib.parse import urlencode

from django.conf import settings
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html, format_html_join

from accounts.models import User
from conformance.jsontext import dump_json
from conformance.kinds import KINDS
from registry.admin.histories import AboutFilter
from registry.admin.operations import OperatedAdmin, Operation, link_to
from registry.admin.site import console
from registry.journal.entries import sentence_of
from registry.machines.alerts import after_a_quarantine
from registry.machines.census import counts_of
from registry.marketplaces.finding import existing_marketplaces
from registry.marketplaces.history import marketplaces_holding, reset_history
from registry.models import Artifact, JournalEntry, Marketplace, Version, Withdrawal, WithdrawalKind
from registry.moderation.featuring import set_featured
from registry.moderation.reports import MODERATES, is_open_to_moderators
from registry.moderation.withdrawals import can_be_lifted, lift, withdraw
from registry.versions.finding import LONG_FIELDS
from registry.versions.labels import with_whole_versions

WITHDRAW = MODERATES
LONGEST_MANIFEST_SHOWN = 100_000


def _is_withdrawn(version: Version, kind: WithdrawalKind) -> bool:
    return any(
        withdrawal.kind == kind and not withdrawal.lifted_at
        for withdrawal in version.withdrawals.all()
    )


def _withdrawing(kind: WithdrawalKind, label: str, explanation: str) -> Operation:
    def advice(version: Version) -> str:
        return after_a_quarantine(version) if kind == WithdrawalKind.QUARANTINE else ""

    return Operation(
        label,
        explanation,
        WITHDRAW,
        run=lambda version, actor, reason: withdraw(version, kind, reason, actor),
        applies_to=lambda version: not _is_withdrawn(version, kind),
        afterwards=advice,
    )


def _lifting(kind: WithdrawalKind, label: str, explanation: str) -> Operation:
    return Operation(
        label,
        explanation,
        WITHDRAW,
        run=lambda version, actor, reason: lift(version, kind, actor, reason),
        applies_to=lambda version: can_be_lifted(version, kind),
    )


def _holders_of(version: Version) -> list[Marketplace]:
    return marketplaces_holding(version) if version.is_quarantined else []


def _reset_holders(version: Version, actor: User, reason: str) -> bool:
    holders = _holders_of(version)
    for marketplace in holders:
        reset_history(marketplace, actor, reason)
    return bool(holders)


def link_to_files(version: Version) -> str:
    if not is_open_to_moderators(version):
        return "It is private, so a moderator can read them only while a report on it stands."
    note = "" if version.is_public else " Each file that you open goes into the journal."
    address = reverse("moderated-files", args=[version.pk])
    return format_html('<a href="{}">Read them.</a>{}', address, note)


class StandingFilter(admin.SimpleListFilter):
    title = parameter_name = "standing"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [(WithdrawalKind.YANK, "Yanked"), (WithdrawalKind.QUARANTINE, "In quarantine")]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        kind = self.value()
        if not kind:
            return queryset
        in_force = Withdrawal.objects.filter(kind=kind, lifted_at=None)
        return queryset.filter(pk__in=in_force.values("version"))


class FullNameSearch:
    """Lets `@scope/name@1.0.0` find what its three parts name."""

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> Any:
        words = search_term.replace("/", " ").replace("@", " ")
        return super().get_search_results(request, queryset, words)  # type: ignore[misc]


@admin.register(Version, site=console)
class VersionAdmin(FullNameSearch, OperatedAdmin):
    operations = [
        _withdrawing(
            WithdrawalKind.YANK,
            "Yank",
            "New installs fail and show your reason. The files stay served, so running apps "
            "keep working. A publisher can undo a yank.",
        ),
        _lifting(
            WithdrawalKind.YANK,
            "Unyank",
            "It can be installed again. In a mirror, that holds only if the upstream serves it.",
        ),
        _withdrawing(
            WithdrawalKind.QUARANTINE,
            "Quarantine",
            "The version and its files answer 410 with your reason, so running apps lose it "
            "too. Only an admin can undo this.",
        ),
        _lifting(
            WithdrawalKind.QUARANTINE,
            "Release",
            "Its files are served again. A yank, if there is one, stays.",
        ),
        Operation(
            "Reset",
            "Each marketplace whose git history holds it starts a new one. Claude Code recovers "
            "at its next update. The users of other clients have to add the marketplace again.",
            WITHDRAW,
            _reset_holders,
            applies_to=_holders_of,
        ),
    ]
    list_display = ["label", "kind", "visibility", "standing", "publisher", "published_at"]
    list_filter = [StandingFilter, "visibility", "artifact__kind"]
    search_fields = ["artifact__scope__name", "artifact__name", "number", "publisher"]
    fields = [
        "artifact",
        "number",
        "visibility",
        "standing",
        "page",
        "_files",
        "machines",
        "published_by",
        "mirrored_from",
        "published_at",
        "algorithm",
        "signer_identity",
        "signer_issuer",
        "log_index",
        "bundle_sri",
        "its_manifest",
    ]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Version]:
        versions = Version.objects.select_related("artifact__scope")
        return versions.defer(*LONG_FIELDS).prefetch_related("withdrawals")

    @admin.display(description="version")
    def label(self, version: Version) -> str:
        return with_whole_versions(version)

    def advice_on(self, row: Version | None) -> str:
        holders = _holders_of(row) if row else []
        if not holders:
            return ""
        names = ", ".join(map(str, holders))
        return f"Its files are still in the git history of {names}. Reset ends that."

    @admin.display(description="files")
    def _files(self, version: Version) -> str:
        return link_to_files(version)

    def kind(self, version: Version) -> str:
        return version.artifact.kind

    def standing(self, version: Version) -> str:
        withdrawal = version.withdrawal
        if withdrawal is None:
            return "installable"
        upstream = version.artifact.scope.upstream
        by_whom = f" by {upstream}" if upstream and not withdrawal.is_local else ""
        return f"{withdrawal.kind}{by_whom}: {withdrawal.reason}"

    def page(self, version: Version) -> str:
        address = f"{settings.GGUI_PUBLIC_URL}/{version.artifact}/{version.number}"
        return format_html('<a href="{}">{}</a>', address, address)

    def machines(self, version: Version) -> str:
        if not settings.GGUI_CHECKINS:
            return "Not known, since this registry keeps no check-ins."
        counts = dict(counts_of(version, existing_marketplaces()))
        names = sorted({*counts, *map(str, marketplaces_holding(version))})
        having = urlencode({"having": str(version)})
        links = [
            (reverse("machines", args=[name]), having, counts.get(name, 0), name) for name in names
        ]
        return format_html_join(", ", '<a href="{}?{}">{} from {}</a>', links) or "-"

    @admin.display(description="manifest")
    def its_manifest(self, version: Version) -> str:
        manifest = version.manifest
        if "source" in manifest and not version.is_public:
            manifest = manifest | {
                "source": "(It is among the files, whose reading is journalled.)"
            }
        text = dump_json(manifest, indent=2)[:LONGEST_MANIFEST_SHOWN]
        return format_html("<pre>{}</pre>", text)


@admin.register(Artifact, site=console)
class ArtifactAdmin(FullNameSearch, OperatedAdmin):
    operations = [
        Operation(
            "Feature",
            "It goes on the front page, and a blueprint into the list that agents get.",
            "registry.change_artifact",
            partial(set_featured, featured=True),
            applies_to=lambda artifact: not artifact.featured_at,
        ),
        Operation(
            "Unfeature",
            "It is no longer featured.",
            "registry.change_artifact",
            partial(set_featured, featured=False),
            applies_to=lambda artifact: artifact.featured_at,
        ),
    ]
    list_display = ["__str__", "kind", "_downloads", "featured_at", "its_versions"]
    list_filter = ["kind", ("featured_at", admin.EmptyFieldListFilter)]
    list_select_related = ["scope"]
    search_fields = ["scope__name", "name"]
    fields = ["scope", "name", "kind", "_downloads", "featured_at", "its_versions"]

    @admin.display(description="downloads", ordering="downloads")
    def _downloads(self, artifact: Artifact) -> int | None:
        if KINDS[artifact.kind].is_folder:
            return None  # git serves a folder, so its downloads are not counted
        return artifact.downloads

    @admin.display(description="versions")
    def its_versions(self, artifact: Artifact) -> str:
        listing = reverse("admin:registry_version_changelist")
        return format_html('<a href="{}?artifact={}">Versions</a>', listing, artifact.pk)


@admin.register(JournalEntry, site=console)
class JournalAdmin(OperatedAdmin):
    list_display = ["created_at", "_in_words", "action", "actor"]
    list_filter = [AboutFilter, "action"]
    list_select_related = ["actor"]
    search_fields = ["action", "subject", "actor__username", "scope__name", "detail"]
    fields = [
        "what_happened",
        "created_at",
        "action",
        "subject",
        "actor",
        "scope",
        "its_version",
        "marketplace",
        "detail",
    ]

    def what_happened(self, entry: JournalEntry) -> str:
        return sentence_of(entry)

    @admin.display(description="what happened")
    def _in_words(self, entry: JournalEntry) -> str:
        return with_whole_versions(
            ": ".join(filter(None, [sentence_of(entry), self.reason(entry)]))
        )

    def reason(self, entry: JournalEntry) -> str:
        return str(entry.detail.get("reason", ""))

    @admin.display(description="version")
    def its_version(self, entry: JournalEntry) -> str:
        return link_to(entry.version)
