"""Notices a new public scope or name that could be taken for an established one."""

from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet

from accounts.models import Membership, Role, Scope, User
from conformance.manifests.common import Manifest
from registry.models import Artifact, Audience, Report, SearchEntry, Version

POPULAR_DOWNLOADS = 100
SHORTEST_FOR_TYPOS = 5  # among shorter names, one letter makes another word
_SHAPES = (
    ("-", ""),
    ("rn", "m"),
    ("vv", "w"),
    ("0", "o"),
    ("1", "l"),
    ("i", "l"),
    ("3", "e"),
    ("5", "s"),
)

_PUBLIC = SearchEntry.objects.exclude(audience=Audience.MEMBERS)


def find_lookalike(manifest: Manifest, publisher: User) -> str | None:
    """What a version that is about to be published could pass for, in words."""
    if manifest.visibility != "public":
        return None
    if _PUBLIC.filter(scope__name=manifest.scope).exists():
        is_new = not _PUBLIC.filter(full_name=manifest.artifact_id).exists()
        return _like_a_name(manifest, publisher) if is_new else None
    return _like_a_scope(manifest.scope, publisher) or _like_a_name(manifest, publisher)


def report_lookalike(version: Version, likeness: str) -> None:
    details = f"Filed by the registry: {likeness}."
    Report.objects.create(version=version, topic=Report.Topic.LOOKALIKE, details=details)


def _own_scopes(publisher: User) -> QuerySet[Membership, Any]:
    return publisher.memberships.exclude(role=Role.READER).values("scope")


def _like_a_scope(name: str, publisher: User) -> str | None:
    is_reserved = ~Exists(Membership.objects.filter(scope=OuterRef("pk")))
    others = Scope.objects.exclude(name=name).exclude(pk__in=_own_scopes(publisher))
    notable = others.filter(is_reserved | ~Q(verified_domain=""))
    for other in notable.values_list("name", flat=True):
        if name.startswith(f"{other}-") or is_confusable(name[1:], other[1:]):
            return f"the scope {name} looks like {other}"
    for other in others.filter(Exists(_PUBLIC.filter(scope=OuterRef("pk")))).values_list(
        "name", flat=True
    ):
        if is_confusable(name[1:], other[1:]):
            return f"the scope {name} looks like {other}"
    return None


def _like_a_name(manifest: Manifest, publisher: User) -> str | None:
    """The same name in another scope is ordinary. Nearly the same is not."""
    established = Artifact.objects.filter(
        Q(downloads__gte=POPULAR_DOWNLOADS)
        | Q(featured_at__isnull=False)
        | Q(scope__in=Scope.objects.exclude(verified_domain="")),
        Exists(_PUBLIC.filter(artifact=OuterRef("pk"))),
    ).exclude(scope__in=_own_scopes(publisher))
    for scope, name in established.values_list("scope__name", "name"):
        if name != manifest.name and is_confusable(manifest.name, name):
            return f"the name {manifest.artifact_id} looks like {scope}/{name}"
    return None


def is_confusable(one: str, other: str) -> bool:
    one, other = _shape(one), _shape(other)
    if min(len(one), len(other)) < SHORTEST_FOR_TYPOS:
        return one == other
    same = next(
        (i for i, (a, b) in enumerate(zip(one, f"{other} ", strict=False)) if a != b), len(one)
    )
    one, other = one[same:], other[same:]
    swapped = one[1::-1] + one[2:]
    return one[1:] in (other, other[1:]) or other in (one, swapped) or other[1:] == one


def _shape(name: str) -> str:
    for letters, like in _SHAPES:
        name = name.replace(letters, like)
    return name
