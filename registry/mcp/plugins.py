"""The tool that finds plugins and skills."""

import json
from typing import Literal, NotRequired

from pydantic import BaseModel, Field
from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

from accounts.permissions import Caller
from conformance.marketplaces.skills import SKILL_TAG
from registry.marketplaces.entries import current_entries
from registry.marketplaces.finding import git_url, readable_marketplaces
from registry.models import SearchEntry
from registry.search.filters import Query
from registry.search.queries import search
from registry.versions.contents import summary_of


class PluginsInput(BaseModel):
    query: str = Field("", max_length=300, description="Words about it, or about a skill of it.")
    kind: Literal["any", "skill"] = Field("any", description="Or only those that are one skill.")
    limit: int = Field(10, ge=1, le=50)
    cursor: str = Field("", max_length=1000)


class Skill(TypedDict):
    name: str
    description: str


class Listing(TypedDict):
    url: str
    install: str  # NAME@MARKETPLACE


class Plugin(TypedDict):
    artifactId: str
    version: str
    description: str
    skills: list[Skill]
    marketplaces: list[Listing]


class Plugins(TypedDict):
    plugins: list[Plugin]
    nextCursor: NotRequired[str]
    correctedQuery: NotRequired[str]


def search_plugins(caller: Caller, arguments: PluginsInput) -> Plugins:
    tag = SKILL_TAG if arguments.kind == "skill" else ""
    query = Query(
        arguments.query, "plugin", tag=tag, limit=arguments.limit, cursor=arguments.cursor
    )
    page = search(caller, query)
    answer = Plugins(plugins=[_plugin(caller, entry) for entry in page.entries])
    if page.next_cursor:
        answer["nextCursor"] = page.next_cursor
    if page.corrected:
        answer["correctedQuery"] = page.corrected
    return answer


def _plugin(caller: Caller, entry: SearchEntry) -> Plugin:
    summary = json.loads(entry.summary_text)
    name = entry.version.manifest["entry"]["name"]
    parts_by_heading = dict(summary_of(entry.version).get("adds", ()))
    skills = parts_by_heading.get("Skills", [])
    holders = readable_marketplaces(caller).filter(entries__artifact=entry.artifact_id)
    served = current_entries(holders).filter(served__artifact=entry.artifact_id)
    holders = holders.filter(pk__in=served.values("marketplace"))
    return Plugin(
        artifactId=entry.full_name,
        version=summary["latestVersion"],
        description=summary.get("description", ""),
        skills=[
            Skill(name=skill["name"], description=skill["description"]) for skill in skills[:50]
        ],
        marketplaces=[
            Listing(url=git_url(holder), install=f"{name}@{holder.name}") for holder in holders[:10]
        ],
    )
