"""Who is in a scope: people by name, groups, invitations, and requests for access."""

from urllib.parse import quote

from cli import output
from cli.errors import Failure
from cli.remote.answers import rows_of, warn_of
from cli.remote.client import Client, Refused
from conformance.jsontext import JsonObject

_PAGE_SIZE = 500
_COLUMNS = {
    "members": {
        "username": "USERNAME",
        "role": "ROLE",
        "via": "VIA",
        "name": "NAME",
        "email": "EMAIL",
        "state": "STATE",
    },
    "groups": {"group": "GROUP", "role": "ROLE"},
    "invitations": {"email": "INVITED", "role": "ROLE", "mail": "MAIL", "expiresAt": "UNTIL"},
    "requests": {"username": "ASKS TO JOIN", "email": "EMAIL", "wanted": "WANTED", "note": "NOTE"},
}


def show(client: Client, scope: str, search: str | None, *, as_json: bool) -> None:
    team = _read_all(client, scope, search)
    if as_json:
        output.say_json(team)
        return
    members = _COLUMNS["members"]
    rows = rows_of(team, "members", *members)
    output.say_listing(None, rows, list(members.values()), "such members")
    if search:
        return
    for shared in _items(team, "groups"):
        shared.setdefault("group", "(everyone)")
    for things in ("groups", "invitations", "requests"):
        if things in team:
            output.say()
            columns = _COLUMNS[things]
            output.say_table(rows_of(team, things, *columns), list(columns.values()))


def _read_all(client: Client, scope: str, search: str | None) -> JsonObject:
    route, query = f"/v1/scopes/{scope}/members", {"limit": _PAGE_SIZE, "q": search or ""}
    team = client.call("GET", route, params=query)
    members, seen = _items(team, "members"), set()
    cursor = team.pop("nextCursor", None)
    while isinstance(cursor, str) and cursor not in seen:
        seen.add(cursor)
        page = client.call("GET", route, params=query | {"cursor": cursor})
        members += _items(page, "members")
        cursor = page.get("nextCursor")
    return team


def _items(team: JsonObject, things: str) -> list[JsonObject]:
    if things not in team:
        return []
    rows_of(team, things)  # it refuses what is no list of objects
    items: list[JsonObject] = team[things]
    return items


def _others(client: Client, scope: str, things: str) -> list[JsonObject]:
    """The groups, invitations or requests, which come with the first page of members."""
    return _items(client.call("GET", f"/v1/scopes/{scope}/members", params={"limit": 1}), things)


def _delete(client: Client, scope: str, things: str, key: object) -> JsonObject:
    return client.call("DELETE", f"/v1/scopes/{scope}/{things}/{quote(str(key), safe='')}")


def add_member(client: Client, scope: str, username: str, role: str) -> None:
    route = f"/v1/scopes/{scope}/members/{quote(username, safe='')}"
    answer = client.call("PUT", route, {"role": role})
    output.say(f"{username} now has the role {role} in {scope}.")
    warn_of(answer)


def remove_member(client: Client, scope: str, username: str) -> None:
    try:
        answer = _delete(client, scope, "members", username)
    except Refused as refusal:
        if refusal.code != "not_found" or not _decline(client, scope, username):
            raise
        return
    output.say(f"Removed {username} from {scope}.")
    warn_of(answer)


def _decline(client: Client, scope: str, username: str) -> bool:
    """False if they have made no request."""
    for request in _others(client, scope, "requests"):
        if str(request.get("username")).lower() == username.lower():
            _delete(client, scope, "requests", request.get("id"))
            output.say(f"Declined the request of {username} to join {scope}.")
            return True
    return False


def _group_named(group: str | None) -> str:
    return f"the group {group}" if group else "everyone"


def add_group(client: Client, scope: str, group: str | None, role: str) -> None:
    """With no group, it is for everyone."""
    whom: JsonObject = {"group": group} if group else {"everyone": True}
    answer = client.call("POST", f"/v1/scopes/{scope}/groups", whom | {"role": role})
    output.say(f"Gave the role {role} in {scope} to {_group_named(group)}.")
    warn_of(answer)


def remove_group(client: Client, scope: str, group: str | None) -> None:
    for shared in _others(client, scope, "groups"):
        if shared.get("group") == group:
            answer = _delete(client, scope, "groups", shared.get("id"))
            output.say(f"Took the role {shared.get('role')} in {scope} from {_group_named(group)}.")
            warn_of(answer)
            return
    raise Failure(f"no role in {scope} was given to {_group_named(group)}")


def invite(client: Client, scope: str, address: str, role: str) -> None:
    wanted = {"email": address, "role": role}
    answer = client.call("POST", f"/v1/scopes/{scope}/invitations", wanted)
    output.say(f"The role {role} in {scope} waits until someone signs in as {answer.get('email')}.")
    if answer.get("mail") == "sent":
        output.say("The invitation was mailed.")
    warn_of(answer)


def withdraw_invitation(client: Client, scope: str, address: str) -> None:
    for invitation in _others(client, scope, "invitations"):
        if invitation.get("email") == address.strip().lower():
            _delete(client, scope, "invitations", invitation.get("id"))
            output.say(f"Withdrew the invitation of {address} to {scope}.")
            return
    advice = f"A member is removed by username: `ggui scope members {scope} --search {address}`"
    raise Failure(f"you can see no invitation of {address} to {scope}", advice)
