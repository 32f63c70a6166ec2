import re
from collections.abc import Iterator
from typing import Any, ClassVar, Literal

from conformance.canonical import array_index
from conformance.manifests.common import Bindings, Manifest, ToolBinding
from conformance.manifests.contract import SCHEMA_TYPES, Contract
from conformance.names import TOOL_NAME
from conformance.shapes.fields import Shape, Text

GENERATOR_PROTOCOL_VERSION = "draft-2026-08-19"


class Variance(Shape):
    persona: str | None = None
    aesthetic: str | None = None
    seed_prompt: str | None = None
    context: dict[str, Any] | None = None


class BlueprintManifest(Manifest):
    inline_files: ClassVar[dict[str, str]] = {"source": "index.tsx"}

    kind: Literal["blueprint"]
    source: Text
    contract: Contract = Contract.model_construct()
    fixture_props: Any = None
    variance: Variance | None = None
    intent: Text | None = None
    generator_protocol_version: Text | None = None
    tool_identity_catalog_hash: Text | None = None

    @property
    def has_fixture(self) -> bool:
        return "fixture_props" in self.model_fields_set

    @property
    def purpose(self) -> str:
        """All the text that says what the blueprint is for."""
        texts: list[str | None] = [slug.replace("-", " ") for slug in (self.name, *self.tags)]
        texts += [self.description, self.intent]
        if self.variance:
            texts += [text for _, text in _prose(self.variance.model_dump(), "")]
        return " ".join(text for text in texts if text)

    @property
    def offers(self) -> dict[str, list[str]]:
        return {"Props": list(self.contract.props), "Actions": list(self.contract.action_spec)}

    @property
    def demands(self) -> dict[str, list[str]]:
        agent = self.contract.agent_capabilities
        return {
            "Gadgets": self.contract.gadgets,
            "Agent tools": list(agent.tools) if agent else [],
        }

    @property
    def prompts(self) -> list[tuple[str, str]]:
        hints = self.model_dump(
            include={"intent", "variance", "contract"}, by_alias=True, exclude_unset=True
        )
        return super().prompts + list(_prose(hints, ""))

    @property
    def bindings(self) -> Bindings | None:
        if declared := super().bindings:
            return declared
        names = [prop.source_tool for prop in _in_order(self.contract.props)]
        streams = _in_order(self.contract.stream_spec)
        names += [stream.source.tool for stream in streams if stream.source]
        valid = [name for name in dict.fromkeys(names) if name and re.fullmatch(TOOL_NAME, name)]
        tools = [ToolBinding(tool=name) for name in valid[:16]]
        return Bindings(tools, "derived") if tools else None


def _in_order(entries: dict[str, Any]) -> list[Any]:
    """An object's values as JavaScript lists them: array indexes first, then as written."""
    return [entries[key] for key in sorted(entries, key=array_index)]


def _prose(value: Any, path: str) -> Iterator[tuple[str, str]]:
    """The strings in a JSON value that a model would read as words, each after its dotted path."""
    if isinstance(value, str) and value not in SCHEMA_TYPES:
        yield path, value
    elif isinstance(value, dict | list):
        children = value.items() if isinstance(value, dict) else enumerate(value)
        for key, child in children:
            if isinstance(key, str) and not re.fullmatch(r"[\w$@/.-]{0,40}", key):
                yield path, key  # A key that is not a plain name can hold words too.
            yield from _prose(child, f"{path}.{key}".removeprefix("."))
