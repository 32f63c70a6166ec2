from django.urls import path
from drf_spectacular.views import SpectacularJSONAPIView

from registry.api import author_keys, files, grants, packages, publishing, search, service

_VERSION = "<str:scope>/<str:name>/<str:version>"

urlpatterns = [
    path(f"pkg/{_VERSION}", packages.VersionView.as_view()),
    path(f"bundles/public/{_VERSION}/<str:file>", files.PublicFileView.as_view()),
    path(f"bundles/private/{_VERSION}/<str:file>", files.PrivateFileView.as_view()),
    path("search", search.SearchView.as_view()),
    path("pkg/<str:scope>/<str:name>", packages.ArtifactView.as_view()),
    path(f"pkg/{_VERSION}/yank", packages.YankView.as_view()),
    path("publish", publishing.PublishView.as_view()),
    path("conformance/check", publishing.CheckView.as_view()),
    path("submissions/<uuid:id>", publishing.SubmissionView.as_view()),
    path("author-keys", author_keys.AuthorKeysView.as_view()),
    path("author-keys/<path:keyId>", author_keys.AuthorKeyView.as_view()),
    path("healthz", service.HealthView.as_view()),
    path("v1/info", service.InfoView.as_view()),
    path("v1/grants", grants.GrantsView.as_view()),
    path("v1/grants/<int:id>", grants.GrantView.as_view()),
    path("openapi.json", SpectacularJSONAPIView.as_view()),
]
