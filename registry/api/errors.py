"""Every failure becomes `{error, message, detail?}`."""

import logging
from collections.abc import Iterator
from typing import Any

from django.core.exceptions import SuspiciousOperation
from django.db import InterfaceError, OperationalError
from django.http import HttpResponse
from rest_framework import exceptions

from accounts.rate_limits import RateLimited
from conformance.errors import Code, Refusal
from conformance.jsontext import dump_json
from conformance.system.git import GitError
from conformance.system.printing import without_reordering
from registry.models.blob import StorageFault

logger = logging.getLogger(__name__)

RETRY_SECONDS = 2


def error_response(refusal: Refusal, *, oauth: bool = False) -> HttpResponse:
    fields = refusal.body()
    if oauth:
        fields = fields | {"error_description": str(refusal)}
    body = dump_json(fields)
    response = HttpResponse(
        without_reordering(body.encode()), "application/json", status=refusal.code.status
    )
    if refusal.code == Code.UNAUTHORIZED:
        response["WWW-Authenticate"] = "Bearer"
    if refusal.code == Code.UNAVAILABLE:
        response["Retry-After"] = RETRY_SECONDS
    if isinstance(refusal, RateLimited):
        response["Retry-After"] = refusal.seconds
    return response


def handle_exception(error: Exception, context: dict[str, Any]) -> HttpResponse | None:
    match error:
        case Refusal():
            refusal = error
        case exceptions.NotAuthenticated():
            refusal = Refusal(Code.UNAUTHORIZED, "this needs a token: Authorization: Bearer TOKEN")
        case exceptions.MethodNotAllowed():
            refusal = Refusal(Code.METHOD_NOT_ALLOWED, str(error.detail))
        case exceptions.ParseError() | exceptions.ValidationError():
            refusal = Refusal(context["view"].bad_input_code, "; ".join(_problems(error.detail)))
        case SuspiciousOperation():
            refusal = Refusal(Code.INVALID_REQUEST, str(error))
        case OperationalError() | InterfaceError() | StorageFault() | GitError() | OSError():
            refusal = outage(error)
        case _:
            return None
    return error_response(refusal, oauth=context["view"].speaks_oauth)


def outage(error: Exception) -> Refusal:
    logger.error("outage: %s", error)
    part = "database" if isinstance(error, OperationalError | InterfaceError) else "file storage"
    return Refusal(Code.UNAVAILABLE, f"the registry's {part} is failing; try again soon")


def _problems(detail: Any, field: str = "") -> Iterator[str]:
    if isinstance(detail, dict):
        for name, inner in detail.items():
            yield from _problems(inner, f"{field}.{name}" if field else str(name))
    elif isinstance(detail, list):
        for inner in detail:
            yield from _problems(inner, field)
    else:
        yield f"{field}: {detail}"[:400] if field else str(detail)
