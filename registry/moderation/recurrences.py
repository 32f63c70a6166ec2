"""The same thing again: versions that have what a quarantined or rejected one brought."""

from django.db.models import Exists, OuterRef, Q, QuerySet

from conformance import filenames
from conformance.kinds import KINDS
from conformance.marketplaces.parts import ENTRY
from conformance.marketplaces.plugins import PLUGIN_JSON
from conformance.names import precedence
from registry.journal import events
from registry.models import Artifact, Recurrence, Review, Version, Withdrawal, WithdrawalKind
from registry.versions.differences import Snapshot
from registry.versions.finding import LONG_FIELDS


def quarantines_of(version_field: str) -> QuerySet[Withdrawal]:
    return Withdrawal.objects.filter(
        version=OuterRef(version_field), kind=WithdrawalKind.QUARANTINE, lifted_at=None
    )


def note_recurrences(artifact: Artifact, only: Version | None = None) -> None:
    """Call inside `exclusive_write`, after a publish, a quarantine or a rejection.

    With `only`, just that version is compared.
    """
    if not KINDS[artifact.kind].is_folder:
        return
    rejections = Review.objects.filter(version=OuterRef("pk"), verdict=Review.Verdict.REJECTED)
    condemned = artifact.versions.filter(Q(Exists(quarantines_of("pk"))) | Q(Exists(rejections)))
    for original in map(Snapshot, condemned.order_by("pk")):
        later = artifact.versions.filter(pk__gt=original.version.pk)
        later = later.exclude(recurrences__original=original.version)
        if only:
            later = later.filter(pk=only.pk)
        if not later.exists():
            continue
        brought = _brought_by(original)
        for candidate in map(Snapshot, later.order_by("pk").iterator(20)):
            if _has_all(candidate, original, brought):
                version = candidate.version
                Recurrence.objects.create(version=version, original=original.version)
                events.RECUR.announce(None, version=version, original=original.version.number)


def _has_all(candidate: Snapshot, original: Snapshot, paths: list[str]) -> bool:
    if not (candidate.inspection and original.inspection):
        # Until then, nothing says whether it differs in more than its version number.
        paths = [path for path in paths if path != PLUGIN_JSON]
    return bool(paths) and all(candidate.has_the_bytes_of(original, path) for path in paths)


def _brought_by(snapshot: Snapshot) -> list[str]:
    """The files that it added or changed. Its entry counts only if no file does."""
    previous = _previous(snapshot.version)
    if previous is None:
        return list(snapshot.files)
    before = Snapshot(previous)
    brought = []
    for path, state in snapshot.files.items():
        is_the_same = before.has_the_bytes_of(snapshot, path)
        if not is_the_same or before.files[path].is_executable != state.is_executable:
            brought.append(path)
    if not brought and not before.has_the_bytes_of(snapshot, ENTRY):
        return [ENTRY]
    return brought


def _previous(version: Version) -> Version | None:
    """Of those that were published before it, the next lower one; or else the last."""
    earlier = Version.objects.filter(artifact=version.artifact_id, pk__lt=version.pk)
    numbers = earlier.values_list("number", flat=True)
    lower = [number for number in numbers if precedence(number) < precedence(version.number)]
    if lower:
        return earlier.get(number=max(lower, key=precedence))
    return earlier.order_by("pk").last()


def versions_with_its_files(version: Version) -> list[Version]:
    """Those of any scope, under any paths, that are not in quarantine. It reads every manifest."""
    others = Version.objects.exclude(pk=version.pk).filter(~Exists(quarantines_of("pk")))
    others = others.select_related("artifact__scope").order_by("pk")
    if bundle := version.digests.get(filenames.BUNDLE):
        same_bundle = others.filter(files__name=filenames.BUNDLE, files__blob=bundle)
        return list(same_bundle.defer(*LONG_FIELDS))
    if not KINDS[version.artifact.kind].is_folder:
        return []
    snapshot = Snapshot(version)
    # A copy has a plugin.json of its own, with another name in it.
    paths = [path for path in _brought_by(snapshot) if path not in (PLUGIN_JSON, ENTRY)]
    digests = {snapshot.files[path].sha256 for path in paths}
    found = set(Recurrence.objects.filter(original=version).values_list("version", flat=True))
    if digests:
        candidates = others.filter(manifest_text__contains=min(digests))
        for pk, text in candidates.values_list("pk", "manifest_text").iterator(20):
            if all(digest in text for digest in digests):
                found.add(pk)
    return list(others.filter(pk__in=found).defer(*LONG_FIELDS))
