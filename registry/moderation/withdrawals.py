"""Every yank and quarantine, whoever asks for it, goes through `withdraw` and `lift`."""

from django.utils import timezone

from accounts.authorising import authorised_write
from accounts.database.changes import exclusive_write
from accounts.database.events import Event
from accounts.models import User
from accounts.permissions import Caller, require_publisher
from conformance.errors import Code, Refusal
from registry.journal import events
from registry.models import Version, Withdrawal, WithdrawalKind
from registry.moderation.recurrences import note_recurrences
from registry.search.indexing import reindex

_WITHDRAWING = {WithdrawalKind.YANK: events.YANK, WithdrawalKind.QUARANTINE: events.QUARANTINE}
_LIFTING = {WithdrawalKind.YANK: events.UNYANK, WithdrawalKind.QUARANTINE: events.RELEASE}


def withdraw(
    version: Version,
    kind: WithdrawalKind,
    reason: str,
    actor: User | None,
    *,
    by_operator: bool = False,
) -> bool:
    """Whether anything changed. Withdrawing again with another reason replaces the reason."""
    with exclusive_write():
        in_force = Withdrawal.objects.filter(version=version, kind=kind, lifted_at=None)
        if in_force.filter(reason=reason, by_operator=by_operator).exists():
            return False
        in_force.update(lifted_at=timezone.now())
        Withdrawal.objects.create(
            version=version,
            kind=kind,
            reason=reason,
            actor=actor,
            by_operator=by_operator,
            mail_due_at=timezone.now() if kind == WithdrawalKind.QUARANTINE else None,
        )
        _record(_WITHDRAWING[kind], version, actor, reason)
        if kind == WithdrawalKind.QUARANTINE:
            note_recurrences(version.artifact)
    return True


def lift(version: Version, kind: WithdrawalKind, actor: User | None, reason: str = "") -> bool:
    """Whether there was such a withdrawal to lift."""
    with exclusive_write():
        in_force = Withdrawal.objects.filter(version=version, kind=kind, lifted_at=None)
        if not in_force.update(lifted_at=timezone.now()):
            return False
        _record(_LIFTING[kind], version, actor, reason)
    return True


def can_be_lifted(version: Version, kind: WithdrawalKind) -> bool:
    """Whether lifting it would do any good. A mirror's next sync brings the upstream's back."""
    withdrawal = version.withdrawal
    if withdrawal is None or withdrawal.kind != kind:
        return False
    return withdrawal.is_local or not version.artifact.scope.upstream


def yank_as_publisher(caller: Caller, version: Version, reason: str) -> None:
    with authorised_write(caller, require_publisher, version.artifact.scope.name):
        withdraw(version, WithdrawalKind.YANK, reason, caller.account)


def unyank_as_publisher(caller: Caller, version: Version) -> None:
    with authorised_write(caller, require_publisher, version.artifact.scope.name):
        in_force = Withdrawal.objects.filter(version=version, lifted_at=None)
        if in_force.filter(kind=WithdrawalKind.QUARANTINE).exists():
            message = f"{version} is in quarantine, which only an admin can lift"
            raise Refusal(Code.FORBIDDEN, message)
        lift(version, WithdrawalKind.YANK, caller.account)


def _record(event: Event, version: Version, actor: User | None, reason: str) -> None:
    reindex(version.artifact)
    event.announce(actor, version=version, scope=version.artifact.scope, reason=reason)
