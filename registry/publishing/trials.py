"""Tries each gadget version once, newest first, while no publish is waiting. It refuses nothing."""

from datetime import timedelta

from django.conf import settings
from django.core.mail import send_mail
from django.db.models import Exists, OuterRef
from django.utils import timezone

from accounts.database.changes import exclusive_write
from conformance import filenames
from conformance.gate.trial import Outcome, Result, try_gadget
from conformance.kinds import parse_manifest
from conformance.manifests.gadget import GadgetManifest
from conformance.system.printing import printable
from registry.backends.leases import is_due
from registry.journal import events
from registry.models import Submission, Trial, Version, Withdrawal, WithdrawalKind
from registry.models.blob import read_blob, record_blobs, write_blob
from registry.models.submission import UNFINISHED
from registry.search.terms import storable

_LEASE = timedelta(minutes=3)  # after a fault of ours, or a worker's death, it is tried again
_RECENT = timedelta(days=1)  # so that an upgrade sends no mail about every old version


def next_due() -> int | None:
    in_quarantine = Withdrawal.objects.filter(
        version=OuterRef("pk"), kind=WithdrawalKind.QUARANTINE, lifted_at=None
    )
    due = Trial.objects.filter(~Exists(in_quarantine), is_due(_LEASE), outcome="")
    version_id = due.order_by("-pk").values_list("pk", flat=True).first()
    if version_id and Submission.objects.filter(status__in=UNFINISHED).exists():
        return None
    return version_id


def try_next() -> bool:
    if version_id := next_due():
        run_trial(version_id)
    return bool(version_id)


def run_trial(version_id: int) -> None:
    now = timezone.now()
    row = Trial.objects.filter(pk=version_id, outcome="")
    if not row.filter(is_due(_LEASE)).update(due_at=now + _LEASE):
        return
    version = Version.objects.select_related("artifact__scope", "published_by").get(pk=version_id)
    manifest = parse_manifest(version.manifest)
    assert isinstance(manifest, GadgetManifest)
    result = try_gadget(manifest, read_blob(version.digests[filenames.BUNDLE]))
    preview = write_blob(result.html.encode(errors="replace")) if result.html else None
    with exclusive_write():
        is_first = row.update(outcome=result.outcome.value, cause=storable(result.cause))
        if is_first:
            events.TRIAL_END.announce(None, version=version, outcome=result.outcome.value)
        if is_first and preview:
            record_blobs([preview])
            version.files.get_or_create(name=filenames.PREVIEW, defaults={"blob_id": preview.pk})
    if is_first and result.outcome == Outcome.FAILS and now - version.published_at < _RECENT:
        _notify_author(version, result)


def _notify_author(version: Version, result: Result) -> None:
    if version.published_by and version.published_by.email:
        body = (
            f"{version} is published, but fails in ggui's host: {printable(result.cause)}\n\n"
            "This registry's `ggui gadget publish` makes bundles that load, and tries them first.\n"
            f"{settings.GGUI_PUBLIC_URL}/{version.artifact}/{version.number}\n"
        )
        send_mail(f"{version} fails in its host", body, None, [version.published_by.email])
