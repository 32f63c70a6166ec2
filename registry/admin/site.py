from typing import Any

from allauth.account.decorators import secure_admin_login
from django.conf import settings
from django.contrib import admin
from django.http import HttpRequest
from django.shortcuts import redirect

from registry.mirrors.standing import counted_mirrors, trouble_of
from registry.models import Report, Submission, Version
from registry.models.submission import UNFINISHED
from registry.publishing.retrying import HAS_FAILED, is_stalled
from registry.upkeep.readiness import LONGEST_SILENCE_SECONDS, has_a_worker
from registry.versions.finding import LONG_FIELDS

SHOWN = 8
NO_WORKER = (
    "No worker is running, or no scheduler: none has run a task in the last "
    f"{LONGEST_SILENCE_SECONDS} s. Until both run, nothing is published, mirrored or mailed. "
    "`ggui-registry serve` starts them."
)


class Console(admin.AdminSite):
    site_header = site_title = f"{settings.GGUI_SITE_NAME} admin"
    index_title = "What needs attention"
    index_template = "admin/attention.html"
    site_url = f"{settings.GGUI_PUBLIC_URL}/"

    def login(self, request: HttpRequest, extra_context: Any = None) -> Any:
        # The admin's own form would ask for no second factor, so it is never reached.
        return secure_admin_login(lambda request: redirect("admin:index"))(request)

    def password_change(self, request: HttpRequest, extra_context: Any = None) -> Any:
        return redirect("account_change_password")

    def index(self, request: HttpRequest, extra_context: Any = None) -> Any:
        reports = Report.objects.filter(state=Report.State.OPEN).order_by("pk")
        submissions = Submission.objects.defer("documents_text").order_by("-created_at")
        stuck = submissions.filter(HAS_FAILED | is_stalled())
        versions = Version.objects.select_related("artifact__scope")
        context = {
            "report_count": reports.count(),
            "reports": reports.select_related("version__artifact__scope").defer(
                *(f"version__{field}" for field in LONG_FIELDS)
            )[:SHOWN],
            "stuck_count": stuck.count(),
            "stuck": stuck[:SHOWN],
            "queue_depth": submissions.filter(status__in=UNFINISHED).count(),
            "troubled_mirrors": sum(bool(trouble_of(each)) for each in counted_mirrors()),
            "no_worker": "" if has_a_worker() else NO_WORKER,
            "recent": versions.defer(*LONG_FIELDS).order_by("-pk")[:SHOWN],
        }
        return super().index(request, context)


console = Console(name="admin")
console.disable_action("delete_selected")
