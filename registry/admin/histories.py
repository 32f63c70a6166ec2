"""Which entries of the journal are about a row of the admin."""

from typing import Any

from django.contrib import admin
from django.contrib.auth.models import Group
from django.db.models import Model, Q, QuerySet
from django.http import HttpRequest

from accounts.models import AuthorKey, Invitation, Scope, Token, User
from registry.admin.site import console
from registry.models import (
    Artifact,
    Marketplace,
    MarketplaceEntry,
    Mirror,
    Report,
    Submission,
    Version,
)


def _named(family: str, row: object) -> Q:
    return Q(action__startswith=f"{family}.", subject=str(row))


def _of_marketplace(marketplace: Marketplace) -> Q:
    """Earlier releases stored only its name."""
    is_named = _named("marketplace", marketplace.name) | Q(subject__endswith=f" in {marketplace}")
    return Q(marketplace=marketplace) | Q(is_named, marketplace=None, scope=marketplace.scope_id)


def _entries_about(row: Model) -> Q:
    match row:
        case Version():
            is_in_a_sentence = Q(subject__endswith=f" on {row}") | Q(
                subject__startswith=f"{row} in"
            )
            return Q(version=row) | Q(subject=str(row)) | is_in_a_sentence
        case Artifact():
            return Q(version__artifact=row) | Q(subject=str(row))
        case Scope():
            return Q(scope=row)
        case User():
            return Q(account=row) | Q(actor=row) | Q(account=None, subject=row.username)
        case Marketplace():
            return _of_marketplace(row)
        case MarketplaceEntry():
            names_it = Q(version__artifact=row.artifact_id) | Q(
                detail__icontains=f'"{row.artifact}"'
            )
            return _of_marketplace(row.marketplace) & names_it
        case Token() if row.login:
            return _named("login", row.login) & (Q(account=row.user_id) | Q(actor=row.user_id))
        case Token():
            return Q(subject=str(row))
        case AuthorKey():
            return _named("key", row)
        case Mirror():
            return Q(action__startswith="mirror.", scope=row.scope_id)
        case Submission():
            return _named("submission", row) | Q(action="version.publish", subject=str(row))
        case Report():
            return _named("report", row) | _named("report", row.version)
        case Invitation():
            return _named("invitation", row)
        case Group():
            return _named("group", row)
    return Q(pk__in=[])


class AboutFilter(admin.SimpleListFilter):
    """Its value is such as registry.version:12. A History button leads here."""

    title, parameter_name = "row", "about"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        value = self.value()
        return [(value, str(self._row(request) or "Nothing that you can see"))] if value else []

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        if not self.value():
            return queryset
        row = self._row(request)
        return queryset.filter(_entries_about(row)) if row else queryset.none()

    def _row(self, request: HttpRequest) -> Model | None:
        label, _, key = str(self.value()).partition(":")
        for model, model_admin in console._registry.items():
            if model._meta.label_lower == label and model_admin.has_view_permission(request):
                row: Model | None = model_admin.get_object(request, key)
                return row
        return None
