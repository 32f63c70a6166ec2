from typing import NotRequired, TypedDict

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.database.events import Topic
from conformance.kinds import KINDS
from conformance.names import TOOL_NAME, TOOL_NAME_RULE
from registry.api.base import Input, OpenEndpoint, Text
from registry.api.bodies import SearchResult, search_result
from registry.api.marks import depending_on
from registry.api.schema import described
from registry.search.filters import Query
from registry.search.queries import search


def _tool_name(help_text: str) -> serializers.RegexField:
    messages = {"invalid": f"It must be {TOOL_NAME_RULE}."}
    return serializers.RegexField(
        f"^{TOOL_NAME}$", required=False, error_messages=messages, help_text=help_text
    )


class SearchRequest(Input):
    q = Text(
        required=False, max_length=300, help_text="Words in the id, description, tags or skills."
    )
    kind = serializers.ChoiceField([*KINDS, "all"], required=False)
    hook = Text(required=False, max_length=300, help_text="The name of any export.")
    tag = Text(required=False, max_length=300)
    author = Text(required=False, max_length=300, help_text="The publisher, or part of a name.")
    tool = _tool_name("An MCP tool that the artifact is bound to.")
    server = _tool_name("An MCP server; with `tool`, of the same binding.")
    sort = serializers.ChoiceField(["recent"], required=False)
    limit = serializers.IntegerField(min_value=1, max_value=200, default=50)
    cursor = Text(required=False, max_length=1000)


class SearchPage(TypedDict):
    results: list[SearchResult]
    nextCursor: NotRequired[str]
    correctedQuery: NotRequired[str]


class SearchView(OpenEndpoint):
    @described("search", "Find artifacts", {200: SearchPage}, parameters=[SearchRequest])
    def get(self, request: Request) -> Response:
        page = search(self.caller, Query(**SearchRequest.read(request.query_params)))
        body = SearchPage(results=[search_result(entry) for entry in page.entries])
        if page.next_cursor:
            body["nextCursor"] = page.next_cursor
        if page.corrected:
            body["correctedQuery"] = page.corrected
        response = Response(body)
        depending_on(response, (Topic.LISTS, 0))
        return response
