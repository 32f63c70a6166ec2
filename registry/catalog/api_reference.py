"""The OpenAPI document, as a page."""

import json
from typing import Any

from django.http import HttpRequest, HttpResponse

from registry.api.schema import openapi_document
from registry.catalog.highlighting import highlight
from registry.catalog.pages import page


def api_reference(request: HttpRequest) -> HttpResponse:
    operations = [
        {
            "method": method.upper(),
            "path": path,
            "id": operation["operationId"],
            "summary": operation["summary"],
            "needs_token": {} not in operation.get("security", [{}]),
            "parameters": [p for p in operation.get("parameters", []) if p["in"] == "query"],
            "bodies": _bodies(operation),
        }
        for path, methods in openapi_document()["paths"].items()
        for method, operation in methods.items()
    ]
    return page(request, "api", {"operations": operations})


def _bodies(operation: dict[str, Any]) -> list[tuple[str, str]]:
    parts = {"Request": operation.get("requestBody", {})} | operation["responses"]
    return [
        (label, highlight(_outline(content["schema"]), "ts"))
        for label, part in parts.items()
        for content in part.get("content", {}).values()
        if label != "default"
    ]


def _outline(schema: dict[str, Any], margin: str = "") -> str:
    """A schema as a TypeScript type."""
    if reference := schema.get("$ref") or schema.get("allOf", [{}])[0].get("$ref"):
        return _outline(
            openapi_document()["components"]["schemas"][reference.split("/")[-1]], margin
        )
    if "enum" in schema:
        return " | ".join(map(json.dumps, schema["enum"]))
    if "oneOf" in schema:
        return f"({' | '.join(_outline(each, margin) for each in schema['oneOf'])})"
    if "items" in schema:
        return f"{_outline(schema['items'], margin)}[]"
    if "properties" in schema:
        inner, required = f"{margin}  ", schema.get("required", ())
        fields = "".join(
            f"{inner}{name}{'' if name in required else '?'}: {_outline(field, inner)}\n"
            for name, field in schema["properties"].items()
        )
        return f"{{\n{fields}{margin}}}"
    return "bytes" if schema.get("format") == "binary" else str(schema.get("type", "any"))
