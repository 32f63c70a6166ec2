from django.urls import path

from registry.api import (
    author_keys,
    changes,
    files,
    git,
    grants,
    login,
    marketplaces,
    monitoring,
    packages,
    powers,
    publishing,
    reviews,
    scope_trust,
    scopes,
    search,
    service,
    teams,
    tokens,
)

_VERSION = "<str:scope>/<str:name>/<str:version>"
_SCOPE = "v1/scopes/<str:scope>"

urlpatterns = [
    path(f"pkg/{_VERSION}", packages.VersionView.as_view()),
    path(f"bundles/public/{_VERSION}/<str:file>", files.PublicFileView.as_view()),
    path(f"bundles/private/{_VERSION}/<str:file>", files.PrivateFileView.as_view()),
    path("search", search.SearchView.as_view()),
    path("pkg/<str:scope>/<str:name>", packages.ArtifactView.as_view()),
    path(f"pkg/{_VERSION}/yank", packages.YankView.as_view()),
    path(f"pkg/{_VERSION}/deprecation", packages.DeprecationView.as_view()),
    path(f"pkg/{_VERSION}/powers", powers.PowersView.as_view()),
    path("publish", publishing.PublishView.as_view()),
    path("conformance/check", publishing.CheckView.as_view()),
    path("submissions/<uuid:id>", publishing.SubmissionView.as_view()),
    path("author-keys", author_keys.AuthorKeysView.as_view()),
    path("author-keys/<path:keyId>", author_keys.AuthorKeyView.as_view()),
    path("healthz", monitoring.HealthView.as_view()),
    path("readyz", monitoring.ReadinessView.as_view()),
    path("metrics", monitoring.MetricsView.as_view()),
    path("openapi.json", service.SchemaView.as_view()),
    path("v1/uploads", publishing.UploadsView.as_view()),
    path("v1/info", service.InfoView.as_view()),
    path("v1/changes", changes.ChangesView.as_view()),
    path("v1/me", login.MeView.as_view()),
    path("v1/auth/device", login.DeviceView.as_view()),
    path("v1/auth/poll", login.PollView.as_view()),
    path("v1/auth/refresh", login.RefreshView.as_view()),
    path("v1/auth/logout", login.LogoutView.as_view()),
    path("v1/auth/exchange", tokens.ExchangeView.as_view()),
    path("v1/logins", login.LoginsView.as_view()),
    path("v1/logins/<uuid:id>", login.LoginView.as_view()),
    path("v1/tokens", tokens.TokensView.as_view()),
    path("v1/tokens/<int:id>", tokens.TokenView.as_view()),
    path("v1/grants", grants.GrantsView.as_view()),
    path("v1/grants/<int:id>", grants.GrantView.as_view()),
    path("v1/marketplaces", marketplaces.MarketplacesView.as_view()),
    path("v1/marketplaces/<str:name>", marketplaces.MarketplaceView.as_view()),
    path("v1/marketplaces/<str:name>/entries", marketplaces.EntriesView.as_view()),
    path("v1/marketplaces/<str:name>/reset", marketplaces.ResetView.as_view()),
    path("v1/marketplaces/<str:name>/pending", reviews.PendingView.as_view()),
    path("v1/marketplaces/<str:name>/reviews", reviews.ReviewsView.as_view()),
    path("v1/pending", reviews.QueueView.as_view()),
    path("m/<str:name>.git/info/refs", git.RefsView.as_view()),
    path("m/<str:name>.git/git-upload-pack", git.PackView.as_view()),
    path("m/<str:name>/marketplace.json", git.ManifestView.as_view()),
    path("v1/scopes", scopes.ScopesView.as_view()),
    path(_SCOPE, scopes.ScopeView.as_view()),
    path(f"{_SCOPE}/members", scopes.MembersView.as_view()),
    path(f"{_SCOPE}/members/<str:username>", scopes.MemberView.as_view()),
    path(f"{_SCOPE}/groups", teams.GroupsView.as_view()),
    path(f"{_SCOPE}/groups/<int:id>", teams.GroupView.as_view()),
    path(f"{_SCOPE}/invitations", teams.InvitationsView.as_view()),
    path(f"{_SCOPE}/invitations/<int:id>", teams.InvitationView.as_view()),
    path(f"{_SCOPE}/requests/<int:id>", teams.RequestView.as_view()),
    path(f"{_SCOPE}/signers", scope_trust.SignersView.as_view()),
    path(f"{_SCOPE}/signers/<int:id>", scope_trust.SignerView.as_view()),
    path(f"{_SCOPE}/publishers", scope_trust.PublishersView.as_view()),
    path(f"{_SCOPE}/publishers/<int:id>", scope_trust.PublisherView.as_view()),
]

_FIRST_PARTS = frozenset(str(route.pattern).partition("/")[0] for route in urlpatterns)


def is_api_route(route: str) -> bool:
    first, _, rest = route[1:].partition("/")
    if first == "m":
        return "/" in rest[:-1]  # /m/NAME and /m/NAME/ are a page; only what is under it is API
    return first in _FIRST_PARTS
