from typing import NotRequired, TypedDict

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.database.events import Topic
from conformance.timestamps import iso_time
from registry.api.base import Input, OpenEndpoint, ScopeName
from registry.api.marks import depending_on
from registry.api.schema import described
from registry.journal import events
from registry.models import JournalEntry
from registry.versions.finding import changes_since

# Only admins see why a withdrawal was lifted.
_WITH_A_PUBLIC_REASON = (events.YANK.name, events.QUARANTINE.name, events.DEPRECATE.name)


class ChangesRequest(Input):
    since = serializers.IntegerField(
        min_value=0, max_value=2**63 - 1, default=0, help_text="An earlier `nextSince`."
    )
    scope = ScopeName(required=False)
    limit = serializers.IntegerField(min_value=1, max_value=1000, default=500)


class Change(TypedDict):
    id: int
    action: str
    artifactId: str
    version: str
    kind: str
    at: str
    reason: NotRequired[str]


class Changes(TypedDict):
    changes: list[Change]
    nextSince: int
    more: bool


def _change(entry: JournalEntry) -> Change:
    assert entry.version
    change = Change(
        id=entry.pk,
        action=entry.action.removeprefix("version."),
        artifactId=str(entry.version.artifact),
        version=entry.version.number,
        kind=entry.version.artifact.kind,
        at=iso_time(entry.created_at),
    )
    if entry.action in _WITH_A_PUBLIC_REASON:
        change["reason"] = entry.detail["reason"]
    return change


class ChangesView(OpenEndpoint):
    @described(
        "changes",
        "Publishes and withdrawals, oldest first",
        {200: Changes},
        parameters=[ChangesRequest],
    )
    def get(self, request: Request) -> Response:
        fields = ChangesRequest.read(request.query_params)
        since, limit = fields["since"], fields["limit"]
        # The extra entry shows whether there are more.
        entries = list(changes_since(self.caller, since, fields.get("scope"))[: limit + 1])
        changes = [_change(entry) for entry in entries[:limit]]
        next_since = changes[-1]["id"] if changes else since
        response = Response(
            Changes(changes=changes, nextSince=next_since, more=len(entries) > limit)
        )
        depending_on(response, (Topic.LISTS, 0))
        return response
