from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.html import format_html_join

from accounts.models import User
from accounts.permissions import is_closed
from registry.admin.operations import AddableAdmin, Operation
from registry.admin.site import NO_WORKER, console
from registry.dashboard.forms import parse_scope
from registry.journal import events
from registry.mirrors.following import follow, unfollow
from registry.mirrors.standing import counted_mirrors, trouble_of
from registry.mirrors.tasks import sync_soon
from registry.models import Mirror
from registry.upkeep.readiness import has_a_worker


class _NewMirrorForm(forms.ModelForm):  # type: ignore[type-arg]
    url = forms.CharField(label="Upstream URL", max_length=500, required=False)
    scope_name = forms.CharField(
        label="Scope", max_length=65, required=False, help_text="As it is named there."
    )
    member_token = forms.CharField(
        label="Token",
        max_length=500,
        required=False,
        widget=forms.PasswordInput({"autocomplete": "off"}),
        help_text="A member's there, to copy private versions too.",
    )
    origins = forms.CharField(
        label="Other origins", required=False, help_text="Where else its files may be, as a CDN."
    )
    keep_members = forms.BooleanField(
        required=False, help_text="If the scope has members here, they can read its private copies."
    )

    def clean_scope_name(self) -> str:
        name = parse_scope(self.cleaned_data["scope_name"])
        if Mirror.objects.filter(scope__name=name).exists():
            raise forms.ValidationError(
                f"{name} is a mirror already. To change its token, stop following it first."
            )
        return name


def _sync(mirror: Mirror, actor: User, reason: str) -> bool:
    events.MIRROR_SYNC.announce(actor, mirror, scope=mirror.scope, reason=reason)
    return sync_soon(mirror)


@admin.register(Mirror, site=console)
class MirrorAdmin(AddableAdmin):
    operations = [
        Operation(
            "Sync",
            "The next free worker reads every version from the upstream again.",
            "registry.change_mirror",
            _sync,
        ),
        Operation("Stop following", "The copies stay.", "registry.delete_mirror", unfollow),
    ]
    form = _NewMirrorForm
    add_fields = ["url", "scope_name", "member_token", "origins", "keep_members"]
    list_display = ["__str__", "_state", "_copies", "synced_at", "problem_count"]
    fields = [
        "scope",
        "_state",
        "_copies",
        "file_origins",
        "synced_at",
        "fully_checked_at",
        "due_at",
        "its_problems",
    ]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Mirror]:
        return counted_mirrors()

    def advice_on(self, row: Mirror | None) -> str:
        return "" if has_a_worker() else NO_WORKER

    def save_model(self, request: Any, obj: Mirror, form: Any, change: bool) -> None:
        given = form.cleaned_data
        mirror = follow(
            given["url"],
            given["scope_name"],
            given["member_token"],
            given["origins"].replace(",", " ").split(),
            keep_members=given["keep_members"],
            actor=request.user,
        )
        obj.pk, obj.scope = mirror.pk, mirror.scope
        if given["member_token"] and not is_closed():
            warning = "What is public there is open to all here, even if it is for members there."
            messages.warning(request, warning)

    @admin.display(description="state")
    def _state(self, mirror: Any) -> str:
        if trouble := trouble_of(mirror):
            return f"{trouble.word.capitalize()}: {trouble.explanation}"
        return "In step" if mirror.synced_at else "Waits for its first sync"

    @admin.display(description="copies")
    def _copies(self, mirror: Any) -> int:
        return int(mirror.copies)

    @admin.display(description="problems")
    def problem_count(self, mirror: Any) -> int:
        return int(mirror.count)

    @admin.display(description="left out or changed")
    def its_problems(self, mirror: Mirror) -> str:
        rows = [(problem,) for problem in mirror.problems.order_by("label")[:500]]
        return format_html_join("", "{}<br>", rows) or "-"
