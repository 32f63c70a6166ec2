from typing import Annotated, Any, Literal, Self

from pydantic import model_validator

from conformance.jsontext import JsonObject, dump_json
from conformance.manifests.common import ExactVersion, Manifest
from conformance.shapes.fields import (
    COMPONENT_NAME,
    HOOK_NAME,
    ConnectUrl,
    Shape,
    Summary,
    Text,
    matching,
    not_empty,
)

BUILT_IN_PACKAGE = "@ggui-ai/gadgets"
# Every ggui app has these, so no installed gadget may export one.
BUILT_IN_HOOKS = (
    "useCamera",
    "useClipboardPaste",
    "useClipboardWrite",
    "useFilePicker",
    "useGeolocation",
    "useMicrophone",
    "useNotifications",
)

PublicEnvKey = Annotated[
    str, matching("GGUI_PUBLIC_APP_[A-Z0-9_]+", "GGUI_PUBLIC_APP_ and then capitals, digits or _")
]
_fits_ggui_json = matching(
    r"[^-+]+(-[^-+]+)?(\+[^-]+)?",
    "free of hyphens inside its prerelease and build parts, which ggui.json cannot hold: "
    "write 1.0.0-rc.1, not 1.0.0-rc-1",
)


class Export(Shape):
    hook: Annotated[str, matching(HOOK_NAME, "a name such as useThing")] | None = None
    component: Annotated[str, matching(COMPONENT_NAME, "a name such as Thing")] | None = None
    description: Summary
    usage: Text
    example: Any
    gotchas: str | None = None

    @model_validator(mode="after")
    def _is_one_thing(self) -> Self:
        if (self.hook is None) == (self.component is None):
            raise ValueError('must have either "hook" or "component", and not both')
        return self

    @property
    def name(self) -> str:
        return str(self.hook or self.component)

    @property
    def example_text(self) -> str:
        return dump_json(self.example, indent=2)


class GadgetManifest(Manifest):
    kind: Literal["gadget"]
    version: Annotated[ExactVersion, _fits_ggui_json]
    description: Summary
    bundle: Text
    exports: Annotated[list[Export], not_empty]
    style: Text | None = None
    requires: list[PublicEnvKey] = []
    peer_deps: dict[Text, Text] = {}
    connect: list[ConnectUrl] = []
    bundle_host: (
        Annotated[str, matching(r"[a-z0-9.-]+(:\d+)?", "a host, with or without a port")] | None
    ) = None

    @property
    def export_names(self) -> list[str]:
        return [export.name for export in self.exports]

    @property
    def offers(self) -> dict[str, list[str]]:
        return {"Exports": self.export_names}

    @property
    def prompts(self) -> list[tuple[str, str]]:
        prompts = super().prompts
        for export in self.exports:
            for field in ("description", "usage", "gotchas", "example"):
                value = getattr(export, field)
                if value:
                    text = value if isinstance(value, str) else dump_json(value)
                    prompts.append((f"{export.name} {field}", text))
        return prompts

    @property
    def demands(self) -> dict[str, list[str]]:
        return {
            "Connects to": self.connect,
            "Requires": self.requires,
            "Peers": [f"{name} {wanted}" for name, wanted in self.peer_deps.items()],
        }


def export_names_in(gadget: JsonObject) -> list[str]:
    """`gadget` is a manifest or an entry of ggui.json, and need not be valid."""
    exports = gadget.get("exports")
    if not isinstance(exports, list):
        return []
    return [
        str(export.get("hook") or export.get("component"))
        for export in exports
        if isinstance(export, dict)
    ]


def descriptor(
    manifest: JsonObject,
    bundle_url: str | None,
    bundle_sri: str | None,
    style_url: str | None,
    types_url: str | None = None,
    types_sri: str | None = None,
) -> JsonObject:
    """A gadget's entry in ggui.json, where ggui refuses any other key."""
    entry = {
        "package": f"{manifest['scope']}/{manifest['name']}",
        "version": manifest["version"],
        "bundleUrl": bundle_url,
        "bundleSri": bundle_sri,
        "exports": manifest["exports"],
        "styleUrl": style_url,
        "typesUrl": types_url,
        "typesSri": types_sri,
        "connect": manifest.get("connect"),
        "requires": manifest.get("requires"),
    }
    return {key: value for key, value in entry.items() if value}
