from typing import Any

from django.db.models import QuerySet
from django.utils import timezone

from accounts import events
from accounts.authorising import authorised_write
from accounts.ci_providers import lasting_name
from accounts.database.changes import exclusive_write
from accounts.database.prepared import prepared
from accounts.models import Access, AuthorKey, Token, TrustedPublisher, User
from accounts.permissions import Caller, require_access, require_whole_account
from conformance.digests import to_base64
from conformance.errors import Code, Refusal
from conformance.signing import ed25519


def keys_of(user: User) -> QuerySet[AuthorKey]:
    """The user's own keys, without the temporary keys of CI jobs."""
    return _live(user).filter(trusted_publisher=None).order_by("pk")


def _live(user: User) -> QuerySet[AuthorKey]:
    return AuthorKey.objects.filter(user=user, revoked_at=None)


@prepared
def _keys_with_id(user_id: int, key_id: str) -> QuerySet[AuthorKey]:
    return AuthorKey.objects.filter(user=user_id, key_id=key_id)


def require_key(user: User, key_id: str, token_id: int | None = None) -> AuthorKey:
    key_id = ed25519.url_safe_key_id(key_id)
    keys = _keys_with_id(user.pk, key_id)
    live_key = next((key for key in keys if not key.revoked_at), None)
    if live_key and _may_sign_with(live_key, token_id):
        return live_key
    if keys and not live_key:
        # The detail tells a client not to register it again unasked.
        message = f"the key {key_id} has been revoked"
        raise Refusal(Code.UNKNOWN_KEY, message, detail={"revoked": True})
    message = f"the key {key_id} is not registered to {user}; run `ggui keys register`"
    raise Refusal(Code.UNKNOWN_KEY, message)


def _may_sign_with(key: AuthorKey, token_id: int | None) -> bool:
    """A CI job's key signs only with a token of the same workflow."""
    workflow_id = key.trusted_publisher_id
    if not workflow_id:
        return True
    return Token.objects.filter(pk=token_id, trusted_publisher=workflow_id).exists()  # type: ignore[misc]


def register_key(caller: Caller, public_key: bytes, label: str = "") -> tuple[AuthorKey, bool]:
    """The key, and whether it is new."""
    with authorised_write(caller, require_access, Access.PUBLISH) as user:
        workflow = caller.token.trusted_publisher if caller.token else None
        return store_key(user, public_key, label, workflow)


def store_key(
    user: User, public_key: bytes, label: str, workflow: TrustedPublisher | None = None
) -> tuple[AuthorKey, bool]:
    """`register_key`, for the operator. With a workflow, the key is only that CI job's."""
    key_id, encoded = ed25519.key_id(public_key), to_base64(public_key)
    with exclusive_write():
        if known := _live(user).filter(key_id=key_id).first():
            if known.public_key != encoded:
                raise Refusal(Code.KEY_CONFLICT, f"another key of yours has the id {key_id}")
            # Another workflow has the same key when both run on a shared machine.
            if known.trusted_publisher not in (None, workflow):
                known.trusted_publisher = workflow
                known.save(update_fields=["trusted_publisher"])
                events.KEY_REGISTER.announce(user, known, account=user)
            return known, False
        if user.author_keys.filter(key_id=key_id, is_barred=True).exists():
            raise Refusal(
                Code.KEY_CONFLICT, f"an admin has revoked the key {key_id}; make a new one"
            )
        key = AuthorKey.objects.create(
            user=user, key_id=key_id, public_key=encoded, label=label, trusted_publisher=workflow
        )
        events.KEY_REGISTER.announce(user, key, account=user)
    return key, True


def workflow_holding(caller: Caller, key_id: str) -> str:
    """The CI workflow that is calling, if the key is only its job's."""
    token = caller.token
    if token is None or token.is_of_a_pull_request or token.trusted_publisher is None:
        return ""
    if not token.trusted_publisher.keys.filter(key_id=key_id).exists():
        return ""
    return lasting_name(token.trusted_publisher)


def remove_key(caller: Caller, key_id: str) -> bool:
    """Whether the caller had that key."""
    with authorised_write(caller, require_whole_account) as user:
        key = keys_of(user).filter(key_id=ed25519.url_safe_key_id(key_id)).first()
        if key is None:
            return False
        return revoke_key(key, user)


def revoke_key(key: AuthorKey, actor: User, **detail: Any) -> bool:
    """A key that an admin revokes for someone else cannot be registered again."""
    with exclusive_write():
        live = _live(key.user).filter(pk=key.pk)
        is_barred = actor != key.user
        changed = live.update(
            revoked_at=timezone.now(), is_barred=is_barred, trusted_publisher=None
        )
        if changed:
            events.KEY_REVOKE.announce(
                actor, key, account=key.user, user=key.user.username, **detail
            )
    return bool(changed)
