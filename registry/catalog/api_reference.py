"""The OpenAPI document, as a page."""

import json
from typing import Any

from django.http import HttpRequest, HttpResponse

from registry.api.schema import openapi_document
from registry.catalog.highlighting import highlight
from registry.catalog.pages import page


def api_reference(request: HttpRequest) -> HttpResponse:
    operations = []
    for path, methods in openapi_document()["paths"].items():
        for method, operation in methods.items():
            operations.append(_describe(method, path, operation))
    return page(request, "api", {"operations": operations})


def _describe(method: str, path: str, operation: dict[str, Any]) -> dict[str, Any]:
    parameters = operation.get("parameters", [])
    return {
        "method": method.upper(),
        "path": path,
        "id": operation["operationId"],
        "summary": operation["summary"],
        "needs_token": {} not in operation.get("security", [{}]),
        "takes_a_grant": any(parameter["name"] == "grant" for parameter in parameters),
        "parameters": [parameter for parameter in parameters if parameter["in"] == "query"],
        "bodies": _bodies(operation),
    }


def _bodies(operation: dict[str, Any]) -> list[tuple[str, str]]:
    parts = {"Request": operation.get("requestBody", {})} | operation["responses"]
    bodies: list[tuple[str, str]] = []
    for label, part in parts.items():
        if label == "default":
            continue
        for content in part.get("content", {}).values():
            bodies.append((label, highlight(_outline(content["schema"]), "ts")))
    return bodies


def _outline(schema: dict[str, Any], margin: str = "") -> str:
    """A schema as a TypeScript type."""
    reference = schema.get("$ref")
    if not reference and "allOf" in schema:
        reference = schema["allOf"][0].get("$ref")
    if reference:
        name = reference.split("/")[-1]
        return _outline(openapi_document()["components"]["schemas"][name], margin)
    if "enum" in schema:
        return " | ".join(map(json.dumps, schema["enum"]))
    if "oneOf" in schema:
        alternatives = " | ".join(_outline(option, margin) for option in schema["oneOf"])
        return f"({alternatives})"
    if "items" in schema:
        return f"{_outline(schema['items'], margin)}[]"
    if "properties" in schema:
        return _outline_object(schema, margin)
    return "bytes" if schema.get("format") == "binary" else str(schema.get("type", "any"))


def _outline_object(schema: dict[str, Any], margin: str) -> str:
    indent = f"{margin}  "
    lines = ["{"]
    for name, field in schema["properties"].items():
        optional = "" if name in schema.get("required", ()) else "?"
        lines.append(f"{indent}{name}{optional}: {_outline(field, indent)}")
    lines.append(margin + "}")
    return "\n".join(lines)
