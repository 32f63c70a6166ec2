"""The four tools. Each takes the caller and its arguments, and offers nothing withdrawn."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NotRequired

from django.db.models import prefetch_related_objects
from pydantic import BaseModel, Field
from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

from accounts.permissions import Caller
from conformance import filenames
from conformance.errors import Code, Refusal
from conformance.manifests.gadget import descriptor
from conformance.names import TOOL_NAME, latest
from conformance.timestamps import iso_time
from registry.mcp.plugins import Plugins, PluginsInput, search_plugins
from registry.models import Meaning, SearchEntry, Version
from registry.models.blob import read_blob
from registry.search.filters import Query
from registry.search.meanings import search_by_meaning
from registry.search.queries import featured_entries, search
from registry.versions.finding import find_version, versions_of
from registry.versions.links import file_url, types_of

MOST_FEATURED = 200
ToolName = Annotated[str, Field(pattern=f"^{TOOL_NAME}$")]


class NoInput(BaseModel):
    pass


class SearchInput(BaseModel):
    query: str = Field(
        min_length=1, max_length=1000, description="What the UI is for, in plain words."
    )
    limit: int = Field(10, ge=1, le=100)
    tool: ToolName | None = Field(
        None, description="Only blueprints that show this MCP tool's results."
    )
    server: ToolName | None = Field(None, description="Only blueprints bound to this MCP server.")


class RenderInput(BaseModel):
    blueprintId: str = Field(description="@scope/name, @scope/name@version or scope:name:version")


class GadgetsInput(BaseModel):
    query: str = Field("", max_length=300, description="Words in the name, description or tags.")
    limit: int = Field(20, ge=1, le=100)
    cursor: str = Field("", max_length=1000)


class FeaturedBlueprint(TypedDict):
    id: str
    name: str
    description: NotRequired[str]
    updatedAt: str
    tags: NotRequired[list[str]]


class Featured(TypedDict):
    blueprints: list[FeaturedBlueprint]
    total: int


class Prop(TypedDict):
    name: str
    type: str
    required: bool
    description: str


class Match(TypedDict):
    id: str
    name: str
    description: str
    category: str
    props: list[Prop]
    callbacks: list[str]
    featured: bool
    relevance: Literal["match"]
    score: float
    origin: Literal["registry"]
    artifactId: str
    version: str
    mcpTools: NotRequired[list[dict[str, str]]]
    scopeVerification: Literal["verified", "unverified"]


class Matches(TypedDict):
    results: list[Match]
    total: int
    query: str


class Rendered(TypedDict):
    blueprintId: str
    blueprintName: str
    code: str
    contentType: str


class Gadgets(TypedDict):
    gadgets: list[dict[str, Any]]
    nextCursor: NotRequired[str]
    correctedQuery: NotRequired[str]


def list_featured(caller: Caller, arguments: NoInput) -> Featured:
    blueprints = []
    for entry in featured_entries(caller).filter(kind="blueprint")[:MOST_FEATURED]:
        summary = json.loads(entry.summary_text)
        row = FeaturedBlueprint(
            id=_id(entry, summary), name=entry.full_name, updatedAt=iso_time(entry.published_at)
        )
        if "description" in summary:
            row["description"] = summary["description"]
        if "tags" in summary:
            row["tags"] = summary["tags"]
        blueprints.append(row)
    return Featured(blueprints=blueprints, total=len(blueprints))


def search_blueprints(caller: Caller, arguments: SearchInput) -> Matches:
    query = Query(
        q=arguments.query,
        limit=arguments.limit,
        tool=arguments.tool or "",
        server=arguments.server or "",
    )
    scored = search_by_meaning(caller, query)
    entries = [entry for entry, _ in scored]
    prefetch_related_objects(entries, "artifact")
    meanings = Meaning.objects.filter(pk__in=[entry.version_id for entry in entries])
    interfaces = dict(meanings.values_list("pk", "interface_text"))
    results = [
        _match(entry, score, interfaces.get(entry.version_id, "{}")) for entry, score in scored
    ]
    return Matches(results=results, total=len(results), query=arguments.query)


def render_blueprint(caller: Caller, arguments: RenderInput) -> Rendered:
    version = _named_version(caller, arguments.blueprintId)
    if version.withdrawal:
        raise Refusal(Code.NOT_FOUND, f"{version} has been withdrawn: {version.withdrawal.reason}")
    digest = version.digests.get(filenames.MODULE)
    if not digest:
        raise Refusal(
            Code.NOT_FOUND, f"{version} is a {version.artifact.kind} with no code to mount"
        )
    return Rendered(
        blueprintId=arguments.blueprintId,
        blueprintName=str(version.artifact),
        code=read_blob(digest).decode(),
        contentType="application/javascript+react",
    )


def list_gadgets(caller: Caller, arguments: GadgetsInput) -> Gadgets:
    page = search(
        caller,
        Query(q=arguments.query, kind="gadget", limit=arguments.limit, cursor=arguments.cursor),
    )
    ids = [entry.version_id for entry in page.entries]
    versions = (
        Version.objects.select_related("artifact__scope").prefetch_related("files").in_bulk(ids)
    )
    gadgets = Gadgets(gadgets=[_descriptor(versions[pk]) for pk in ids])
    if page.next_cursor:
        gadgets["nextCursor"] = page.next_cursor
    if page.corrected:
        gadgets["correctedQuery"] = page.corrected
    return gadgets


def _id(entry: SearchEntry, summary: dict[str, Any]) -> str:
    return f"{entry.full_name}@{summary['latestVersion']}"


def _match(entry: SearchEntry, score: float, interface_text: str) -> Match:
    summary = json.loads(entry.summary_text)
    interface = json.loads(interface_text)
    tags = summary.get("tags")
    match = Match(
        id=_id(entry, summary),
        name=entry.full_name,
        description=summary.get("description", ""),
        category=tags[0] if tags else "general",
        props=interface.get("props", []),
        callbacks=interface.get("callbacks", []),
        featured=entry.artifact.featured_at is not None,
        relevance="match",
        score=score,
        origin="registry",
        artifactId=entry.full_name,
        version=summary["latestVersion"],
        scopeVerification="verified" if entry.scope.verified_domain else "unverified",
    )
    if "mcpTools" in summary:
        match["mcpTools"] = summary["mcpTools"]
    return match


def _named_version(caller: Caller, blueprint_id: str) -> Version:
    if blueprint_id.count(":") == 2:
        scope, name, number = blueprint_id.replace("_", "+").split(":")  # as in ggui.ui.json
    else:
        scope, _, rest = blueprint_id.partition("/")
        name, _, number = rest.partition("@")
    if not number:
        versions = versions_of(caller, scope, name)
        good_numbers = [version.number for version in versions if not version.withdrawal]
        number = latest(good_numbers) or versions[0].number
    return find_version(caller, scope, name, number)


def _descriptor(version: Version) -> dict[str, Any]:
    style = file_url(version, filenames.STYLE) if filenames.STYLE in version.digests else None
    bundle_url = file_url(version, filenames.BUNDLE)
    return descriptor(version.manifest, bundle_url, version.bundle_sri, style, *types_of(version))


@dataclass(frozen=True)
class Tool:
    description: str
    input: type[BaseModel]
    output: type
    run: Callable[[Caller, Any], Any]


TOOLS = {
    "ggui_list_featured_blueprints": Tool(
        "List the UI blueprints that this registry's admins recommend.",
        NoInput,
        Featured,
        list_featured,
    ),
    "ggui_search_blueprints": Tool(
        "Find ready-made UI blueprints by what they are for. The closest come first even if none "
        "fits, so read each description.",
        SearchInput,
        Matches,
        search_blueprints,
    ),
    "ggui_render_blueprint": Tool(
        "Get a blueprint as an ES module whose default export is a React component.",
        RenderInput,
        Rendered,
        render_blueprint,
    ),
    "ggui_list_gadgets": Tool(
        "List gadgets, the hooks and components that a UI can use, each as ggui.json holds it.",
        GadgetsInput,
        Gadgets,
        list_gadgets,
    ),
    "ggui_search_plugins": Tool(
        "Find Claude Code plugins and agent skills, with the marketplaces to install each from.",
        PluginsInput,
        Plugins,
        search_plugins,
    ),
}
