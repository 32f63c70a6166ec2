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
# Each button's name, its route, its service, what it says when done, and the page it is on.
_BUTTONS = [
    ("revoke-token", "settings/tokens/<int:id>/revoke", revoke_own_token, "Revoked.", "tokens"),
    ("revoke-key", "settings/keys/<slug:id>/revoke", remove_key, "Revoked.", "keys"),
    ("end-login", "settings/logins/<uuid:id>/end", end_own_login, "Logged out.", "logins"),
    ("revoke-grant", "settings/grants/<int:id>/revoke", revoke_grant, "Revoked.", "grants"),
    ("leave-scope", f"{_SCOPE}/members/<str:name>/leave", remove_member, "You left.", "scopes"),
    ("remove-member", f"{_SCOPE}/members/<str:name>/remove", remove_member, "Removed.", "scope"),
    ("remove-signer", f"{_SCOPE}/signers/<int:id>/remove", remove_signer, "Removed.", "scope"),
    (
        "remove-publisher",
        f"{_SCOPE}/publishers/<int:id>/remove",
        remove_publisher,
        "Removed.",
        "scope",
    ),
]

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
    *(
        path(route, button(service, done, f"settings-{page}"), name=name)  # type: ignore[arg-type]
        for name, route, service, done, page in _BUTTONS
    ),
]
