from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import BaseAuthentication
from rest_framework.request import Request

from accounts.models import User
from accounts.permissions import Caller
from accounts.tokens import authenticate_header, caller_of_header


class BearerAuthentication(BaseAuthentication):
    """The only way in: cookies never authenticate the API."""

    def authenticate(self, request: Request) -> tuple[User, Caller] | None:
        header = request.META.get("HTTP_AUTHORIZATION")
        if not header:
            return None
        view = (request.parser_context or {}).get("view")
        if getattr(view, "notes_use_later", False):
            caller = caller_of_header(header, or_basic=False)
        else:
            caller = authenticate_header(header)
        return caller.account, caller


class BearerScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class = BearerAuthentication
    match_subclasses = True
    name = "bearer"

    def __init__(self, target: Any) -> None:
        super().__init__(target)  # type: ignore[no-untyped-call]
        self.name = "bearer" if type(target) is BearerAuthentication else "bearerOrPassword"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}
