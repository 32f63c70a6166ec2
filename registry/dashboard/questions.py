"""What each button that takes something away asks first, of what its caller may see."""

from typing import TypeVar
from uuid import UUID

from django.db.models import Model, QuerySet

from accounts.access_requests import waiting_requests
from accounts.author_keys import keys_of
from accounts.logins import logins_of
from accounts.models import Scope, User
from accounts.permissions import Caller, require_member, require_owner
from accounts.scopes import members_of
from accounts.tokens import tokens_of
from conformance.errors import Code, Refusal
from registry.dashboard.actions import Question
from registry.moderation.grants import grants_for
from registry.search.terms import storable

_Row = TypeVar("_Row", bound=Model)


def _one(rows: QuerySet[_Row], **key: object) -> _Row:
    row = rows.filter(**key).first()
    if row is None:
        raise Refusal(Code.NOT_FOUND, "that is gone already")
    return row


def revoke_token(caller: Caller, token_id: int) -> Question:
    token = _one(tokens_of(caller), pk=token_id)
    effect = "Whatever uses it stops working at once, as does any browser access that it made."
    return Question(f"Revoke the token {token}?", "Revoke", [effect])


def revoke_key(caller: Caller, key_id: str) -> Question:
    key = _one(keys_of(caller.account), key_id=key_id)
    effect = "It can sign nothing more, and cannot be registered again."
    return Question(f"Revoke the key {key.key_id}?", "Revoke", [effect])


def end_login(caller: Caller, login_id: UUID) -> Question:
    login = _one(logins_of(caller), pk=login_id)
    effect = "The ggui command there will have to log in again."
    return Question(f"Log out {login.client_name}?", "Log out", [effect])


def revoke_grant(caller: Caller, grant_id: int) -> Question:
    grant = _one(grants_for(caller), pk=grant_id)
    effect = "The app that uses its secret URL can no longer load the gadget."
    return Question(f"Revoke the browser access to {grant.version}?", "Revoke", [effect])


def leave(caller: Caller, scope_name: str, username: str) -> Question:
    scope = require_member(caller, scope_name).scope
    _one(members_of(scope), user=caller.account, user__username__iexact=username)
    effect = (
        "Unless a group gives you a role, you lose its private artifacts, and the browser access "
        "that you made is revoked. Only an owner can add you again."
    )
    effects = [effect, *_publishers_that_stop(scope, caller.account)]
    return Question(f"Leave {scope}?", "Leave", effects)


def remove_member(caller: Caller, scope_name: str, username: str) -> Question:
    scope = require_owner(caller, scope_name)
    user = _one(members_of(scope), user__username__iexact=storable(username)).user
    effect = (
        "Unless a group gives them a role, they lose its private artifacts at once, and the "
        "browser access that they made is revoked."
    )
    effects = [effect, *_publishers_that_stop(scope, user)]
    return Question(f"Remove {user} from {scope}?", "Remove", effects)


def _publishers_that_stop(scope: Scope, adder: User) -> list[str]:
    return [
        f"The trusted publisher {publisher} then stops, until an owner adds it again."
        for publisher in scope.trusted_publishers.filter(created_by=adder).order_by("pk")
    ]


def remove_group(caller: Caller, scope_name: str, group_role_id: int) -> Question:
    shared = _one(require_owner(caller, scope_name).group_roles.all(), pk=group_role_id)
    effect = (
        "Those who have no other role lose its private artifacts at once, and the browser access "
        "that they made is revoked."
    )
    return Question(f"Take the role {shared.role} from {shared}?", "Remove", [effect])


def withdraw_invitation(caller: Caller, scope_name: str, invitation_id: int) -> Question:
    invitation = _one(require_owner(caller, scope_name).invitations.all(), pk=invitation_id)
    effect = "No role waits for that address any more."
    return Question(f"Withdraw the invitation of {invitation}?", "Withdraw", [effect])


def decline_request(caller: Caller, scope_name: str, request_id: int) -> Question:
    request = _one(waiting_requests(require_owner(caller, scope_name)), pk=request_id)
    effect = "They are not told, and they can ask again."
    return Question(f"Decline the request of {request.user}?", "Decline", [effect])


def remove_signer(caller: Caller, scope_name: str, signer_id: int) -> Question:
    signers = require_owner(caller, scope_name).allowed_signers.all()
    signer = _one(signers, pk=signer_id)
    effect = "It can sign nothing more for this scope."
    if signers.count() == 1:
        effect = "With no list, each publisher's verified address may sign for this scope."
    return Question(f"Take {signer} off the list?", "Remove", [effect])


def remove_publisher(caller: Caller, scope_name: str, publisher_id: int) -> Question:
    publisher = _one(require_owner(caller, scope_name).trusted_publishers.all(), pk=publisher_id)
    return Question(f"Stop trusting {publisher}?", "Remove", ["Its jobs can no longer publish."])
