from django.urls import path
from django.views.generic import RedirectView

from accounts.access_requests import decline_request
from accounts.author_keys import remove_key
from accounts.logins import end_own_login
from accounts.members import member_warnings
from accounts.models import Membership
from accounts.scope_invitations import withdraw_invitation
from accounts.scopes import remove_group_role, remove_member, remove_signer
from accounts.tokens import revoke_own_token
from accounts.trusted_publishing import remove_publisher
from registry.dashboard import (
    account,
    asking,
    joining,
    machines,
    marketplaces,
    questions,
    scopes,
    webhooks,
)
from registry.dashboard.actions import button
from registry.machines.check_ins import forget_own_machine
from registry.moderation.grants import revoke_grant
from registry.webhooks.managing import remove_webhook, send_a_test, send_again

_SCOPE = "settings/scopes/<str:scope>"
_MARKETPLACE = "marketplaces/<str:name>"


def _after_a_removal(membership: Membership) -> list[str]:
    return member_warnings(membership.scope, membership.user, None)


urlpatterns = [
    path("device", joining.device, name="device"),
    path("invitations/<str:secret>", joining.accept_invitation),
    path("settings", RedirectView.as_view(pattern_name="settings-scopes")),
    path("settings/scopes", scopes.scopes, name="settings-scopes"),
    path(_SCOPE, scopes.scope, name="settings-scope"),
    path("settings/marketplaces/new", marketplaces.create, name="new-marketplace"),
    path(f"{_MARKETPLACE}/manage", marketplaces.manage, name="manage-marketplace"),
    path(
        f"{_MARKETPLACE}/remove/<str:scope>/<str:artifact>",
        marketplaces.remove_entry,
        name="remove-entry",
    ),
    path(f"{_MARKETPLACE}/reset", marketplaces.reset, name="reset-marketplace"),
    path(f"{_MARKETPLACE}/delete", marketplaces.delete, name="delete-marketplace"),
    path("settings/requests", asking.ask, name="ask-for-access"),
    path("settings/tokens", account.tokens, name="settings-tokens"),
    path("settings/keys", account.keys, name="settings-keys"),
    path("settings/logins", account.logins, name="settings-logins"),
    path("settings/machines", machines.own_machines, name="settings-machines"),
    path(
        "settings/machines/<int:id>/forget",
        button(forget_own_machine, "Forgotten, until it next checks in.", "settings-machines"),
        name="forget-machine",
    ),
    path(f"{_SCOPE}/webhooks", webhooks.webhooks, name="settings-webhooks"),
    path(
        f"{_SCOPE}/webhooks/<int:id>/remove",
        button(remove_webhook, "Removed.", "settings-webhooks", webhooks.ask_before_removing),
        name="remove-webhook",
    ),
    path(
        f"{_SCOPE}/webhooks/<int:id>/test",
        button(
            send_a_test, "A test was sent.", "settings-webhooks", warnings=webhooks.after_a_test
        ),
        name="test-webhook",
    ),
    path(
        f"{_SCOPE}/webhooks/<int:id>/deliveries/<int:delivery>",
        button(send_again, "It is queued again.", "settings-webhooks"),
        name="send-again",
    ),
    path("settings/grants", account.grants, name="settings-grants"),
    path(
        "settings/tokens/<int:id>/revoke",
        button(revoke_own_token, "Revoked.", "settings-tokens", questions.revoke_token),
        name="revoke-token",
    ),
    path(
        "settings/keys/<slug:id>/revoke",
        button(remove_key, "Revoked.", "settings-keys", questions.revoke_key),
        name="revoke-key",
    ),
    path(
        "settings/logins/<uuid:id>/end",
        button(end_own_login, "Logged out.", "settings-logins", questions.end_login),
        name="end-login",
    ),
    path(
        "settings/grants/<int:id>/revoke",
        button(revoke_grant, "Revoked.", "settings-grants", questions.revoke_grant),
        name="revoke-grant",
    ),
    path(
        f"{_SCOPE}/members/<str:name>/leave",
        button(remove_member, "You left.", "settings-scopes", questions.leave, _after_a_removal),
        name="leave-scope",
    ),
    path(
        f"{_SCOPE}/members/<str:name>/remove",
        button(
            remove_member, "Removed.", "settings-scope", questions.remove_member, _after_a_removal
        ),
        name="remove-member",
    ),
    path(
        f"{_SCOPE}/groups/<int:id>/remove",
        button(remove_group_role, "Removed.", "settings-scope", questions.remove_group),
        name="remove-group",
    ),
    path(
        f"{_SCOPE}/invitations/<int:id>/withdraw",
        button(withdraw_invitation, "Withdrawn.", "settings-scope", questions.withdraw_invitation),
        name="withdraw-invitation",
    ),
    path(
        f"{_SCOPE}/requests/<int:id>/decline",
        button(decline_request, "Declined.", "settings-scope", questions.decline_request),
        name="decline-request",
    ),
    path(
        f"{_SCOPE}/signers/<int:id>/remove",
        button(remove_signer, "Removed.", "settings-scope", questions.remove_signer),
        name="remove-signer",
    ),
    path(
        f"{_SCOPE}/publishers/<int:id>/remove",
        button(remove_publisher, "Removed.", "settings-scope", questions.remove_publisher),
        name="remove-publisher",
    ),
]
