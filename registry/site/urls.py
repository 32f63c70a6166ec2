from django.urls import include, path

urlpatterns = [path("", include("registry.api.urls"))]

handler400 = "registry.api.errors.bad_request"
handler404 = "registry.api.errors.no_such_route"
handler500 = "registry.api.errors.server_error"
