"""Which account is whose. A link is one of allauth's rows, keyed by an issuer and a subject."""

import logging
from collections import Counter

from allauth.account.models import EmailAddress
from allauth.socialaccount.models import SocialAccount
from django.conf import settings

from accounts import events
from accounts.addresses import give_address, take_address
from accounts.database.changes import exclusive_write
from accounts.models import ProviderGroup, User
from accounts.roles import roles_changed
from accounts.sso.claims import Person, issuer_named
from conformance.digests import sha256_hex
from conformance.errors import Code, Refusal

logger = logging.getLogger(__name__)

# A link's issuer was taken from the settings, and not yet from the provider's own word.
_ASSUMED = "issuer_is_assumed"


def uid_of(issuer: str, subject: str) -> str:
    """It is stored, so its form never changes."""
    return sha256_hex(f"{issuer}\n{subject}".encode())


def configured_issuer() -> str:
    """Empty if no provider is set."""
    apps = settings.SOCIALACCOUNT_PROVIDERS.get("openid_connect", {}).get("APPS")
    return issuer_named(apps[0]["settings"]["server_url"]) if apps else ""


def confirm_issuer(issuer: str) -> None:
    """A provider can call itself by another name than GGUI_SSO_URL, as one behind a proxy does."""
    configured = configured_issuer()
    if issuer == configured:
        return
    assumed = SocialAccount.objects.filter(
        extra_data__issuer=configured, extra_data__has_key=_ASSUMED
    )
    if assumed.exists():
        with exclusive_write():
            for link in assumed:
                del link.extra_data[_ASSUMED]
                _move(link, issuer)


def _move(link: SocialAccount, issuer: str) -> bool:
    """False if that subject or that account has a link at the issuer already."""
    uid = uid_of(issuer, link.extra_data["subject"])
    if SocialAccount.objects.filter(uid=uid).exists() or is_linked(link.user, issuer):
        link.save(update_fields=["extra_data"])
        return False
    link.uid = uid
    link.extra_data["issuer"] = issuer
    link.save(update_fields=["uid", "extra_data"])
    return True


def is_linked(user: User, issuer: str) -> bool:
    return bool(SocialAccount.objects.filter(user=user, extra_data__issuer=issuer).exists())


def account_by_address(person: Person) -> User | None:
    """The account that a person's first sign-in opens: one that is no one else's at the issuer."""
    if not person.is_verified:
        return None
    # Anyone can type an address, so only a verified one says whose an account is.
    row = EmailAddress.objects.filter(email=person.email, verified=True).first()
    if row is None or is_linked(row.user, person.issuer):
        return None
    user: User = row.user
    return user


def free_address(person: Person, user: User | None = None) -> bool:
    """Takes the person's verified address from any account but `user` that should not have it.

    That is a leaver's, or one that only typed it. False if an account that is unknown to the
    provider keeps it.
    """
    is_free = True
    with exclusive_write():
        for row in EmailAddress.objects.filter(email=person.email).exclude(user=user):
            if row.verified and not is_linked(row.user, person.issuer):
                is_free = False
            else:
                take_address(row.user, person.email)
    return is_free


def follow_provider(user: User, person: Person) -> None:
    """At each sign-in, the account takes the provider's name, address and groups."""
    with exclusive_write():
        if person.first_name or person.last_name:
            user.first_name, user.last_name = person.first_name, person.last_name
            user.save(update_fields=["first_name", "last_name"])
        if person.is_verified:
            _follow_address(user, person)
        replace_groups(user, person.groups)


def _follow_address(user: User, person: Person) -> None:
    if user.provider_email not in ("", person.email):
        take_address(user, user.provider_email)
    if person.email not in user.verified_emails():
        if not free_address(person, user):
            logger.warning("%s keeps no address: another account has %s", user, person.email)
            return
        give_address(user, person.email)
        events.EMAIL_SET.announce(None, account=user, address=person.email)
    user.provider_email = person.email
    user.save(update_fields=["provider_email"])


def replace_groups(user: User, groups: list[str]) -> None:
    with exclusive_write():
        former = set(user.provider_groups.values_list("name", flat=True))
        joined, left = sorted(set(groups) - former), sorted(former - set(groups))
        if not joined and not left:
            return
        user.provider_groups.filter(name__in=left).delete()
        ProviderGroup.objects.bulk_create(ProviderGroup(user=user, name=name) for name in joined)
        events.SSO_GROUPS.announce(None, account=user, joined=joined, left=left)
        roles_changed.send(None, user=user)


def links_by_issuer() -> Counter[str]:
    links = SocialAccount.objects.values_list("extra_data", flat=True)
    return Counter(link.get("issuer", "") for link in links)


def shared_accounts() -> list[str]:
    """Those with several links at one issuer, which an earlier release could make."""
    links = SocialAccount.objects.values_list("user__username", "extra_data")
    counts = Counter((username, link.get("issuer")) for username, link in links)
    return sorted({username for (username, _), count in counts.items() if count > 1})


def move_links(old_issuer: str, reason: str) -> tuple[int, list[User]]:
    """For a provider that has a new URL and the same subjects.

    Gives the number of links that moved, and the accounts whose link stayed behind.
    """
    old_issuer, new_issuer = issuer_named(old_issuer), configured_issuer()
    if not new_issuer:
        raise Refusal(Code.INVALID_REQUEST, "set GGUI_SSO_URL to the new provider first")
    if old_issuer == new_issuer:
        raise Refusal(Code.INVALID_REQUEST, f"{old_issuer} is the provider that is set now")
    with exclusive_write():
        links = list(SocialAccount.objects.filter(extra_data__issuer=old_issuer))
        if not links:
            raise Refusal(Code.NOT_FOUND, f"no account is linked to {old_issuer}")
        left_behind = []
        for link in links:
            link.extra_data[_ASSUMED] = True
            if not _move(link, new_issuer):
                left_behind.append(link.user)
        moved = len(links) - len(left_behind)
        events.SSO_MOVE.announce(None, old_issuer, to=new_issuer, count=moved, reason=reason)
    return moved, left_behind


def unlink(user: User, actor: User | None, reason: str) -> bool:
    """The next person whom the provider gives the account's address then signs in to it."""
    with exclusive_write():
        removed, _ = SocialAccount.objects.filter(user=user).delete()
        if removed:
            replace_groups(user, [])
            events.SSO_UNLINK.announce(actor, account=user, reason=reason)
    return bool(removed)
