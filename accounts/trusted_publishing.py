"""A CI job trades its OIDC token for a short-lived one of ours, so no secret is stored."""

import re
from datetime import UTC, datetime, timedelta

from django.utils import timezone

from accounts import events, rate_limits
from accounts.authorising import authorised_write
from accounts.ci_providers import DIALECTS, is_a_pull_request, is_its_job
from accounts.ci_tokens import LEEWAY_SECONDS, verify_ci_token
from accounts.database.changes import exclusive_write
from accounts.models import Access, Provider, Scope, SpentIdentityToken, Token, TrustedPublisher
from accounts.permissions import Caller, is_owner, require_may_outlast, require_owner
from accounts.tokens import digest_of, mint
from accounts.trusted_names import parse_repository
from conformance.errors import Code, Refusal
from conformance.jsontext import JsonObject

TOKEN_LIFE = timedelta(minutes=15)


def add_publisher(
    caller: Caller,
    scope_name: str,
    *,
    provider: str,
    repository: str,
    workflow: str,
    environment: str = "",
    owner_id: str = "",
    allow_unprotected: bool | None = None,
) -> TrustedPublisher:
    dialect = DIALECTS[provider]
    workflow = workflow.removeprefix(dialect.workflow_folder[1:])
    repository = parse_repository(provider, repository)
    _require_format("workflow", workflow, dialect.workflow_pattern, dialect.workflow_example)
    _require_format("owner id", owner_id, r"\d*", example="1234567")
    with authorised_write(caller, require_owner, scope_name) as scope:
        require_may_outlast(caller, None)
        # The providers ignore case in these names, so another spelling is the same workflow.
        same = scope.trusted_publishers.filter(
            provider=provider,
            repository__iexact=repository,
            workflow=workflow,
            environment__iexact=environment,
        ).first()
        publisher = same or TrustedPublisher(
            scope=scope,
            provider=provider,
            repository=repository,
            workflow=workflow,
            environment=environment,
        )
        publisher.created_by = caller.account
        if owner_id:
            publisher.owner_id = owner_id
        if provider == Provider.GITLAB and (same is None or allow_unprotected is not None):
            publisher.needs_protected_ref = not allow_unprotected
        publisher.save()
        events.PUBLISHER_ADD.announce(caller.account, publisher, scope=scope)
    return publisher


def why_stopped(publisher: TrustedPublisher) -> str:
    """Empty if its jobs can publish."""
    if is_owner(publisher.created_by, publisher.scope):
        return ""
    adder = publisher.created_by
    state = f"no longer owns {publisher.scope}" if adder.is_active else "is suspended"
    return f"{adder}, who added it, {state}; an owner must add it again"


def stopped_publisher_warnings(scope: Scope) -> list[str]:
    warnings = []
    for publisher in scope.trusted_publishers.select_related("created_by").order_by("pk"):
        if cause := why_stopped(publisher):
            warnings.append(f"the trusted publisher {publisher} cannot publish: {cause}")
    return warnings


def _require_format(field: str, value: str, pattern: str, example: str) -> None:
    if not re.fullmatch(pattern, value, re.ASCII):
        raise Refusal(Code.INVALID_REQUEST, f"the {field} must look like {example}")


def remove_publisher(caller: Caller, scope_name: str, publisher_id: int) -> TrustedPublisher:
    with authorised_write(caller, require_owner, scope_name) as scope:
        matching = scope.trusted_publishers.filter(pk=publisher_id)
        publisher = matching.first()
        if publisher is None:
            raise Refusal(Code.NOT_FOUND, f"{scope} has no such trusted publisher")
        publisher.tokens.filter(revoked_at=None).update(revoked_at=timezone.now())
        matching.delete()
        events.PUBLISHER_REMOVE.announce(caller.account, publisher, scope=scope)
    return publisher


def exchange(ci_token: str, scope_name: str, address: str) -> tuple[Token, str]:
    rate_limits.spend("exchange", rate_limits.network_of(address))
    provider, claims = verify_ci_token(ci_token)
    with exclusive_write():
        publisher = _publisher_of(provider, claims, scope_name)
        _pin_owner(publisher, claims)
        _require_protected_ref(publisher, claims)
        # GitLab gives a job one token for all its publishes. GitHub gives as many as it asks for.
        reusable_from = address[:64] if provider == Provider.GITLAB else ""
        _spend(claims, reusable_from)
        token, secret = mint(
            publisher.created_by,
            str(publisher),
            access=Access.PUBLISH,
            scope_names=[scope_name],
            expires_at=timezone.now() + TOKEN_LIFE,
            trusted_publisher=publisher,
            is_of_a_pull_request=is_a_pull_request(claims),
        )
        events.PUBLISHER_EXCHANGE.announce(publisher.created_by, token, scope=publisher.scope)
    return token, secret


def _publisher_of(provider: str, claims: JsonObject, scope_name: str) -> TrustedPublisher:
    candidates = TrustedPublisher.objects.filter(scope__name=scope_name, provider=provider)
    matching = [publisher for publisher in candidates if is_its_job(publisher, claims)]
    for publisher in matching:
        if is_owner(publisher.created_by, publisher.scope):
            return publisher
    if matching:
        problem = (
            f"whoever added this workflow no longer owns {scope_name}; an owner must add it again"
        )
    else:
        workflow = claims.get(DIALECTS[provider].workflow_claim)
        problem = f"{workflow} is not a trusted publisher of {scope_name}, as this job runs it"
        if event := claims.get("event_name"):
            problem += f" (on {event})"
    raise Refusal(Code.SCOPE_FORBIDDEN, problem)


def _pin_owner(publisher: TrustedPublisher, claims: JsonObject) -> None:
    owner_id = str(claims.get(DIALECTS[publisher.provider].owner_id_claim, ""))
    if not owner_id or publisher.owner_id not in ("", owner_id):
        message = f"the owner of {publisher.repository} is not the one that was trusted"
        raise Refusal(Code.SCOPE_FORBIDDEN, message)
    if not publisher.owner_id:
        publisher.owner_id = owner_id
        publisher.save(update_fields=["owner_id"])
        events.PUBLISHER_PIN.announce(None, publisher, scope=publisher.scope, owner_id=owner_id)


def _require_protected_ref(publisher: TrustedPublisher, claims: JsonObject) -> None:
    if publisher.needs_protected_ref and str(claims.get("ref_protected")).lower() != "true":
        raise Refusal(
            Code.SCOPE_FORBIDDEN,
            "this job's branch or tag is not protected. Protect it in GitLab, or add the "
            "publisher again with --allow-unprotected",
        )


def _spend(claims: JsonObject, reusable_from: str) -> None:
    """Refuses a replay, except from the address `reusable_from` if the first use gave it too."""
    expires_at = datetime.fromtimestamp(int(claims["exp"]) + LEEWAY_SECONDS, UTC)
    spent, is_new = SpentIdentityToken.objects.get_or_create(
        digest=digest_of(f"{claims['iss']} {claims['jti']}"),
        defaults={"expires_at": expires_at, "address": reusable_from},
    )
    may_be_reused = reusable_from != "" and spent.address == reusable_from
    if not is_new and not may_be_reused:
        raise Refusal(Code.UNAUTHORIZED, "the CI token is refused: it has been used already")
