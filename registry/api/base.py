"""What the API's views share."""

from functools import cache
from typing import Any

from django.http import HttpResponse
from django.http.response import HttpResponseBase
from rest_framework import serializers
from rest_framework.permissions import IsAuthenticated
from rest_framework.request import Request
from rest_framework.views import APIView

from accounts.permissions import ANONYMOUS, Caller, is_closed, require_admitted
from conformance.errors import Code
from conformance.names import SLUG_RULE, scope_named
from registry.api.marks import varying_by_scopes
from registry.api.policies import DEFAULT_POLICY, RoutePolicy


class Text(serializers.CharField):
    """A string and nothing else: DRF's own field would take a number too."""

    def to_internal_value(self, data: Any) -> str:
        if not isinstance(data, str):
            self.fail("invalid")
        return super().to_internal_value(data)


class ScopeName(Text):
    def to_internal_value(self, data: Any) -> str:
        if name := scope_named(super().to_internal_value(data)):
            return name
        raise serializers.ValidationError(f"A scope is @ followed by {SLUG_RULE}.")


class Input(serializers.Serializer[Any]):
    @classmethod
    def read(cls, data: Any) -> dict[str, Any]:
        return dict(_shared_instance(cls).run_validation(data))


@cache
def _shared_instance(serializer: type[Input]) -> Input:
    """Making a serializer copies all its fields. Validating changes nothing, so one is enough."""
    return serializer()


class ExactInput(Input):
    """Refuses unknown keys, since a misspelt limit would otherwise mean no limit."""

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, dict):
            unknown_keys = data.keys() - self.fields.keys()
            if unknown_keys:
                problem = f"There is no such field; there are {', '.join(self.fields)}."
                raise serializers.ValidationError({next(iter(unknown_keys)): problem})
        return super().to_internal_value(data)


class Endpoint(APIView):
    bad_input_code = Code.INVALID_REQUEST
    speaks_oauth = False
    needs_no_account = False  # even in a closed registry
    policy = DEFAULT_POLICY
    methods_for_a_token: tuple[str, ...] = ()  # where its own code, and not DRF, asks for one

    def needs_a_token(self, method: str) -> bool:
        if IsAuthenticated in self.permission_classes or method in self.methods_for_a_token:
            return True
        return is_closed() and not self.needs_no_account

    @classmethod
    def policy_for(cls, address: dict[str, Any]) -> RoutePolicy:
        """`address` has the variable parts of the route."""
        return cls.policy

    @property
    def caller(self) -> Caller:
        return self.request.auth if isinstance(self.request.auth, Caller) else ANONYMOUS

    def check_permissions(self, request: Request) -> None:
        if not self.needs_no_account:
            require_admitted(self.caller)
        super().check_permissions(request)

    def finalize_response(self, request: Request, response: Any, *args: Any, **kwargs: Any) -> Any:
        response = super().finalize_response(request, response, *args, **kwargs)
        response["X-Content-Type-Options"] = "nosniff"
        self.add_headers(response)
        return response

    def add_headers(self, response: HttpResponseBase) -> None:
        response.setdefault("Cache-Control", "no-store")


class LoginEndpoint(Endpoint):
    permission_classes = [IsAuthenticated]


class OpenEndpoint(Endpoint):
    """A read that anyone may make, from any origin. A token may add private artifacts."""

    def add_headers(self, response: HttpResponseBase) -> None:
        audience = "private" if self.request.META.get("HTTP_AUTHORIZATION") else "public"
        if response.status_code >= 500:
            response["Cache-Control"] = "no-store"
        elif "Cache-Control" not in response:
            response["Cache-Control"] = f"{audience}, no-cache"
            response["Vary"] = "Authorization"
            varying_by_scopes(response)
        response["Access-Control-Allow-Origin"] = "*"
        response["Access-Control-Expose-Headers"] = "ETag"

    def options(self, request: Any, *args: Any, **kwargs: Any) -> Any:
        allowed = {
            "Access-Control-Allow-Methods": "GET, HEAD",
            "Access-Control-Allow-Headers": "If-None-Match",
            "Access-Control-Max-Age": "86400",
        }
        return HttpResponse(status=204, headers=allowed)
