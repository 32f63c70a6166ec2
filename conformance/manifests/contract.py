"""A blueprint's contract: the props, actions, streams and capabilities that it works with."""

from typing import Annotated, Any, Literal

from pydantic import Field

from conformance.shapes.fields import (
    COMPONENT_NAME,
    HOOK_NAME,
    OpenShape,
    Shape,
    Text,
    matching,
    not_empty,
    rule,
)

SCHEMA_TYPES = ("string", "number", "integer", "boolean", "object", "array", "null")
_NPM_PART = "[a-z0-9~-][a-z0-9._~-]*"


def _is_schema_type(value: Any) -> bool:
    names = value if isinstance(value, list) else [value]
    return all(name in SCHEMA_TYPES for name in names)


class JsonSchema(OpenShape):
    type: Annotated[
        object,
        rule(_is_schema_type, f"must be one of {', '.join(SCHEMA_TYPES)}, or a list of them"),
    ] = None
    description: str | None = None
    format: str | None = None
    enum: list[Any] | None = None
    required: list[str] | None = None
    items: "JsonSchema | None" = None
    properties: "dict[str, JsonSchema] | None" = None
    additional_properties: "bool | JsonSchema | None" = None

    @property
    def type_name(self) -> str:
        if self.type == "array" and self.items:
            return f"{self.items.type_name}[]"
        if isinstance(self.type, list):
            return " | ".join(self.type)
        return str(self.type or "any")


class _Described(Shape):
    description: str | None = None
    example: Any = None


class _Typed(_Described):
    # pydantic has a `schema` of its own.
    schema_: JsonSchema = Field(alias="schema")


class Prop(_Typed):
    required: bool = False
    default: Any = None
    source_tool: str | None = None


class PropsSpec(Shape):
    description: str | None = None
    properties: dict[str, Prop]


class Action(_Described):
    label: str
    schema_: JsonSchema | None = Field(None, alias="schema")
    icon: str | None = None
    confirm: bool | None = None
    next_step: Text | None = None


class StreamSource(Shape):
    tool: str
    args: dict[str, Any] | None = None


class Stream(_Typed):
    mode: Literal["append", "replace"] | None = None
    replay: Literal["latest", "all", "none"] | None = None
    complete: bool | None = None
    source: StreamSource | None = None


class ContextSlot(_Typed):
    default: Any = None
    # A float, because JavaScript cannot tell 300.0 from 300.
    debounce_ms: (
        Annotated[float, rule(lambda ms: ms >= 0 and ms % 1 == 0, "must be an integer, 0 or more")]
        | None
    ) = None


class ToolInfo(Shape):
    input_schema: JsonSchema
    description: str | None = None
    output_schema: JsonSchema | None = None


class ServerInfo(Shape):
    name: str
    version: str | None = None


class ToolExample(Shape):
    input: Any
    output: Any


class AgentTool(Shape):
    tool_info: ToolInfo
    server_info: ServerInfo | None = None
    usage: str | None = None
    example: ToolExample | None = None


class AgentCapabilities(OpenShape):
    tools: dict[str, AgentTool]


class GadgetUse(Shape):
    description: str | None = None
    usage: str | None = None


NpmName = Annotated[str, matching(f"(@{_NPM_PART}/)?{_NPM_PART}", "an npm package name")]
ExportName = Annotated[str, matching(f"{HOOK_NAME}|{COMPONENT_NAME}", "a hook or component name")]


class ClientCapabilities(Shape):
    gadgets: dict[NpmName, Annotated[dict[ExportName, GadgetUse], not_empty]]


class Contract(OpenShape):
    props_spec: PropsSpec | None = None
    action_spec: dict[str, Action] = {}
    stream_spec: dict[str, Stream] = {}
    context_spec: dict[str, ContextSlot] = {}
    agent_capabilities: AgentCapabilities | None = None
    client_capabilities: ClientCapabilities | None = None

    @property
    def props(self) -> dict[str, Prop]:
        return self.props_spec.properties if self.props_spec else {}

    @property
    def gadgets(self) -> list[str]:
        return list(self.client_capabilities.gadgets) if self.client_capabilities else []
