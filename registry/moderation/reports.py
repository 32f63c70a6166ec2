from accounts import rate_limits
from accounts.authorising import authorised_write
from accounts.database.changes import exclusive_write
from accounts.models import User
from accounts.permissions import Caller, require_admin_permission
from registry.journal import events
from registry.models import Report, Version, WithdrawalKind
from registry.moderation.withdrawals import withdraw

MODERATES = "registry.withdraw_version"


def file_report(
    version: Version, reporter: User | None, address: str, *, topic: str, details: str
) -> Report:
    rate_limits.spend("report", rate_limits.network_of(address))
    return Report.objects.create(version=version, reporter=reporter, topic=topic, details=details)


def close_report(report: Report, actor: User, reason: str, state: Report.State) -> bool:
    with exclusive_write():
        still_open = Report.objects.filter(pk=report.pk, state=Report.State.OPEN)
        changed = still_open.update(state=state, closed_by=actor, closing_note=reason)
        if changed:
            is_resolved = state == Report.State.RESOLVED
            event = events.REPORT_RESOLVE if is_resolved else events.REPORT_DISMISS
            event.announce(actor, report, reason=reason)
    return bool(changed)


def quarantine_reported(report: Report, actor: User, reason: str) -> bool:
    """It resolves every open report on that version."""
    with exclusive_write():
        withdraw(report.version, WithdrawalKind.QUARANTINE, reason, actor)
        for still_open in report.version.reports.filter(state=Report.State.OPEN).order_by("pk"):
            close_report(still_open, actor, reason, Report.State.RESOLVED)
    return True


def is_open_to_moderators(version: Version) -> bool:
    """A private version's files are only if one of its readers has reported it, and rightly."""
    return version.is_public or version.reports.exclude(state=Report.State.DISMISSED).exists()


def note_reading(caller: Caller, version: Version, file: str) -> None:
    with authorised_write(caller, require_admin_permission, MODERATES) as moderator:
        events.FILE_READ.announce(moderator, version=version, file=file)
