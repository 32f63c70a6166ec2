from collections.abc import Callable

from django.conf import settings
from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse
from requests import RequestException

from accounts.rate_limits import RateLimited
from accounts.signin import too_many_requests
from conformance.errors import Code, Refusal
from conformance.system.git import GitError
from conformance.system.printing import without_reordering
from registry.models.blob import StorageFault
from registry.server import error_pages
from registry.server.admission import turn_away


class PageMiddleware:
    """What every page has: a strict content policy, and a service's refusal shown as a page."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response
        # Browsers apply form-action to the redirect that leads to the sign-in provider.
        provider = f" https: {settings.GGUI_SSO_ORIGIN}" if settings.GGUI_SSO_ORIGIN else ""
        images = "".join(f" https://{host}" for host in settings.GGUI_README_IMAGES)
        self.policy = (
            "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; "
            f"img-src 'self' data:{images}; "
            f"frame-src 'self'; form-action 'self'{provider}; base-uri 'none'; "
            "frame-ancestors 'none'"
        )

    def __call__(self, request: HttpRequest) -> HttpResponse:
        response = self.get_response(request)
        is_html_or_xml = "ml;" in response.get("Content-Type", "")
        if is_html_or_xml and not response.streaming:
            response.content = without_reordering(response.content)
        response.setdefault("Content-Security-Policy", self.policy)
        response.setdefault("Cache-Control", "private, no-cache")
        return response

    def process_view(
        self, request: HttpRequest, view: Callable[..., HttpResponse], *parts: object
    ) -> HttpResponse | None:
        try:
            return turn_away(request, view)
        except (OperationalError, InterfaceError) as error:
            # Django calls `process_exception` only for what a view raises.
            return error_pages.outage(error)

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        match error:
            case RateLimited():
                return too_many_requests(request, error.seconds)
            case Refusal(code=Code.NOT_FOUND):
                return error_pages.not_found(request, error)
            case Refusal():
                return error_pages.page(
                    request, error.code.status, "That cannot be done", str(error)
                )
            case RequestException():  # pages call no server but the sign-in provider
                return error_pages.provider_outage(request, error)
            case OperationalError() | InterfaceError() | StorageFault() | GitError() | OSError():
                return error_pages.outage(error)
        return None
