from django.urls import include, path
from django.views.generic import RedirectView

from accounts.sso.protocol import callback
from registry.admin.site import console

urlpatterns = [
    path("", include("registry.api.urls")),
    path("", include("registry.dashboard.urls")),
    path("", include("registry.catalog.urls")),
    path("admin", RedirectView.as_view(pattern_name="admin:index")),
    path("admin/", console.urls),
    path("accounts/oidc/sso/login/callback/", callback),
    path("accounts/", include("allauth.urls")),
]

handler400 = "registry.server.error_pages.bad_request"
handler403 = "registry.server.error_pages.forbidden"
handler404 = "registry.server.error_pages.not_found"
handler429 = "accounts.signin.too_many_requests"
handler500 = "registry.server.error_pages.server_error"
