"""Starting and ending a mirror. A scope is local or mirrored, never both."""

from collections.abc import Sequence
from typing import Any

import httpx
from django.conf import settings
from django.utils import timezone

from accounts.database.changes import exclusive_write
from accounts.models import Scope, User
from accounts.scopes import members_of
from conformance.errors import Code, Refusal
from conformance.names import SLUG_RULE, scope_named
from conformance.shapes.fields import is_web_url
from registry.journal import events
from registry.mirrors.upstream import origin_of
from registry.models import Mirror, Version


def follow(
    url: str,
    scope_name: str,
    token: str,
    file_origins: Sequence[str],
    *,
    keep_members: bool = False,
    actor: User | None = None,
) -> Mirror:
    """Following a scope again changes its token and origins."""
    url = url.rstrip("/")
    for address in (url, *file_origins):
        _require_plain_url(address)
    if url == settings.GGUI_PUBLIC_URL:
        raise Refusal(Code.INVALID_REQUEST, "a registry cannot follow itself")
    name = scope_named(scope_name)
    if not name:
        raise Refusal(Code.INVALID_REQUEST, f"a scope is @ followed by {SLUG_RULE}")
    with exclusive_write():
        scope, _ = Scope.objects.get_or_create(name=name)
        if scope.upstream not in ("", url):
            raise Refusal(Code.NAME_TAKEN, f"{scope} already follows {scope.upstream}")
        if Version.objects.filter(artifact__scope=scope).exclude(mirrored_from=url).exists():
            raise Refusal(
                Code.NAME_TAKEN, f"{scope} has versions from elsewhere, so it cannot follow {url}"
            )
        if not scope.upstream and not keep_members:
            _require_no_members(scope)
        scope.upstream = url
        scope.save(update_fields=["upstream"])
        details = {
            "token": token,
            "file_origins": [origin_of(address) for address in file_origins],
            "fully_checked_at": None,
            "has_access": None,
            "due_at": timezone.now(),
        }
        mirror, _ = Mirror.objects.update_or_create(scope=scope, defaults=details)
        events.MIRROR_ADD.announce(actor, mirror, scope=scope)
    return mirror


def _require_plain_url(url: str) -> None:
    if not is_web_url(url) or httpx.URL(url).userinfo or "?" in url or len(url) > 500:
        raise Refusal(
            Code.INVALID_REQUEST, "a URL starts with http:// or https://, and has no password"
        )


def _require_no_members(scope: Scope) -> None:
    usernames = [member.user.username for member in members_of(scope)[:10]]
    if usernames:
        raise Refusal(
            Code.NAME_TAKEN,
            f"{scope} has members here ({', '.join(usernames)}), who "
            "could read its private copies; if they should, keep them (--keep-members)",
        )


def unfollow(mirror: Mirror, actor: User | None = None, **detail: Any) -> bool:
    """The copies stay."""
    with exclusive_write():
        events.MIRROR_REMOVE.announce(actor, mirror, scope=mirror.scope, **detail)
        Scope.objects.filter(pk=mirror.scope_id).update(upstream="")
        mirror.delete()
    return True
