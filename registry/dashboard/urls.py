from django.urls import path
from django.views.generic import RedirectView

from accounts.author_keys import remove_key
from accounts.logins import end_own_login
from accounts.scopes import remove_member, remove_signer
from accounts.tokens import revoke_own_token
from accounts.trusted_publishing import remove_publisher
from registry.dashboard import account, joining, scopes
from registry.dashboard.actions import button
from registry.moderation.grants import revoke_grant

_SCOPE = "settings/scopes/<str:scope>"

urlpatterns = [
    path("device", joining.device, name="device"),
    path("invitations/<str:secret>", joining.accept_invitation),
    path("settings", RedirectView.as_view(pattern_name="settings-scopes")),
    path("settings/scopes", scopes.scopes, name="settings-scopes"),
    path(_SCOPE, scopes.scope, name="settings-scope"),
    path("settings/tokens", account.tokens, name="settings-tokens"),
    path("settings/keys", account.keys, name="settings-keys"),
    path("settings/logins", account.logins, name="settings-logins"),
    path("settings/grants", account.grants, name="settings-grants"),
    path(
        "settings/tokens/<int:id>/revoke",
        button(revoke_own_token, "Revoked.", back_to="settings-tokens"),
        name="revoke-token",
    ),
    path(
        "settings/keys/<slug:id>/revoke",
        button(remove_key, "Revoked.", back_to="settings-keys"),
        name="revoke-key",
    ),
    path(
        "settings/logins/<uuid:id>/end",
        button(end_own_login, "Logged out.", back_to="settings-logins"),
        name="end-login",
    ),
    path(
        "settings/grants/<int:id>/revoke",
        button(revoke_grant, "Revoked.", back_to="settings-grants"),
        name="revoke-grant",
    ),
    path(
        f"{_SCOPE}/members/<str:name>/leave",
        button(remove_member, "You left.", back_to="settings-scopes"),
        name="leave-scope",
    ),
    path(
        f"{_SCOPE}/members/<str:name>/remove",
        button(remove_member, "Removed.", back_to="settings-scope"),
        name="remove-member",
    ),
    path(
        f"{_SCOPE}/signers/<int:id>/remove",
        button(remove_signer, "Removed.", back_to="settings-scope"),
        name="remove-signer",
    ),
    path(
        f"{_SCOPE}/publishers/<int:id>/remove",
        button(remove_publisher, "Removed.", back_to="settings-scope"),
        name="remove-publisher",
    ),
]
