import re
from typing import Any, NotRequired, TypedDict

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.tokens import is_use_to_be_noted
from conformance.errors import Code, Refusal
from conformance.timestamps import iso_time
from registry.api.base import Endpoint, ExactInput, Input, LoginEndpoint, Text
from registry.api.marks import marks_of
from registry.api.policies import RoutePolicy
from registry.api.schema import described
from registry.machines.census import (
    fetchers_of,
    find_overseen,
    how_many_fit,
    machines_with,
    plugins_on,
    why_none_can_be_listed,
)
from registry.machines.check_ins import Copy, check_in

_MOST_PLUGINS = 2000
_LARGEST_PAGE = 2000
_MOST_PLUGINS_A_PAGE = 40_000  # so that it stays within the JSON that the command reads


class _Plugins(serializers.JSONField):
    """A nested serializer would take longer than all the rest of a check-in."""

    def to_internal_value(self, data: Any) -> Any:
        if (
            not isinstance(data, list)
            or len(data) > _MOST_PLUGINS
            or not all(map(_is_a_copy, data))
        ):
            problem = f"List at most {_MOST_PLUGINS} objects with marketplace, name and version."
            raise serializers.ValidationError(problem)
        return [_copy_of(item) for item in data]


def _is_a_copy(item: Any) -> bool:
    if not isinstance(item, dict) or not isinstance(item.get("digests", []), list):
        return False
    texts = [item.get("marketplace"), item.get("name"), item.get("version")]
    return all(isinstance(text, str) for text in [*texts, *item.get("digests", [])])


def _copy_of(item: dict[str, Any]) -> Copy:
    return Copy(
        item["marketplace"],
        item["name"],
        item["version"],
        is_installed=item.get("cached") is not True,
        found_digests=item.get("digests"),
    )


class CheckInRequest(ExactInput):
    machine = Text(max_length=64, help_text="A random id, which the machine keeps.")
    host = Text(max_length=255, allow_blank=True)
    marketplaces = serializers.ListField(child=Text(max_length=64), max_length=50)
    plugins = _Plugins(
        help_text="Each is {marketplace, name, version}, with cached: true if it is not installed. "
        "For one that an answer lists as unclear, check in again with those of its digests that "
        "are the SHA-256 of one of the copy's files, as digests."
    )


class RecallBody(TypedDict):
    marketplace: str
    name: str
    version: str
    cause: str
    reason: str
    replacement: NotRequired[str]


class UnclearBody(TypedDict):
    marketplace: str
    name: str
    version: str
    digests: list[str]


class CheckedIn(TypedDict):
    recalls: list[RecallBody]
    unreadable: list[str]
    unclear: NotRequired[list[UnclearBody]]


class CheckInView(Endpoint):
    policy = RoutePolicy(announces_nothing=True)
    notes_use_later = True  # in a batch, or most check-ins would write their token's row

    @described(
        "checkIn",
        "Say which plugins a machine has, and learn which are withdrawn",
        {200: CheckedIn},
        request=CheckInRequest,
    )
    def post(self, request: Request) -> Response:
        said = CheckInRequest.read(request.data)
        verdict = check_in(
            self.caller, said["machine"], said["host"], said["marketplaces"], said["plugins"]
        )
        recalls = []
        for copy, (cause, reason), replacement in verdict.recalled:
            body = RecallBody(
                marketplace=copy.marketplace,
                name=copy.name,
                version=copy.version,
                cause=cause,
                reason=reason,
            )
            if replacement:
                body["replacement"] = replacement
            recalls.append(body)
        answer = CheckedIn(recalls=recalls, unreadable=verdict.unreadable)
        if verdict.unclear:
            answer["unclear"] = [
                UnclearBody(
                    marketplace=copy.marketplace,
                    name=copy.name,
                    version=copy.version,
                    digests=digests,
                )
                for copy, digests in verdict.unclear
            ]
        response = Response(answer)
        marks_of(response).check_in_of = verdict.unchanged_machine
        token = self.caller.token
        if token and is_use_to_be_noted(token):
            marks_of(response).use_of_token = token.pk
        return response


class MachinesQuery(Input):
    having = Text(max_length=400, default="", help_text="@scope/name, or @scope/name@version.")
    limit = serializers.IntegerField(min_value=1, max_value=_LARGEST_PAGE, default=200)
    cursor = Text(max_length=20, default="0")


class PluginBody(TypedDict):
    artifactId: str
    version: str


class MachineBody(TypedDict):
    account: str
    machine: str | None
    lastSeen: str
    plugins: NotRequired[list[PluginBody]]
    revision: NotRequired[int]


class MachineList(TypedDict):
    machines: list[MachineBody]
    nextCursor: NotRequired[str]
    notice: NotRequired[str]


class MachinesView(LoginEndpoint):
    @described(
        "listMachines",
        "For owners and admins: the machines that check in, and then those who only fetch",
        {200: MachineList},
        parameters=[MachinesQuery],
    )
    def get(self, request: Request, name: str) -> Response:
        marketplace = find_overseen(self.caller, name)
        query = MachinesQuery.read(request.query_params.dict())
        cursor, limit = query["cursor"], query["limit"]
        if not re.fullmatch("f?[0-9]{1,18}", cursor):
            raise Refusal(Code.INVALID_REQUEST, "cursor: give a nextCursor as it came")
        page = MachineList(machines=[])
        if notice := why_none_can_be_listed(marketplace, query["having"]):
            page["notice"] = notice
        if not cursor.startswith("f"):
            machines = machines_with(marketplace, query["having"]).filter(pk__gt=int(cursor))
            rows = list(machines.values_list("pk", "user__username", "host", "seen_at")[:limit])
            fitting = how_many_fit([row[0] for row in rows], marketplace, _MOST_PLUGINS_A_PAGE)
            has_more, rows = len(rows) == limit or fitting < len(rows), rows[:fitting]
            plugins = plugins_on([row[0] for row in rows], marketplace)
            bodies = {
                (name, number): PluginBody(artifactId=name, version=number)
                for name, number in set().union(*plugins.values())
            }
            for pk, account, host, seen_at in rows:
                listed = [bodies[plugin] for plugin in plugins[pk]]
                page["machines"].append(
                    MachineBody(
                        account=account, machine=host, lastSeen=iso_time(seen_at), plugins=listed
                    )
                )
            if has_more:
                page["nextCursor"] = str(rows[-1][0])
                return Response(page)
        if not query["having"]:
            start = int(cursor[1:]) if cursor.startswith("f") else 0
            end, fetchers = start + limit - len(page["machines"]), fetchers_of(marketplace)
            for account, seen_at, revision in fetchers[start:end]:
                page["machines"].append(
                    MachineBody(
                        account=account, machine=None, lastSeen=iso_time(seen_at), revision=revision
                    )
                )
            if end < len(fetchers):
                page["nextCursor"] = f"f{end}"
        return Response(page)
