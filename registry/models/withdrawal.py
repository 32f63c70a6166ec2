from django.db import models
from django.utils import timezone

from accounts.models import User

LONGEST_REASON = 1000


class WithdrawalKind(models.TextChoices):
    YANK = "yank"  # no new installs; the files stay served
    QUARANTINE = "quarantine"  # an admin's: the files go too


class Withdrawal(models.Model):
    version = models.ForeignKey("registry.Version", models.PROTECT, related_name="withdrawals")
    kind = models.CharField(max_length=16, choices=WithdrawalKind)
    reason = models.CharField(max_length=LONGEST_REASON)
    actor = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    by_operator = models.BooleanField(default=False, help_text="Then it has no actor.")
    created_at = models.DateTimeField(default=timezone.now)
    lifted_at = models.DateTimeField(null=True, blank=True)
    mail_due_at = models.DateTimeField(
        null=True, blank=True, db_index=True, help_text="Until its owners are told of a quarantine."
    )

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["version", "kind"],
                condition=models.Q(lifted_at=None),
                name="one_withdrawal_in_force_a_kind",
            )
        ]

    def __str__(self) -> str:
        return f"{self.kind} of {self.version}"

    @property
    def is_local(self) -> bool:
        """Then no upstream can lift it."""
        return self.by_operator or self.actor_id is not None

    @property
    def is_quarantine(self) -> bool:
        return self.kind == WithdrawalKind.QUARANTINE
