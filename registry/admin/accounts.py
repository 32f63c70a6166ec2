from collections.abc import Callable
from functools import partial
from typing import Any

from allauth.mfa.models import Authenticator
from django import forms
from django.contrib import admin, messages
from django.contrib.auth.admin import GroupAdmin
from django.contrib.auth.models import Group
from django.core.validators import DomainNameValidator
from django.urls import reverse
from django.utils.html import format_html, format_html_join
from django.utils.http import urlencode

from accounts import administration, events
from accounts.addresses import set_address
from accounts.author_keys import revoke_key
from accounts.database.changes import exclusive_write
from accounts.invitations import mail_invitation, make_invitation
from accounts.logins import end_login
from accounts.mail import why_not_sent
from accounts.models import AuthorKey, Invitation, Scope, Token, User
from accounts.scopes import members_of
from accounts.sso.identities import unlink
from accounts.tokens import revoke_token
from conformance.errors import Code, Refusal
from conformance.limits import spell_size
from registry.admin.operations import (
    AddableAdmin,
    AuthorisedAdmin,
    OperatedAdmin,
    Operation,
    ReasonForm,
    link_to,
    write_as_admin,
)
from registry.admin.site import console
from registry.dashboard.forms import parse_scope
from registry.models import JournalEntry, Version
from registry.publishing.quotas import stored_bytes
from registry.versions.finding import LONG_FIELDS

_MOST_SHOWN = 200


@admin.register(Group, site=console)
class JournalledGroupAdmin(AuthorisedAdmin, GroupAdmin):
    def save_related(self, request: Any, form: Any, formsets: Any, change: bool) -> None:
        with exclusive_write():
            codenames = form.instance.permissions.values_list("codename", flat=True)
            before = set(codenames.all())
            super().save_related(request, form, formsets, change)
            after = set(codenames.all())
            difference = administration.gains_and_losses(before, after)
            events.GROUP_SET.announce(
                request.user, form.instance, permissions=sorted(after), **difference
            )

    def delete_model(self, request: Any, group: Group) -> None:
        with write_as_admin(request, "auth.delete_group"):
            events.GROUP_DELETE.announce(request.user, group)
            group.delete()

    def delete_queryset(self, request: Any, groups: Any) -> None:
        for group in groups:
            self.delete_model(request, group)


class DomainForm(ReasonForm):
    domain = forms.CharField(max_length=253, validators=[DomainNameValidator(accept_idna=False)])


class TransferForm(ReasonForm):
    owner = forms.ModelChoiceField(
        User.objects.filter(is_active=True),
        to_field_name="username",
        widget=forms.TextInput,
        label="New owner's username",
        error_messages={"invalid_choice": "There is no active account of that name."},
    )
    keep_members = forms.BooleanField(required=False, label="Keep publishers and readers")


class _QuotaForm(ReasonForm):
    megabytes = forms.IntegerField(
        min_value=0,
        max_value=2**31 - 1,
        required=False,
        help_text="Empty for GGUI_SCOPE_QUOTA_MB; 0 for no limit.",
    )


class ReserveForm(forms.ModelForm):  # type: ignore[type-arg]
    def clean_name(self) -> str:
        return parse_scope(self.cleaned_data["name"])


@admin.register(Scope, site=console)
class ScopeAdmin(AddableAdmin):
    operations = [
        Operation(
            "Verify",
            "Pages and the API say that the scope belongs to this domain. Make sure that it does.",
            "accounts.change_scope",
            administration.verify_scope,
            form=DomainForm,
        ),
        Operation(
            "Unverify",
            "The scope no longer shows a domain.",
            "accounts.change_scope",
            administration.verify_scope,
            applies_to=lambda scope: scope.verified_domain,
        ),
        Operation(
            "Transfer",
            "The new owner gets the scope and its private artifacts. Its owners, invitations, "
            "signers, trusted publishers, webhooks and verified domain are removed. This also "
            "assigns a reserved scope.",
            "accounts.change_scope",
            administration.transfer_scope,
            form=TransferForm,
        ),
        Operation(
            "Set quota",
            "A publish that would take the scope past it is refused. What it has stays.",
            "accounts.change_scope",
            administration.set_quota,
            form=_QuotaForm,
        ),
    ]
    form = ReserveForm
    add_fields = ["name"]
    list_display = ["name", "verified_domain", "created_at"]
    search_fields = ["name", "verified_domain"]
    fields = [
        "name",
        "verified_domain",
        "is_private_only",
        "quota_mb",
        "stored",
        "created_at",
        "members",
    ]

    def stored(self, scope: Scope) -> str:
        return spell_size(stored_bytes(scope))

    def members(self, scope: Scope) -> str:
        rows = [(link_to(member.user), member.role) for member in members_of(scope)[:_MOST_SHOWN]]
        rows += [(str(shared), shared.role) for shared in scope.group_roles.order_by("group")]
        if (more := scope.memberships.count() - _MOST_SHOWN) > 0:
            rows.append((f"and {more} more", "by name"))
        return format_html_join("", "{} ({})<br>", rows) or "None: it is reserved."

    def save_model(self, request: Any, obj: Scope, form: Any, change: bool) -> None:
        administration.reserve_scope(obj, request.user)


@admin.register(Invitation, site=console)
class InvitationAdmin(AddableAdmin):
    add_fields = ["email"]
    list_display = ["email", "invited_by", "expires_at", "accepted_at"]
    fields = ["email", "invited_by", "created_at", "expires_at", "accepted_at"]
    list_select_related = ["invited_by"]

    def save_model(self, request: Any, obj: Invitation, form: Any, change: bool) -> None:
        invitation, link = make_invitation(obj.email, request.user)
        obj.pk = invitation.pk
        request.unmailed_invitation = (invitation, link)

    def add_view(self, request: Any, form_url: str = "", extra_context: Any = None) -> Any:
        """The mail goes once the form is saved, since that holds the write lock."""
        response = super().add_view(request, form_url, extra_context)
        if hasattr(request, "unmailed_invitation"):
            invitation, link = request.unmailed_invitation
            if problem := why_not_sent(mail_invitation(invitation, link)):
                messages.warning(request, f"Pass this link on yourself, as {problem}: {link}")
            else:
                messages.info(request, f"Mailed this link: {link}")
        return response


class _AddressForm(ReasonForm):
    address = forms.EmailField(max_length=254)


class _RightsForm(forms.ModelForm):  # type: ignore[type-arg]
    def clean(self) -> dict[str, Any]:
        fields = self.cleaned_data
        if not (fields.get("is_staff") and fields.get("is_superuser")):
            try:
                administration.require_another_superuser(self.instance)
            except Refusal as refusal:
                raise forms.ValidationError(f"{refusal}.") from None
        return fields


def _for_superusers(run: Callable[..., bool]) -> Callable[..., bool]:
    """For an operation that could hand an account to the admin who runs it."""

    def guarded(user: User, actor: User, **fields: Any) -> bool:
        if not actor.is_superuser:
            raise Refusal(Code.FORBIDDEN, "only a superuser can do that")
        return run(user, actor, **fields)

    return guarded


def _mail_of_a_reset(user: User) -> str:
    problem = administration.tell_of_reset(user)
    return f"Tell {user} yourself, as {problem}." if problem else ""


@admin.register(User, site=console)
class UserAdmin(OperatedAdmin):
    operations = [
        Operation(
            "Suspend",
            "Their sign-in, tokens and grants stop working at once. What they published stays.",
            "accounts.change_user",
            partial(administration.set_suspended, suspended=True),
            applies_to=lambda user: user.is_active,
        ),
        Operation(
            "Reinstate",
            "Their tokens and grants work again, and they can sign in afresh.",
            "accounts.change_user",
            partial(administration.set_suspended, suspended=False),
            applies_to=lambda user: not user.is_active,
        ),
        Operation(
            "Reset two-factor",
            "Their authenticator app, passkeys and recovery codes are removed, so that they can "
            "sign in and set up new ones. They get a mail. Make sure that it is they who ask.",
            "accounts.change_user",
            administration.reset_second_factors,
            applies_to=lambda user: user.authenticator_set.exists(),
            afterwards=_mail_of_a_reset,
        ),
        Operation(
            "Set address",
            "It counts as verified, and replaces all of their addresses. Whoever has it can reset "
            "the password, so make sure that it is theirs.",
            "accounts.change_user",
            _for_superusers(set_address),
            form=_AddressForm,
        ),
        Operation(
            "Unlink sign-on",
            "For someone whom the provider now knows as a new person. The next one whom it signs "
            "in with this account's address gets this account.",
            "accounts.change_user",
            _for_superusers(unlink),
            applies_to=lambda user: user.socialaccount_set.exists(),
        ),
    ]
    form = _RightsForm
    list_display = ["username", "email", "is_active", "is_staff", "date_joined"]
    list_filter = ["is_active", "is_staff", "groups"]
    search_fields = ["username", "email"]
    readonly_fields = [
        "username",
        "email",
        "is_active",
        "_suspension",
        "_second_factors",
        "date_joined",
        "last_login",
        "provider_seen_at",
        "groups_at_the_provider",
    ]
    fields = [*readonly_fields, "is_staff", "is_superuser", "groups"]

    @admin.display(description="suspension")
    def _suspension(self, user: User) -> str:
        if user.is_active:
            return "-"
        suspensions = JournalEntry.objects.filter(action=events.USER_SUSPEND.name)
        entry = suspensions.filter(subject=user.username).order_by("pk").last()
        if entry is None:
            return "The journal has no reason."
        who = entry.actor or "the operator"
        return f"By {who}, on {entry.created_at:%Y-%m-%d}: {entry.detail.get('reason')}"

    @admin.display(description="second factors")
    def _second_factors(self, user: User) -> str:
        factors = Authenticator.objects.filter(user=user).order_by("created_at")
        listed = [f"{each.get_type_display()} ({each.created_at:%Y-%m-%d})" for each in factors]
        return ", ".join(listed) or "None"

    def groups_at_the_provider(self, user: User) -> str:
        return (
            ", ".join(user.provider_groups.order_by("name").values_list("name", flat=True)) or "-"
        )

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return bool(request.user.is_superuser)  # anyone else could make themselves one

    def save_model(self, request: Any, obj: User, form: Any, change: bool) -> None:
        administration.save_rights(
            obj, request.user, form.changed_data, form.cleaned_data["groups"]
        )


def _revoke(token: Token, actor: User, reason: str) -> bool:
    if token.login:  # the whole login ends, or its refresh token would make another token
        return end_login(token.login, actor, reason=reason)
    return revoke_token(token, actor, reason=reason)


@admin.register(Token, site=console)
class TokenAdmin(OperatedAdmin):
    operations = [
        Operation(
            "Revoke",
            "It stops working at once. A login's token ends that login.",
            "accounts.change_token",
            _revoke,
            applies_to=lambda token: not token.revoked_at,
        )
    ]
    list_display = ["__str__", "user", "access", "expires_at", "last_used_at", "revoked_at"]
    list_select_related = ["user"]
    search_fields = ["name", "hint", "user__username"]
    fields = [
        "name",
        "hint",
        "user",
        "access",
        "scope_names",
        "created_at",
        "expires_at",
        "last_used_at",
        "revoked_at",
    ]


@admin.register(AuthorKey, site=console)
class AuthorKeyAdmin(OperatedAdmin):
    operations = [
        Operation(
            "Revoke",
            "It can sign nothing more, and cannot be registered again. What it has signed stays "
            "installable: the key's page lists that.",
            "accounts.change_authorkey",
            revoke_key,
            applies_to=lambda key: not key.revoked_at,
        )
    ]
    list_display = ["key_id", "user", "label", "created_at", "revoked_at"]
    list_select_related = ["user"]
    search_fields = ["key_id", "label", "user__username"]
    fields = [
        "key_id",
        "user",
        "label",
        "public_key",
        "trusted_publisher",
        "created_at",
        "revoked_at",
        "signed",
    ]

    def signed(self, key: AuthorKey) -> str:
        versions = Version.objects.filter(signer_identity=key.key_id).order_by("-pk")
        latest = versions.select_related("artifact__scope").defer(*LONG_FIELDS)[:20]
        listing = reverse("admin:registry_version_changelist")
        return format_html(
            '{}<a href="{}?{}">List all {} to withdraw them</a>',
            format_html_join("", "{}<br>", [(link_to(version),) for version in latest]),
            listing,
            urlencode({"signer_identity": key.key_id}),
            versions.count(),
        )
