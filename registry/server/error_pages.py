"""Errors, as JSON under the API and as pages elsewhere."""

import logging

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.template.loader import render_to_string

from conformance.errors import Code, Refusal
from registry.api.errors import RETRY_SECONDS, error_response
from registry.api.urls import is_api_route
from registry.dashboard.asking import not_found_page

logger = logging.getLogger(__name__)


def page(request: HttpRequest, status: int, title: str, explanation: str) -> HttpResponse:
    context = {"status": status, "title": title, "explanation": explanation}
    return render(request, "errors/error.html", context, status=status)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    if is_api_route(request.path_info):
        return error_response(Refusal(Code.INVALID_REQUEST, "the request is malformed"))
    return _without_database(400, "Bad request", "The registry could not read that request.")


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    return page(request, 403, "Not allowed", str(exception) or "Your account may not do that.")


def csrf_failure(request: HttpRequest, reason: str = "") -> HttpResponse:
    advice = f"Go back, reload the page at {settings.GGUI_PUBLIC_URL} and try again."
    return page(request, 403, "That form has expired", advice)


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    if is_api_route(request.path_info) or not request.accepts("text/html"):
        hint = "; routes have no trailing slash" if request.path_info.endswith("/") else ""
        return error_response(Refusal(Code.NOT_FOUND, f"there is no such route{hint}"))
    return not_found_page(request)


def server_error(request: HttpRequest) -> HttpResponse:
    if is_api_route(request.path_info):
        return error_response(Refusal(Code.INTERNAL, "the registry failed; its log has the cause"))
    return _without_database(500, "Something went wrong", "The registry's log has the cause.")


def outage(error: Exception) -> HttpResponse:
    logger.error("outage: %s", error)
    response = _without_database(503, "Back soon", "A part of the registry is down. Try again.")
    response["Retry-After"] = RETRY_SECONDS
    return response


def provider_outage(request: HttpRequest, error: Exception) -> HttpResponse:
    logger.error("the sign-in provider does not answer: %s", error)
    advice = "Try again later. An admin who has a password can still sign in with it."
    context = {"status": 503, "title": "The sign-in provider does not answer"}
    context |= {"explanation": advice, "is_of_a_sign_in": True}
    return render(request, "errors/error.html", context, status=503)


def _without_database(status: int, title: str, explanation: str) -> HttpResponse:
    context = {"status": status, "title": title, "explanation": explanation}
    content = render_to_string(
        "errors/error.html", context | {"site_name": settings.GGUI_SITE_NAME}
    )
    return HttpResponse(content, status=status)
