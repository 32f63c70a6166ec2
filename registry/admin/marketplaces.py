from typing import Any

from django import forms
from django.contrib import admin
from django.urls import reverse
from django.utils.html import format_html

from accounts.models import Scope, User
from conformance.errors import Refusal
from conformance.names import scope_named
from registry.admin.content import FullNameSearch
from registry.admin.operations import AddableAdmin, OperatedAdmin, Operation, ReasonForm
from registry.admin.site import console
from registry.dashboard.actions import sentence
from registry.dashboard.forms import parse_scope
from registry.marketplaces.editing import (
    create_marketplace,
    delete_marketplace,
    edit_entries,
    free_name,
    require_usable_name,
)
from registry.marketplaces.entries import current_entries
from registry.marketplaces.finding import existing_marketplaces, git_url
from registry.marketplaces.history import reset_history
from registry.marketplaces.reviews import waiting_in
from registry.models import Marketplace, MarketplaceEntry

EDIT = "registry.change_marketplace"


class NewMarketplaceForm(forms.ModelForm):  # type: ignore[type-arg]
    scope = forms.CharField(max_length=65, help_text="By its name, such as @acme.")

    def clean_scope(self) -> Scope:
        name = parse_scope(self.cleaned_data["scope"])
        if scope := Scope.objects.filter(name=name).first():
            return scope
        raise forms.ValidationError(f"There is no scope {name}.")

    def clean_name(self) -> Any:
        scope = Scope.objects.filter(name=scope_named(self.data.get("scope", "").strip())).first()
        try:
            require_usable_name(self.cleaned_data["name"], scope)
        except Refusal as refusal:
            raise forms.ValidationError(sentence(refusal)) from None
        return self.cleaned_data["name"]


class EntryForm(ReasonForm):
    artifact = forms.CharField(max_length=130, help_text="@scope/name")
    version = forms.CharField(
        max_length=255, required=False, help_text="Empty to follow the latest."
    )


def _add(marketplace: Marketplace, actor: User, reason: str, artifact: str, version: str) -> bool:
    return edit_entries(marketplace, actor, add={artifact: version}, remove=[], reason=reason)


def _what_waits(marketplace: Marketplace) -> str:
    waiting = [str(held.version) for held in waiting_in(marketplace)]
    return f"Held back, and not served yet: {', '.join(waiting[-10:])}." if waiting else ""


def _remove(entry: MarketplaceEntry, actor: User, reason: str) -> bool:
    return edit_entries(
        entry.marketplace, actor, add={}, remove=[str(entry.artifact)], reason=reason
    )


@admin.register(Marketplace, site=console)
class MarketplaceAdmin(AddableAdmin):
    operations = [
        Operation(
            "Add or pin an entry",
            "Its users get it at their next update. If the rules hold it back, it waits first.",
            EDIT,
            _add,
            applies_to=lambda marketplace: not marketplace.is_deleted,
            form=EntryForm,
            afterwards=_what_waits,
        ),
        Operation(
            "Reset",
            "It starts a new git history, with no withdrawn file in it. Claude Code recovers at "
            "its next update. The users of other clients have to add it again.",
            EDIT,
            reset_history,
            applies_to=lambda marketplace: not marketplace.is_deleted,
        ),
        Operation(
            "Delete it",
            "Its clients can no longer update. Its name stays with its scope.",
            EDIT,
            delete_marketplace,
            applies_to=lambda marketplace: not marketplace.is_deleted,
        ),
        Operation(
            "Free the name",
            "Any scope can then take the name, and reach the clients that still have its address.",
            EDIT,
            free_name,
            applies_to=lambda marketplace: marketplace.held_name,
        ),
    ]
    form = NewMarketplaceForm
    add_fields = ["name", "scope", "is_private", "description"]
    list_display = ["__str__", "scope", "is_private", "its_entries"]
    list_select_related = ["scope"]
    search_fields = ["name", "scope__name"]
    fields = [
        "name",
        "scope",
        "is_private",
        "description",
        "needs_review",
        "min_age_seconds",
        "deleted_at",
        "address",
        "its_entries",
    ]

    def address(self, marketplace: Marketplace) -> str:
        return "-" if marketplace.is_deleted else git_url(marketplace)

    @admin.display(description="entries")
    def its_entries(self, marketplace: Marketplace) -> str:
        listing = reverse("admin:registry_marketplaceentry_changelist")
        return format_html('<a href="{}?marketplace={}">Entries</a>', listing, marketplace.pk)

    def save_model(self, request: Any, obj: Marketplace, form: Any, change: bool) -> None:
        marketplace = create_marketplace(
            obj.scope, request.user, obj.name, private=obj.is_private, description=obj.description
        )
        obj.pk = marketplace.pk


@admin.register(MarketplaceEntry, site=console)
class EntryAdmin(FullNameSearch, OperatedAdmin):
    operations = [
        Operation(
            "Remove", "Installed copies stop loading at their users' next update.", EDIT, _remove
        )
    ]
    list_display = ["artifact", "marketplace", "native_name", "pinned"]
    search_fields = ["marketplace__name", "artifact__scope__name", "artifact__name", "native_name"]
    fields = ["marketplace", "artifact", "native_name", "pinned", "served"]

    def get_queryset(self, request: Any) -> Any:
        return current_entries(existing_marketplaces()).select_related("marketplace")
