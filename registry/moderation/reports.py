from accounts import rate_limits
from accounts.database.changes import exclusive_write
from accounts.models import User
from registry.journal import events
from registry.models import Report, Version, WithdrawalKind
from registry.moderation.withdrawals import withdraw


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
    with exclusive_write():
        withdrawn = withdraw(report.version, WithdrawalKind.QUARANTINE, reason, actor)
        closed = close_report(report, actor, reason, Report.State.RESOLVED)
    return withdrawn or closed
