"""Describes routes for the OpenAPI document, from the same types that the views return."""

from collections.abc import Callable
from functools import cache
from typing import Any, NotRequired, TypedDict, TypeVar

from drf_spectacular.openapi import AutoSchema
from drf_spectacular.plumbing import resolve_type_hint
from drf_spectacular.utils import OpenApiResponse, extend_schema

from accounts.permissions import is_closed

Handler = TypeVar("Handler", bound=Callable[..., Any])


class Error(TypedDict):
    error: str
    message: str
    detail: NotRequired[dict[str, Any]]


def described(
    name: str, summary: str, responses: dict[int, Any], **more: Any
) -> Callable[[Handler], Handler]:
    answers: dict[Any, Any] = {
        status: OpenApiResponse(resolve_type_hint(shape) if shape else None, description=summary)  # type: ignore[no-untyped-call]
        for status, shape in responses.items()
    }
    answers["default"] = OpenApiResponse(resolve_type_hint(Error), description="A refusal")  # type: ignore[no-untyped-call]
    return extend_schema(operation_id=name, summary=summary, responses=answers, **more)


class RouteSchema(AutoSchema):
    def get_auth(self) -> list[dict[str, Any]]:
        """In OpenAPI, an empty requirement means that credentials are optional."""
        schemes = [scheme for scheme in super().get_auth() if scheme]
        endpoint: Any = self.view
        return schemes if endpoint.needs_a_token(self.method) else [*schemes, {}]


def openapi_document() -> dict[str, Any]:
    return _document(is_closed())


@cache
def _document(is_for_members: bool) -> dict[str, Any]:
    from drf_spectacular.generators import SchemaGenerator

    generator = SchemaGenerator(urlconf="registry.api.urls")  # type: ignore[no-untyped-call]
    return dict(generator.get_schema(public=True))  # type: ignore[no-untyped-call]
