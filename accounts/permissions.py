"""The one module that answers "may this caller …?"."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from django.conf import settings
from django.db.models import Q, QuerySet

from accounts.ci_providers import is_its_signature
from accounts.database.prepared import prepared
from accounts.models import Access, AllowedSigner, Membership, Role, Scope, Token, User
from accounts.roles import active_owners, role_in, scope_ids_of
from accounts.standing import has_lapsed
from conformance.errors import Code, Refusal
from conformance.names import scope_named
from conformance.signing.envelope import SIGSTORE, Signer, without_ref


@dataclass(frozen=True)
class Caller:
    """Who is asking, and with which token, since a token can do less than its user."""

    user: User | None = None
    token: Token | None = None

    @property
    def account(self) -> User:
        if self.user is None:
            raise Refusal(Code.UNAUTHORIZED, "this needs a login: send Authorization: Bearer TOKEN")
        return self.user


ANONYMOUS = Caller()


def require_in_good_standing(user: User, token: Token | None) -> None:
    if token and token.revoked_at:
        raise Refusal(Code.UNAUTHORIZED, "this token has been revoked")
    if not user.is_active:
        message = "this account is suspended; ask the registry's admin"
        raise Refusal(Code.UNAUTHORIZED, message, suspended=True)
    if has_lapsed(user) and not (token and token.trusted_publisher_id):
        page = f"{settings.GGUI_PUBLIC_URL}/accounts/login/"
        message = f"this works again once {user} has used single sign-on at {page}"
        raise Refusal(Code.UNAUTHORIZED, message, paused=True)


def is_closed() -> bool:
    """Whether even what is public needs an account."""
    return settings.GGUI_ACCESS == "members"


def require_admitted(caller: Caller) -> None:
    if is_closed() and caller.user is None:
        raise Refusal(Code.UNAUTHORIZED, "this registry is for its members; log in or send a token")


class Reach(NamedTuple):
    """All about a caller that decides which scopes they read, in values that a query can take."""

    user_id: int | None
    only_scopes: list[str]


def reach_of(caller: Caller) -> Reach:
    user_id = caller.user.pk if caller.user and caller.user.is_active else None
    return Reach(user_id, caller.token.scope_names if caller.token else [])


def memberships(caller: Caller | Reach) -> QuerySet[Membership]:
    """The roles that the caller has by name, less those that their token does not reach."""
    user_id, only_scopes = reach_of(caller) if isinstance(caller, Caller) else caller
    if user_id is None:
        return Membership.objects.none()
    own = Membership.objects.filter(user=user_id)
    return own.filter(scope__name__in=only_scopes) if only_scopes else own


def in_readable_scope(caller: Caller | Reach, scope_field: str) -> Q:
    """Selects the rows whose scope's private artifacts the caller may read."""
    return _in_scope_with(Role.READER, caller, scope_field)


def in_owned_scope(caller: Caller, scope_field: str) -> Q:
    return _in_scope_with(Role.OWNER, caller, scope_field)


def _in_scope_with(role: Role, caller: Caller | Reach, scope_field: str) -> Q:
    user_id, only_scopes = reach_of(caller) if isinstance(caller, Caller) else caller
    if user_id is None:
        return Q(**{f"{scope_field}__in": []})
    return Q(**{f"{scope_field}__in": scope_ids_of(user_id, among=only_scopes, at_least=role)})


def readable_scopes(caller: Caller) -> QuerySet[Scope]:
    return Scope.objects.filter(in_readable_scope(caller, "pk"))


def require_access(caller: Caller, needed: Access, scope_name: str | None = None) -> User:
    """The caller's account, if their token is strong enough."""
    user, token = caller.account, caller.token
    if token and not Access(token.access).covers(needed):
        code = Code.SCOPE_FORBIDDEN if scope_name else Code.FORBIDDEN
        raise Refusal(code, f"this token has {token.access} access; this needs {needed} access")
    if token and scope_name and token.scope_names and scope_name not in token.scope_names:
        raise Refusal(
            Code.SCOPE_FORBIDDEN, f"this token is limited to {', '.join(token.scope_names)}"
        )
    return user


def require_whole_account(caller: Caller) -> User:
    """For managing credentials, which a limited token could use to escape its limits."""
    if caller.token and caller.token.scope_names:
        raise Refusal(Code.FORBIDDEN, "this needs a login, or a token that is limited to no scope")
    return require_access(caller, Access.FULL)


def require_admin(caller: Caller) -> None:
    if not caller.account.is_superuser or (caller.token and caller.token.scope_names):
        raise Refusal(Code.FORBIDDEN, "this needs an admin's token that is limited to no scope")


def require_admin_permission(caller: Caller, permission: str) -> User:
    """For the admin's pages. `permission` is one of Django's."""
    user = caller.account
    if not (user.is_staff and user.has_perm(permission)):
        raise Refusal(Code.FORBIDDEN, "you do not have the admin permission for that")
    return user


def is_admin_who_may(caller: Caller, permission: str) -> bool:
    """A token that is limited to some scopes has none of its user's admin rights."""
    user = caller.user
    if user is None or (caller.token and caller.token.scope_names):
        return False
    return user.is_staff and user.has_perm(permission)


def latest_expiry(caller: Caller) -> datetime | None:
    """A token that expires cannot leave behind a credential that lasts longer. A login can."""
    token = caller.token
    return token.ends_at if token and not token.stands_for_its_login else None


def require_may_outlast(caller: Caller, expires_at: datetime | None) -> None:
    limit = latest_expiry(caller)
    if limit and (expires_at is None or expires_at > limit):
        message = f"this token expires on {limit:%Y-%m-%d}, and cannot make what outlasts it"
        raise Refusal(Code.FORBIDDEN, message)


def require_member(caller: Caller, scope_name: str) -> Membership:
    """The caller's role, in a row that is not saved, since it may come from a group."""
    scope = readable_scopes(caller).filter(name=scope_named(scope_name) or "").first()
    role = role_in(caller.account, scope) if scope else None
    if scope is None or role is None:
        raise Refusal(Code.NOT_FOUND, "you are not a member of such a scope")
    return Membership(scope=scope, user=caller.account, role=role)


def require_may_leave(caller: Caller, scope_name: str) -> Scope:
    scope = require_member(caller, scope_name).scope
    require_access(caller, Access.FULL, scope.name)
    return scope


def require_owner(caller: Caller, scope_name: str) -> Scope:
    scope = require_member(caller, scope_name).scope
    user = require_access(caller, Access.FULL, scope.name)
    if role_in(user, scope) != Role.OWNER:
        raise Refusal(Code.SCOPE_FORBIDDEN, f"only an owner of {scope} can do that")
    return scope


def is_owner(user: User, scope: Scope) -> bool:
    return user.is_active and role_in(user, scope) == Role.OWNER


def may_publish(caller: Caller, scope: Scope) -> bool:
    try:
        return require_publisher(caller, scope.name) is not None
    except Refusal:
        return False


def may_follow(caller: Caller, scope_name: str, *, private: bool) -> bool:
    """Whether the sender of a publish may still see how it went."""
    if caller.token and caller.token.scope_names and scope_name not in caller.token.scope_names:
        return False
    if not private or not Scope.objects.filter(name=scope_name).exists():
        return True
    return readable_scopes(caller).filter(name=scope_name).exists()


@prepared
def _scope_named(name: str) -> QuerySet[Scope]:
    return Scope.objects.filter(name=name)


@prepared
def _scopes_within(reach: Reach) -> QuerySet[Any, tuple[int]]:
    assert reach.user_id is not None
    return scope_ids_of(reach.user_id, among=reach.only_scopes)


def readable_scope_ids(caller: Caller) -> frozenset[int]:
    """The caller must have an account."""
    return frozenset(scope_id for (scope_id,) in _scopes_within(reach_of(caller)))


def may_read_private(caller: Caller, scope: Scope) -> bool:
    """`in_readable_scope`, for a scope that is at hand."""
    reach = reach_of(caller)
    if reach.user_id is None or (reach.only_scopes and scope.name not in reach.only_scopes):
        return False
    return role_in(caller.account, scope) is not None


def may_claim_scopes(user: User) -> bool:
    if settings.GGUI_SCOPE_CREATION == "anyone":
        return True
    return user.is_staff and user.has_perm("accounts.add_scope")


def require_publisher(caller: Caller, scope_name: str) -> Scope | None:
    """The scope that the caller may publish and yank in, or None if it is theirs to claim."""
    user = require_access(caller, Access.PUBLISH, scope_name)
    scope = _scope_named.first(scope_name)
    if scope is None and not may_claim_scopes(user):
        problem = f"there is no scope {scope_name}, and here only an admin can make one"
        raise Refusal(Code.SCOPE_FORBIDDEN, problem)
    if scope is None:
        return None
    if scope.upstream:
        raise Refusal(Code.SCOPE_FORBIDDEN, f"{scope} is a mirror; change it at {scope.upstream}")
    role = role_in(user, scope)
    if user.is_active and role in (Role.OWNER, Role.PUBLISHER):
        return scope
    if role:
        problem = f"{user} can only read {scope_name}; an owner can make them a publisher"
    elif scope.memberships.exists():
        problem = f"{user} is not a member of {scope_name}; ask an owner, or use another scope"
    else:
        problem = f"{scope_name} is reserved; an admin of this registry can assign it"
    raise Refusal(Code.SCOPE_FORBIDDEN, problem)


def require_visibility(scope: Scope | None, visibility: str) -> None:
    if scope and scope.is_private_only and visibility != "private":
        advice = "make this private (for a marketplace, with --private)"
        raise Refusal(Code.SCOPE_FORBIDDEN, f"{scope} takes nothing public; {advice}")


def require_approver(caller: Caller, scope: Scope, publisher_id: int | None) -> None:
    """Two people see each version, unless the scope has only one who can approve."""
    require_owner(caller, scope.name)
    if publisher_id != caller.account.pk:
        return
    other_owners = active_owners(scope).exclude(pk=caller.account.pk)
    names = ", ".join(other_owners.values_list("username", flat=True)[:10])
    if names:
        message = f"you published this, so another owner of {scope} approves it: {names}"
        raise Refusal(Code.FORBIDDEN, message)


def why_no_browser_publishing(scope: Scope) -> str:
    """Empty if it is on. It starts off wherever someone has asked for stronger signatures."""
    if scope.browser_publishing is not None:
        return "" if scope.browser_publishing else "an owner has turned it off"
    if scope.allowed_signers.exists():
        return "it has a list of signers"
    if scope.trusted_publishers.exists():
        return "it has a trusted publisher"
    if settings.GGUI_PUBLIC_SIGNING == "sigstore" and not is_closed():
        return "public versions need sigstore on this registry"
    return ""


def require_browser_publishing(scope: Scope) -> None:
    if cause := why_no_browser_publishing(scope):
        problem = f"publishing in a browser is off for {scope}, since {cause}"
        raise Refusal(Code.SCOPE_FORBIDDEN, f"{problem}; an owner can turn it on in its settings")


def require_signer(caller: Caller, scope: Scope | None, signer: Signer) -> None:
    """Anyone can get a certificate for some identity, so it has to be one that the scope knows."""
    if signer.is_a_registry and scope:
        require_browser_publishing(scope)
    if signer.algorithm != SIGSTORE:
        return
    listed = list(scope.allowed_signers.all()) if scope else []
    if listed:
        if _is_listed(signer, listed):
            return
        problem = f"is not on the list of signers of {scope}"
    else:
        if signer.identity.lower() in caller.account.verified_emails():
            return
        publishers = scope.trusted_publishers.all() if scope else []
        if any(is_its_signature(publisher, signer) for publisher in publishers):
            return
        problem = f"is neither a verified email of {caller.account} nor a trusted publisher"
    advice = "an owner can allow it with `ggui scope signer add`"
    raise Refusal(Code.IDENTITY_MISMATCH, f"the signer {signer} {problem}; {advice}")


def _is_listed(signer: Signer, listed: list[AllowedSigner]) -> bool:
    spellings = [signer.identity, without_ref(signer.identity)]
    if "://" not in signer.identity:
        spellings.append(signer.identity.lower())  # an address is listed in lower case
    return any(
        allowed.identity in spellings and allowed.issuer in ("", signer.issuer)
        for allowed in listed
    )
