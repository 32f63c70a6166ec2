"""Asking a scope's owners for a role. The asker learns nothing of whether the scope exists."""

from datetime import datetime, timedelta

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone

from accounts import events, rate_limits
from accounts.addresses import main_address, main_address_of
from accounts.authorising import authorised_write
from accounts.mail import notify
from accounts.models import AccessRequest, Delivery, Membership, ProviderGroup, Scope
from accounts.permissions import Caller, require_owner, require_whole_account
from accounts.roles import owners_to_mail, role_in
from conformance.errors import Code, Refusal

_MAIL_RETRY = timedelta(minutes=10)


def request_access(caller: Caller, scope: Scope | None, wanted: str, note: str) -> None:
    """`scope` is None for what does not exist. A worker sends the mail, whose delay would tell."""
    rate_limits.spend("access_request", caller.account.pk)
    with authorised_write(caller, require_whole_account) as user:
        if scope is None or role_in(user, scope):
            return
        details = {"wanted": wanted, "note": note}
        _, is_new = scope.access_requests.update_or_create(user=user, defaults=details)
        if is_new:
            events.ACCESS_REQUEST.announce(user, user, scope=scope, wanted=wanted)


def waiting_requests(scope: Scope) -> QuerySet[AccessRequest]:
    """Each has its asker's `address`."""
    requests = scope.access_requests.filter(user__is_active=True).select_related("user")
    in_a_group = ProviderGroup.objects.filter(name__in=scope.group_roles.values("group"))
    requests = requests.exclude(user__in=in_a_group.values("user"))  # they have got in meanwhile
    return requests.annotate(address=main_address_of("user")).order_by("pk")


def decline_request(caller: Caller, scope_name: str, request_id: int) -> AccessRequest:
    """The asker is not told, since that would show that the scope exists."""
    with authorised_write(caller, require_owner, scope_name) as scope:
        request = waiting_requests(scope).filter(pk=request_id).first()
        if request is None:
            raise Refusal(Code.NOT_FOUND, f"{scope} has no such request")
        scope.access_requests.filter(pk=request.pk).delete()
        events.ACCESS_DECLINE.announce(caller.account, request.user, scope=scope)
    return request


def tell_of_approval(membership: Membership) -> None:
    if address := main_address(membership.user):
        scope = membership.scope
        body = f"You now have the role {membership.role} in {scope}.\n\n"
        notify(address, f"You are in {scope}", f"{body}{settings.GGUI_PUBLIC_URL}/{scope}\n")


def requests_to_mail() -> QuerySet[AccessRequest]:
    return AccessRequest.objects.filter(mail_due_at__lte=timezone.now())


def mail_owners_of_requests() -> None:
    for request in requests_to_mail().select_related("scope", "user"):
        # The conditional update keeps two workers from both sending it.
        if not requests_to_mail().filter(pk=request.pk).update(mail_due_at=_next_try()):
            continue
        if _mail_owners(request):
            AccessRequest.objects.filter(pk=request.pk).update(mail_due_at=None)


def _next_try() -> datetime:
    return timezone.now() + _MAIL_RETRY


def _mail_owners(request: AccessRequest) -> bool:
    """False if there was someone to mail, and no mail went out."""
    scope, asker = request.scope, request.user
    address = main_address(asker) or "no verified address"
    body = (
        f"{asker} ({address}) could not open {request.wanted}, and asks for a role in {scope}.\n\n"
        f"Their note, and the way to approve or decline, are at\n"
        f"{settings.GGUI_PUBLIC_URL}/settings/scopes/{scope}\n"
    )
    addresses = filter(None, map(main_address, owners_to_mail(scope)))
    deliveries = {notify(owner, f"{asker} asks to join {scope}", body) for owner in addresses}
    return deliveries != {Delivery.FAILED}
