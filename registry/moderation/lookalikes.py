"""Notices a new public scope or name that could be taken for an established one."""

from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet

from accounts.database.prepared import prepared
from accounts.models import Membership, Role, Scope, User
from accounts.roles import scope_ids_of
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
    if _public_in_scope(manifest.scope):
        is_new = not _public_with_name(manifest.artifact_id)
        return _like_a_name(manifest, publisher) if is_new else None
    return _like_a_scope(manifest.scope, publisher) or _like_a_name(manifest, publisher)


def report_lookalike(version: Version, likeness: str) -> None:
    details = f"Filed by the registry: {likeness}."
    Report.objects.create(version=version, topic=Report.Topic.LOOKALIKE, details=details)


@prepared
def _public_in_scope(scope: str) -> QuerySet[SearchEntry, tuple[int]]:
    return _PUBLIC.filter(scope__name=scope).values_list("pk")[:1]


@prepared
def _public_with_name(artifact_id: str) -> QuerySet[SearchEntry, tuple[int]]:
    return _PUBLIC.filter(full_name=artifact_id).values_list("pk")


@prepared
def _established_names(publisher_id: int) -> QuerySet[Artifact, tuple[str, str]]:
    others = Artifact.objects.filter(Exists(_PUBLIC.filter(artifact=OuterRef("pk"))))
    names = others.exclude(scope__in=_own_scopes(publisher_id)).values_list("scope__name", "name")
    # Three selects, because with OR no index would serve.
    return names.filter(downloads__gte=POPULAR_DOWNLOADS).union(
        names.filter(featured_at__isnull=False),
        names.filter(scope__in=Scope.objects.exclude(verified_domain="")),
    )


def _own_scopes(publisher_id: int) -> QuerySet[Any, tuple[int]]:
    return scope_ids_of(publisher_id, at_least=Role.PUBLISHER)


def _like_a_scope(name: str, publisher: User) -> str | None:
    is_reserved = ~Exists(Membership.objects.filter(scope=OuterRef("pk")))
    others = Scope.objects.exclude(name=name).exclude(pk__in=_own_scopes(publisher.pk))
    notable = others.filter(is_reserved | ~Q(verified_domain=""))
    for other in notable.values_list("name", flat=True):
        if name.startswith(f"{other}-") or is_confusable(name[1:], other[1:]):
            return f"the scope {name} looks like {other}"
    publishing = others.filter(Exists(_PUBLIC.filter(scope=OuterRef("pk"))))
    for other in publishing.values_list("name", flat=True):
        if is_confusable(name[1:], other[1:]):
            return f"the scope {name} looks like {other}"
    return None


def _like_a_name(manifest: Manifest, publisher: User) -> str | None:
    """The same name in another scope is ordinary. Nearly the same is not."""
    for scope, name in _established_names(publisher.pk):
        if name != manifest.name and is_confusable(manifest.name, name):
            return f"the name {manifest.artifact_id} looks like {scope}/{name}"
    return None


def is_confusable(one: str, other: str) -> bool:
    one, other = _shape(one), _shape(other)
    if min(len(one), len(other)) < SHORTEST_FOR_TYPOS:
        return one == other
    return _within_one_typo(one, other)


def _within_one_typo(one: str, other: str) -> bool:
    common_prefix = 0
    for letter, other_letter in zip(one, other, strict=False):
        if letter != other_letter:
            break
        common_prefix += 1
    one, other = one[common_prefix:], other[common_prefix:]
    return (
        one[1:] == other[1:]  # they are equal, or one letter is replaced
        or one[1:] == other  # a letter is added
        or one == other[1:]  # a letter is left out
        or one[1:2] + one[:1] + one[2:] == other  # two letters are swapped
    )


def _shape(name: str) -> str:
    for letters, like in _SHAPES:
        name = name.replace(letters, like)
    return name
