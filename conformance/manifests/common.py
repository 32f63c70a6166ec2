"""What the manifests of every kind have."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

from conformance.names import SLUG, SLUG_RULE, TOOL_NAME, TOOL_NAME_RULE, is_version
from conformance.shapes.fields import Shape, Summary, Text, WebUrl, length, matching, rule

_EMAIL = (
    r"(?!\.)(?!.*\.\.)[\w'+.-]*[\w+-]"  # no dot first or doubled; no dot or quote last
    r"@(?:[A-Za-z0-9][A-Za-z0-9-]*+\.)+[A-Za-z]{2,}"
)

ToolName = Annotated[str, matching(TOOL_NAME, TOOL_NAME_RULE)]
Tag = Annotated[str, matching("[a-z0-9-]{1,64}", "1 to 64 lower-case letters, digits and hyphens")]
ExactVersion = Annotated[
    str, rule(is_version, "must be an exact SemVer version of up to 255 characters, such as 1.2.3")
]


class Author(Shape):
    name: Annotated[str, length(1, 200)]
    email: Annotated[str, matching(_EMAIL, "an email address")] | None = None
    url: WebUrl | None = None


class ToolBinding(Shape):
    server: ToolName | None = None
    tool: ToolName


@dataclass(frozen=True)
class Bindings:
    """The MCP tools whose results an artifact can show."""

    tools: list[ToolBinding]
    source: Literal["declared", "derived"]


class Manifest(Shape):
    inline_files: ClassVar[dict[str, str]] = {}  # keys that hold a file, with its name

    kind: str
    scope: Annotated[str, matching(f"@{SLUG}", f"@ followed by {SLUG_RULE}")]
    name: Annotated[str, matching(SLUG, SLUG_RULE)]
    version: ExactVersion
    visibility: Literal["public", "private"]
    description: Summary | None = None
    tags: Annotated[list[Tag], length(0, 20, "tags")] = []
    author: Author | None = None
    license: Text | None = None
    homepage: WebUrl | None = None
    mcp_tools: Annotated[
        list[ToolBinding],
        length(1, 16, "entries"),
        rule(lambda tools: len(set(tools)) == len(tools), "names the same server and tool twice"),
    ] = []

    @property
    def artifact_id(self) -> str:
        return f"{self.scope}/{self.name}"

    @property
    def export_names(self) -> list[str]:
        return []

    @property
    def bindings(self) -> Bindings | None:
        return Bindings(self.mcp_tools, "declared") if self.mcp_tools else None

    def upgrade_warning(self, previous: str) -> str | None:
        """What will go wrong for users who upgrade from the previous version."""
        return None

    # The rest describe an artifact to people, under labels that are fit to show.

    @property
    def offers(self) -> dict[str, list[str]]:
        return {}

    @property
    def demands(self) -> dict[str, list[str]]:
        """What the artifact requires of the app or the machine that it is installed on."""
        return {}

    @property
    def prompts(self) -> list[tuple[str, str]]:
        """The texts that go into a model's prompt, each after a label, which may repeat."""
        return [("Description", self.description)] if self.description else []
