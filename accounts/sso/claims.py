"""What the provider says about a person, from its ID token and its userinfo."""

import logging
from dataclasses import dataclass, field
from typing import Any

from django.conf import settings

from accounts.addresses import parse_address
from accounts.models.team import LONGEST_GROUP
from conformance.errors import Refusal
from conformance.jsontext import JsonObject
from conformance.system.printing import printable

logger = logging.getLogger(__name__)

_GOOGLE = "https://accounts.google.com"
_LONGEST_NAME = 150


class BadClaims(Exception):
    pass


@dataclass(frozen=True)
class Person:
    """A person is an issuer and a subject. All else about them can change."""

    issuer: str
    subject: str
    email: str = ""
    is_verified: bool = False
    username: str = ""
    first_name: str = ""
    last_name: str = ""
    groups: list[str] = field(default_factory=list)
    login_address: str = ""  # their name at the provider, if that has the form of an address

    @property
    def is_of_the_domains(self) -> bool:
        if not settings.GGUI_SSO_DOMAINS:
            return True
        return self.is_verified and _domain_of(self.email) in settings.GGUI_SSO_DOMAINS


def issuer_named(url: str) -> str:
    """One spelling for an issuer, and for the URL of its discovery document."""
    return url.partition("/.well-known/")[0].rstrip("/")


def person_from(issuer: str, id_token: JsonObject, userinfo: JsonObject) -> Person:
    """Either may be nearly empty. Where both have a claim, userinfo's is the newer."""
    # Claims that come with no subject could be anyone's.
    sources = [claims for claims in (userinfo, id_token) if claims.get("sub") not in (None, "")]
    subjects = {str(claims["sub"]) for claims in sources}
    if not subjects:
        raise BadClaims("neither the ID token nor userinfo has a sub")
    if len(subjects) > 1:
        raise BadClaims("the sub of userinfo is not that of the ID token")
    [subject] = subjects
    if not subject.isprintable():
        raise BadClaims("the sub has control characters")
    issuer = issuer_named(issuer)
    email = _address(_text(sources, "email"))
    first_name, _, last_name = _text(sources, "name").partition(" ")
    return Person(
        issuer=issuer,
        subject=subject,
        email=email,
        is_verified=_is_verified(email, issuer, sources),
        username=_text(sources, "preferred_username").partition("@")[0],
        first_name=(_text(sources, "given_name") or first_name)[:_LONGEST_NAME],
        last_name=(_text(sources, "family_name") or last_name)[:_LONGEST_NAME],
        groups=_groups(subject, sources),
        login_address=_address(_text(sources, "preferred_username")),
    )


def _text(sources: list[JsonObject], claim: str) -> str:
    for claims in sources:
        value = claims.get(claim)
        if isinstance(value, str) and value.strip():
            return printable(value.strip())
    return ""


def _address(text: str) -> str:
    try:
        return parse_address(text)
    except Refusal:
        return ""


def _domain_of(address: str) -> str:
    return address.rpartition("@")[2]


def _is_verified(email: str, issuer: str, sources: list[JsonObject]) -> bool:
    if not email or _only_looks_like_a_colleague(email, issuer, _text(sources, "hd").lower()):
        return False
    if settings.GGUI_SSO_TRUST_EMAILS:
        return True
    for claims in sources:
        # A flag is about the address beside it, if there is one.
        is_about_it = _text([claims], "email").lower() in ("", email)
        if is_about_it and claims.get("email_verified") is not None:
            return str(claims["email_verified"]).lower() == "true"
    return False


def _only_looks_like_a_colleague(email: str, issuer: str, hosted_domain: str) -> bool:
    """Anyone who once had an address can keep a private Google account under it.

    Only an account that the company manages has its domain in `hd`.
    """
    domains = settings.GGUI_SSO_DOMAINS
    if _domain_of(email) not in domains:
        return False
    if hosted_domain or issuer == _GOOGLE:
        return hosted_domain not in domains
    return False


def _groups(subject: str, sources: list[JsonObject]) -> list[str]:
    claim = settings.GGUI_SSO_GROUPS_CLAIM
    if not claim:
        return []
    values = [_nested(claims, claim) for claims in sources]
    if any(_says_too_many(claims, claim) for claims in sources) and not any(values):
        logger.warning("%s gets no groups: the provider left them out as too many", subject)
        return []
    if all(value is None for value in values):
        logger.info("%s gets no groups: the provider sent no claim %s", subject, claim)
    names: set[str] = set()
    for value in values:
        listed = value if isinstance(value, list) else [value]
        names.update(str(name) for name in listed if type(name) in (str, int))
    return sorted(name for name in names if name.isprintable() and 0 < len(name) <= LONGEST_GROUP)


def _nested(claims: JsonObject, name: str) -> Any:
    """A claim such as `realm_access.roles` is inside another. One that is a URL has dots too."""
    if name in claims:
        return claims[name]
    outer, _, inner = name.partition(".")
    if isinstance(claims.get(outer), dict):
        return _nested(claims[outer], inner)
    return None


def _says_too_many(claims: JsonObject, claim: str) -> bool:
    """Microsoft Entra then names a place to fetch them from, or only says that there are some."""
    elsewhere = claims.get("_claim_names")
    return bool(claims.get("hasgroups")) or (isinstance(elsewhere, dict) and claim in elsewhere)
