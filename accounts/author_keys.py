from django.db.models import QuerySet
from django.utils import timezone

from accounts.ci_providers import lasting_name
from accounts.database.changes import announce, exclusive_write
from accounts.database.prepared import prepared
from accounts.models import Access, AuthorKey, Token, User
from accounts.permissions import Caller, require_access, require_whole_account
from conformance.digests import to_base64
from conformance.errors import Code, Refusal
from conformance.signing import ed25519


def keys_of(user: User) -> QuerySet[AuthorKey]:
    """The lasting ones, and not those of CI jobs."""
    return _live(user).filter(trusted_publisher=None).order_by("pk")


def _live(user: User) -> QuerySet[AuthorKey]:
    return AuthorKey.objects.filter(user=user, revoked_at=None)


@prepared
def _keys_with_id(user_id: int, key_id: str) -> QuerySet[AuthorKey]:
    return AuthorKey.objects.filter(user=user_id, key_id=key_id)


def require_key(user: User, key_id: str, token_id: int | None = None) -> AuthorKey:
    key_id = ed25519.url_safe_key_id(key_id)
    keys = _keys_with_id(user.pk, key_id)
    if key := next((each for each in keys if not each.revoked_at), None):
        workflow = key.trusted_publisher_id
        if not workflow or Token.objects.filter(pk=token_id, trusted_publisher=workflow).exists():  # type: ignore[misc]
            return key
    elif keys:
        # The detail tells a client not to register it again unasked.
        message = f"the key {key_id} has been revoked"
        raise Refusal(Code.UNKNOWN_KEY, message, detail={"revoked": True})
    message = f"the key {key_id} is not registered to {user}; run `ggui keys register`"
    raise Refusal(Code.UNKNOWN_KEY, message)


def register_key(caller: Caller, public_key: bytes, label: str = "") -> tuple[AuthorKey, bool]:
    """The key, and whether it is new."""
    user = require_access(caller, Access.PUBLISH)
    key_id, spelt = ed25519.key_id(public_key), to_base64(public_key)
    workflow = caller.token.trusted_publisher if caller.token else None
    with exclusive_write():
        if known := _live(user).filter(key_id=key_id).first():
            if known.public_key != spelt:
                raise Refusal(Code.KEY_CONFLICT, f"another key of yours has the id {key_id}")
            if known.trusted_publisher not in (None, workflow):  # it is on a shared machine
                known.trusted_publisher = workflow
                known.save(update_fields=["trusted_publisher"])
                announce("key.register", user, known)
            return known, False
        if user.author_keys.filter(key_id=key_id, is_barred=True).exists():
            raise Refusal(
                Code.KEY_CONFLICT, f"an admin has revoked the key {key_id}; make a new one"
            )
        key = AuthorKey.objects.create(
            user=user, key_id=key_id, public_key=spelt, label=label, trusted_publisher=workflow
        )
        announce("key.register", user, key)
    return key, True


def workflow_holding(caller: Caller, key_id: str) -> str:
    """The CI workflow that is calling, if the key is only its job's."""
    token = caller.token
    publisher = token.trusted_publisher if token and not token.is_of_a_pull_request else None
    return lasting_name(publisher) if publisher and publisher.keys.filter(key_id=key_id) else ""


def remove_key(caller: Caller, key_id: str) -> bool:
    """Whether the caller had that key."""
    user = require_whole_account(caller)
    key = keys_of(user).filter(key_id=ed25519.url_safe_key_id(key_id)).first()
    return key is not None and revoke_key(key, user)


def revoke_key(key: AuthorKey, actor: User, **detail: str) -> bool:
    """A key that someone else revokes, which is an admin, cannot be registered again."""
    with exclusive_write():
        live = _live(key.user).filter(pk=key.pk)
        if changed := live.update(
            revoked_at=timezone.now(), is_barred=actor != key.user, trusted_publisher=None
        ):
            announce("key.revoke", actor, key, user=key.user.username, **detail)
    return bool(changed)
