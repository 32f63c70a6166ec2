"""Finds which of a scope's versions need looking at, and records how that went."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone

from conformance.errors import Code, Refusal
from conformance.names import is_slug, is_version
from conformance.system.web import http_client
from registry.backends.leases import is_due, renewing
from registry.mirrors.adopting import known_version
from registry.mirrors.copying import reconcile
from registry.mirrors.upstream import Upstream, UpstreamDown
from registry.models import Mirror, Version, Visibility
from registry.search.terms import storable
from registry.versions.finding import IS_WITHDRAWN

FULL_CHECK_EVERY = timedelta(days=1)
LEASE = timedelta(minutes=1)  # how long a silent worker keeps a mirror
MOST_RETRIES = 100  # in one sync

_LOST_ACCESS = (
    "it can no longer read the private versions, so it misses new ones and their withdrawals. "
    "Run `mirror add` again with a member's GGUI_MIRROR_TOKEN"
)
Address = tuple[str, str]  # an artifact's id and a version


@dataclass
class Result:
    copied: int = 0
    error: str = ""


def due_upstreams() -> set[str]:
    return set(_due().values_list("scope__upstream", flat=True))


def claim_due(upstream: str) -> Iterator[Mirror]:
    for pk in _due().filter(scope__upstream=upstream).values_list("pk", flat=True):
        if _due().filter(pk=pk).update(due_at=timezone.now() + LEASE):
            yield from Mirror.objects.select_related("scope").filter(pk=pk)


def _due() -> QuerySet[Mirror]:
    return Mirror.objects.filter(is_due(LEASE + timedelta(seconds=settings.GGUI_MIRROR_SECONDS)))


def sync(mirror: Mirror, *, fully: bool = False) -> Result:
    """A full sync reads every version again, which alone shows one that was changed."""
    started = timezone.now()
    result = Result()
    progress: dict[str, Any] = {}  # the mirror's fields that a sync moves only if it completes
    last_full = mirror.fully_checked_at
    fully = fully or last_full is None or abs(started - last_full) > FULL_CHECK_EVERY
    row = Mirror.objects.filter(pk=mirror.pk)
    try:
        with (
            renewing(LEASE, lambda until: row.update(due_at=until)),
            http_client(timeout=20, headers={"Accept-Encoding": "identity"}) as http,
        ):
            upstream = Upstream(mirror, http)
            has_access = _has_access(mirror, upstream)
            if mirror.has_access is False and has_access is True:
                fully = True  # it has missed the changes to private versions
            addresses, since = _to_look_at(mirror, upstream, fully=fully)
            for address in addresses:
                if _reconcile_and_report(mirror, upstream, address):
                    result.copied += 1
        progress = {"since": since, "has_access": has_access}
        if fully:
            progress["fully_checked_at"] = started
        if has_access is False:
            result.error = _LOST_ACCESS
        else:
            progress["synced_at"] = started
    except (UpstreamDown, Refusal) as error:
        result.error = storable(str(error))
    except Exception:
        result.error = "the registry failed; its log has the cause"
        raise
    finally:
        due_at = timezone.now() + timedelta(seconds=settings.GGUI_MIRROR_SECONDS)
        row.update(due_at=due_at, last_error=result.error, **progress)
    return result


def _has_access(mirror: Mirror, upstream: Upstream) -> bool | None:
    """Whether it can read the private versions, or None if it never could.

    This has to be asked, since an upstream leaves them out without saying so.
    """
    if mirror.token:
        status, own = upstream.json("/v1/scopes")
        if status == 404:  # ggui's own server has no members
            return None
        if any(row.get("scope") == mirror.scope.name for row in _rows(own, "scopes")):
            return True
    copies = Version.objects.filter(artifact__scope=mirror.scope, visibility=Visibility.PRIVATE)
    if mirror.has_access is None and not copies.exists():
        return None
    return False


def _reconcile_and_report(mirror: Mirror, upstream: Upstream, address: Address) -> bool:
    label = "@".join(address)
    was_known = known_version(*address) is not None
    try:
        copied = reconcile(mirror, upstream, *address)
    except Refusal as refusal:
        has_arrived_meanwhile = not was_known and known_version(*address) is not None
        lost_a_race = refusal.code == Code.VERSION_EXISTS and has_arrived_meanwhile
        if not lost_a_race:
            problem = {
                "message": storable(str(refusal)),
                "may_pass": refusal.code == Code.UNAVAILABLE,
            }
            mirror.problems.update_or_create(label=label, defaults=problem)
        return False
    mirror.problems.filter(label=label).delete()
    return copied


def _to_look_at(mirror: Mirror, upstream: Upstream, *, fully: bool) -> tuple[list[Address], int]:
    """The versions to reconcile, and where the next sync resumes in the upstream's changes."""
    scope = mirror.scope.name
    since = 0 if fully else mirror.since
    known = _local_versions(mirror)
    pages = list(upstream.pages("/v1/changes", "since", "nextSince", scope=scope, since=since))
    if pages:
        changed = _changed_in(pages)
        next_since = pages[-1].get("nextSince")
        if type(next_since) is int and 0 <= next_since < 2**63:
            since = next_since
    else:
        changed = _changed_by_listing(mirror, upstream, known, fully=fully)
    addresses = [address for address in changed if _is_valid(scope, address)]
    if fully:
        addresses.extend(known)
    addresses.extend(_to_retry(mirror))
    # Known versions come first, so that a slow download does not hold up a withdrawal.
    return sorted(dict.fromkeys(addresses), key=lambda address: address not in known), since


def _local_versions(mirror: Mirror) -> dict[Address, bool]:
    """Whether each version here is withdrawn."""
    versions = Version.objects.filter(artifact__scope=mirror.scope).annotate(withdrawn=IS_WITHDRAWN)
    rows = versions.values_list("artifact__name", "number", "withdrawn")
    return {(f"{mirror.scope.name}/{name}", number): withdrawn for name, number, withdrawn in rows}


def _changed_in(pages: list[dict[str, Any]]) -> list[Address]:
    changed = []
    for page in pages:
        for row in _rows(page, "changes"):
            number = row.get("version")
            if isinstance(number, str):
                changed.append((str(row.get("artifactId")), number))
    return changed


def _changed_by_listing(
    mirror: Mirror, upstream: Upstream, known: dict[Address, bool], *, fully: bool
) -> list[Address]:
    """For an upstream that has no /v1/changes."""
    reported = set(mirror.problems.values_list("label", flat=True))
    known_artifacts = {artifact_id for artifact_id, _ in known}
    changed = []
    for address, is_yanked in _listed(upstream, mirror.scope.name, known_artifacts):
        differs = known.get(address) != is_yanked
        if fully or (differs and "@".join(address) not in reported):
            changed.append(address)
    return changed


def _is_valid(scope: str, address: Address) -> bool:
    artifact_id, number = address
    return _is_in(scope, artifact_id) and is_version(number)


def _to_retry(mirror: Mirror) -> Iterator[Address]:
    for problem in mirror.problems.filter(may_pass=True).order_by("?")[:MOST_RETRIES]:
        artifact_id, _, number = problem.label.rpartition("@")
        yield artifact_id, number


def _listed(upstream: Upstream, scope: str, known: set[str]) -> Iterator[tuple[Address, bool]]:
    """Through ggui's own routes. Search leaves out what is wholly yanked, hence `known`."""
    pages = list(upstream.pages("/search", "cursor", "nextCursor", q=f"{scope}/", limit=200))
    if not pages:
        raise UpstreamDown("it has neither /v1/changes nor /search; is that a registry's URL?")
    artifact_ids = set(known)
    for page in pages:
        artifact_ids.update(str(row.get("artifactId")) for row in _rows(page, "results"))
    for artifact_id in sorted(artifact_ids):
        if not _is_in(scope, artifact_id):
            continue
        status, listing = upstream.json(f"/pkg/{artifact_id[1:]}")
        if status != 200:
            continue
        for row in reversed(_rows(listing, "versions")):
            yield (artifact_id, str(row.get("version"))), bool(row.get("yanked"))


def _rows(page: dict[str, Any], key: str) -> list[dict[str, Any]]:
    rows = page.get(key)
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise UpstreamDown(f"its answer has no list of {key}")
    return rows


def _is_in(scope: str, artifact_id: object) -> bool:
    owner, _, name = str(artifact_id).partition("/")
    return owner == scope and is_slug(name)
