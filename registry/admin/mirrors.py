from typing import Any

from django.contrib import admin
from django.db.models import Count, QuerySet
from django.http import HttpRequest
from django.utils.html import format_html_join

from registry.admin.operations import OperatedAdmin, Operation
from registry.admin.site import console
from registry.mirrors.tasks import sync_soon
from registry.models import Mirror


@admin.register(Mirror, site=console)
class MirrorAdmin(OperatedAdmin):
    operations = [
        Operation(
            "Sync",
            "A worker reads every version from the upstream again, within seconds.",
            "registry.change_mirror",
            lambda mirror, actor, reason: sync_soon(mirror),
        )
    ]
    list_display = ["__str__", "synced_at", "last_error", "problem_count"]
    fields = [
        "scope",
        "file_origins",
        "synced_at",
        "fully_checked_at",
        "due_at",
        "last_error",
        "its_problems",
    ]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Mirror]:
        return Mirror.objects.select_related("scope").annotate(count=Count("problems"))

    @admin.display(description="problems")
    def problem_count(self, mirror: Any) -> int:
        return int(mirror.count)

    @admin.display(description="left out or changed")
    def its_problems(self, mirror: Mirror) -> str:
        rows = [(problem,) for problem in mirror.problems.order_by("label")[:500]]
        return format_html_join("", "{}<br>", rows) or "-"
