"""An operation works on one row or many, after a page that says what it does and asks why."""

import re
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import admin, messages
from django.contrib.admin.utils import unquote
from django.core.exceptions import PermissionDenied
from django.db.models import Model, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import reverse
from django.utils.html import escape, format_html
from django.utils.http import urlencode
from django.utils.safestring import mark_safe

from accounts.authorising import authorised_write
from accounts.models import User
from accounts.permissions import require_admin_permission
from conformance.errors import Code, Refusal
from registry.dashboard.actions import caller_of, sentence
from registry.models.withdrawal import LONGEST_REASON
from registry.versions.labels import with_whole_versions

MOST_LISTED = 50


class ReasonForm(forms.Form):
    reason = forms.CharField(
        max_length=LONGEST_REASON, widget=forms.Textarea({"rows": 3, "autofocus": True})
    )


@dataclass(frozen=True)
class Operation:
    label: str
    explanation: str
    permission: str
    run: Callable[..., bool]  # takes the row, the admin and the form's fields
    applies_to: Callable[[Any], object] = lambda row: True
    form: type[ReasonForm] = ReasonForm
    afterwards: Callable[[Any], str] = lambda row: ""  # what is left for the admin to do

    @property
    def name(self) -> str:
        return self.label.lower().replace(" ", "_")


def link_to(row: Model | None) -> str:
    if row is None:
        return "-"
    route = f"admin:{row._meta.app_label}_{row._meta.model_name}_change"
    return format_html('<a href="{}">{}</a>', reverse(route, args=[row.pk]), row)


def write_as_admin(request: HttpRequest, permission: str) -> AbstractContextManager[User]:
    return authorised_write(caller_of(request), require_admin_permission, permission)


class AuthorisedAdmin(admin.ModelAdmin):  # type: ignore[type-arg]
    """Saves a form under the write lock, with the rights that the admin has by then."""

    def changeform_view(
        self,
        request: HttpRequest,
        object_id: str | None = None,
        form_url: str = "",
        extra_context: Any = None,
    ) -> Any:
        if request.method != "POST":
            return super().changeform_view(request, object_id, form_url, extra_context)
        action = "change" if object_id else "add"
        permission = f"{self.opts.app_label}.{action}_{self.opts.model_name}"
        try:
            with write_as_admin(request, permission) as user:
                request.user = user  # Django's own checks then see the current rights too
                return super().changeform_view(request, object_id, form_url, extra_context)
        except Refusal as refusal:
            if refusal.code in (Code.FORBIDDEN, Code.UNAUTHORIZED):
                raise PermissionDenied(str(refusal)) from None
            # Nothing was saved. The form is shown again, and `get_form` makes it fail.
            request.refusal = refusal  # type: ignore[attr-defined]
            return super().changeform_view(request, object_id, form_url, extra_context)

    def get_form(self, request: Any, *arguments: Any, **options: Any) -> Any:
        form_class: Any = super().get_form(request, *arguments, **options)
        if not hasattr(request, "refusal"):
            return form_class

        class Refused(form_class):  # type: ignore[misc]
            def clean(self) -> None:
                raise forms.ValidationError(sentence(request.refusal))

        return Refused

    def history_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> Any:
        about = urlencode({"about": f"{self.opts.label_lower}:{unquote(object_id)}"})
        return redirect(f"{reverse('admin:registry_journalentry_changelist')}?{about}")


class OperatedAdmin(AuthorisedAdmin):
    operations: Sequence[Operation] = ()
    change_form_template = "admin/operated_row.html"
    change_list_template = "admin/operated_list.html"
    list_per_page = 50
    show_full_result_count = False

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def get_actions(self, request: HttpRequest) -> Any:
        return {
            operation.name: (_action(operation), operation.name, operation.label)
            for operation in self._allowed(request)
        }

    def change_view(
        self, request: HttpRequest, object_id: str, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        row = self.get_object(request, unquote(object_id))
        applicable = [
            operation for operation in self._allowed(request) if row and operation.applies_to(row)
        ]
        context = {"operations": applicable, "advice": self.advice_on(row) if row else ""}
        return super().change_view(request, object_id, form_url, context)

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return super().changelist_view(request, {"advice": self.advice_on(None)})

    def advice_on(self, row: Any) -> str:
        """What stands at the top of a row's page, or with None of the list's."""
        return ""

    @admin.display(description="name")
    def whole_name(self, row: Model) -> str:
        return with_whole_versions(row)

    def _allowed(self, request: HttpRequest) -> list[Operation]:
        return [
            operation
            for operation in self.operations
            if request.user.has_perm(operation.permission)
        ]


class AddableAdmin(OperatedAdmin):
    add_fields: list[str]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return admin.ModelAdmin.has_add_permission(self, request)

    def get_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        return self.fields if obj else self.add_fields


def _action(operation: Operation) -> Callable[..., HttpResponse | None]:
    def act(model_admin: OperatedAdmin, request: HttpRequest, rows: QuerySet[Any]) -> Any:
        form = operation.form(request.POST if "confirmed" in request.POST else None)
        if form.is_valid() and _carry_out(operation, request, list(rows), form):
            return None
        context = model_admin.admin_site.each_context(request) | {
            "title": f"{operation.label}?",
            "opts": model_admin.opts,
            "operation": operation,
            "form": form,
            "count": rows.count(),
            "rows": rows[:MOST_LISTED],
            "selected": request.POST.getlist("_selected_action"),
            "select_across": request.POST.get("select_across", "0"),
        }
        return TemplateResponse(request, "admin/confirm_operation.html", context)

    return act


def _carry_out(
    operation: Operation, request: HttpRequest, rows: list[Any], form: ReasonForm
) -> bool:
    """False if every row was refused. The form then says why."""
    changed, refusals, advice = 0, [], []
    for row in filter(operation.applies_to, rows):
        try:
            with write_as_admin(request, operation.permission) as user:
                changed += operation.run(row, user, **form.cleaned_data)
            advice.append(operation.afterwards(row))
        except Refusal as refusal:
            refusals.append(f"{row}: {refusal}")
    if rows and len(refusals) == len(rows):
        form.add_error(None, forms.ValidationError(refusals[:MOST_LISTED]))
        return False
    for text in refusals:
        messages.error(request, text)
    for text in filter(None, dict.fromkeys(advice)):
        messages.warning(request, _with_links(text))
    level = messages.SUCCESS if changed else messages.WARNING
    messages.add_message(request, level, f"{operation.label}: {changed} of {len(rows)} changed.")
    return True


def _with_links(text: str) -> str:
    """Only to this registry's own pages."""
    own_address = re.escape(escape(settings.GGUI_PUBLIC_URL)) + r"/[\w/-]*"
    return mark_safe(re.sub(own_address, r'<a href="\g<0>">\g<0></a>', escape(text)))
