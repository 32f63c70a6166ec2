from functools import partial
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest

from accounts.models import User
from conformance.errors import Code, Refusal
from registry.admin.content import WITHDRAW, FullNameSearch, link_to_files
from registry.admin.operations import OperatedAdmin, Operation
from registry.admin.site import NO_WORKER, console
from registry.machines.alerts import after_a_quarantine
from registry.models import Report, Submission
from registry.moderation.reports import close_report, quarantine_reported
from registry.publishing.retrying import HAS_FAILED, cancel, dismiss, is_stalled, retry
from registry.upkeep.readiness import has_a_worker
from registry.versions.finding import LONG_FIELDS


def _is_open(report: Report) -> bool:
    return report.state == Report.State.OPEN


@admin.register(Report, site=console)
class ReportAdmin(FullNameSearch, OperatedAdmin):
    operations = [
        Operation(
            "Quarantine",
            "The reported version and its files answer 410 with your reason, and all its open "
            "reports are resolved. A later version with the same files then waits for an owner.",
            WITHDRAW,
            quarantine_reported,
            applies_to=_is_open,
            afterwards=lambda report: after_a_quarantine(report.version),
        ),
        Operation(
            "Resolve",
            "It was right, and has been dealt with.",
            "registry.change_report",
            partial(close_report, state=Report.State.RESOLVED),
            applies_to=_is_open,
        ),
        Operation(
            "Dismiss",
            "There is nothing to do.",
            "registry.change_report",
            partial(close_report, state=Report.State.DISMISSED),
            applies_to=_is_open,
        ),
    ]
    list_display = ["whole_name", "topic", "state", "reporter", "created_at"]
    list_filter = ["state", "topic"]
    search_fields = [
        "version__artifact__scope__name",
        "version__artifact__name",
        "version__number",
        "details",
    ]
    fields = [
        "version",
        "_files",
        "topic",
        "details",
        "reporter",
        "created_at",
        "state",
        "closed_by",
        "closing_note",
    ]

    @admin.display(description="files")
    def _files(self, report: Report) -> str:
        return link_to_files(report.version)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Report]:
        reports = Report.objects.select_related("version__artifact__scope", "reporter")
        return reports.defer(*(f"version__{field}" for field in LONG_FIELDS))


class TroubleFilter(admin.SimpleListFilter):
    title = parameter_name = "trouble"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("yes", "Failed or stalled")]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return queryset.filter(HAS_FAILED | is_stalled()) if self.value() else queryset


def _retry(submission: Submission, actor: User, reason: str) -> bool:
    if not submission.is_finished and not has_a_worker():
        raise Refusal(Code.UNAVAILABLE, "no worker is running, and the next to start takes it up")
    return retry(submission, actor, reason)


@admin.register(Submission, site=console)
class SubmissionAdmin(OperatedAdmin):
    operations = [
        Operation(
            "Retry",
            "A worker checks it again, and publishes it if it passes. What was rejected for its "
            "own faults is left alone.",
            "registry.change_submission",
            _retry,
            applies_to=lambda row: not row.is_finished or row.has_failed,
        ),
        Operation(
            "Cancel it",
            "Nothing is published, and its sender gets your reason. The number stays free.",
            "registry.change_submission",
            cancel,
            applies_to=lambda row: not row.is_finished,
        ),
        Operation(
            "Dismiss",
            "It leaves the list of failures. Its upload is dropped, so it cannot be retried.",
            "registry.change_submission",
            dismiss,
            applies_to=lambda row: row.has_failed,
        ),
    ]
    list_display = ["whole_name", "status", "error_code", "attempts", "sender", "created_at"]
    list_filter = [TroubleFilter, "status", "dry_run"]
    search_fields = ["label", "sender__username"]
    ordering = ["-created_at"]
    fields = [
        "label",
        "sender",
        "status",
        "attempts",
        "created_at",
        "finished_at",
        "last_fault",
        "outcome_text",
    ]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Submission]:
        submissions = Submission.objects.select_related("sender").defer("documents_text")
        return submissions.annotate(has_failed=HAS_FAILED)

    def advice_on(self, row: Submission | None) -> str:
        is_waiting = row is None or not row.is_finished
        return NO_WORKER if is_waiting and not has_a_worker() else ""
