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
    started, result, done = timezone.now(), Result(), dict[str, Any]()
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
            fully = fully or (mirror.has_access is False and has_access is True)
            addresses, since = _to_look_at(mirror, upstream, fully=fully)
            for address in addresses:
                result.copied += _reconcile_and_report(mirror, upstream, address)
        done = {"since": since, "has_access": has_access}
        done |= {"fully_checked_at": started} if fully else {}
        if has_access is False:
            result.error = _LOST_ACCESS
        else:
            done["synced_at"] = started
    except (UpstreamDown, Refusal) as error:
        result.error = storable(str(error))
    except Exception:
        result.error = "the registry failed; its log has the cause"
        raise
    finally:
        due_at = timezone.now() + timedelta(seconds=settings.GGUI_MIRROR_SECONDS)
        row.update(due_at=due_at, last_error=result.error, **done)
    return result


def _has_access(mirror: Mirror, upstream: Upstream) -> bool | None:
    """To private versions; None if it never had. An upstream leaves them out without a word."""
    if mirror.token:
        status, own = upstream.json("/v1/scopes")
        if status == 404:  # ggui's own server has no members
            return None
        if any(row.get("scope") == mirror.scope.name for row in _rows(own, "scopes")):
            return True
    copies = Version.objects.filter(artifact__scope=mirror.scope, visibility=Visibility.PRIVATE)
    return False if mirror.has_access is not None or copies.exists() else None


def _reconcile_and_report(mirror: Mirror, upstream: Upstream, address: Address) -> bool:
    label, was_known = "@".join(address), known_version(*address) is not None
    try:
        copied = reconcile(mirror, upstream, *address)
    except Refusal as refusal:
        lost_a_race = (
            refusal.code == Code.VERSION_EXISTS and not was_known and known_version(*address)
        )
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
    scope, since = mirror.scope.name, 0 if fully else mirror.since
    here = Version.objects.filter(artifact__scope=mirror.scope).annotate(gone=IS_WITHDRAWN)
    known = {
        (f"{scope}/{n}", v): gone
        for n, v, gone in here.values_list("artifact__name", "number", "gone")
    }
    if pages := list(upstream.pages("/v1/changes", "since", "nextSince", scope=scope, since=since)):
        named = [
            (row.get("artifactId"), row.get("version"))
            for page in pages
            for row in _rows(page, "changes")
        ]
        since = (
            last if type(last := pages[-1].get("nextSince")) is int and 0 <= last < 2**63 else since
        )
    else:
        reported = set(mirror.problems.values_list("label", flat=True))
        named = [
            address
            for address, yanked in _listed(upstream, scope, {artifact for artifact, _ in known})
            if fully or (known.get(address) != yanked and "@".join(address) not in reported)
        ]
    valid = [
        (str(a), v) for a, v in named if _is_in(scope, a) and isinstance(v, str) and is_version(v)
    ]
    addresses = dict.fromkeys([*valid, *(known if fully else ()), *_to_retry(mirror)])
    # Withdrawals first, so that no file that is slow to come holds one up.
    return sorted(addresses, key=lambda address: address not in known), since


def _to_retry(mirror: Mirror) -> Iterator[Address]:
    for problem in mirror.problems.filter(may_pass=True).order_by("?")[:MOST_RETRIES]:
        artifact_id, _, number = problem.label.rpartition("@")
        yield artifact_id, number


def _listed(upstream: Upstream, scope: str, known: set[str]) -> Iterator[tuple[Address, bool]]:
    """Through ggui's own routes. Search leaves out what is wholly yanked, hence `known`."""
    pages = list(upstream.pages("/search", "cursor", "nextCursor", q=f"{scope}/", limit=200))
    if not pages:
        raise UpstreamDown("it has neither /v1/changes nor /search; is that a registry's URL?")
    found = {str(row.get("artifactId")) for page in pages for row in _rows(page, "results")}
    for artifact_id in sorted(each for each in found | known if _is_in(scope, each)):
        status, listing = upstream.json(f"/pkg/{artifact_id[1:]}")
        for row in reversed(_rows(listing, "versions")) if status == 200 else ():
            yield (artifact_id, str(row.get("version"))), bool(row.get("yanked"))


def _rows(page: dict[str, Any], key: str) -> list[dict[str, Any]]:
    if not isinstance(rows := page.get(key), list) or not all(
        isinstance(row, dict) for row in rows
    ):
        raise UpstreamDown(f"its answer has no list of {key}")
    return rows


def _is_in(scope: str, artifact_id: object) -> bool:
    owner, _, name = str(artifact_id).partition("/")
    return owner == scope and is_slug(name)
