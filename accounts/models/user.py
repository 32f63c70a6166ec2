from django.contrib.auth.models import AbstractUser
from django.core.validators import RegexValidator
from django.db import models
from django.db.models.functions import Lower

# ASCII only, and no @, so that one publisher cannot pass for another or for an email address.
USERNAME_VALIDATORS = [
    RegexValidator(
        r"\A[A-Za-z0-9_][A-Za-z0-9_.+-]*\Z", "A username has only letters, digits and _ . + -"
    )
]


class User(AbstractUser):
    username = models.CharField(max_length=150, unique=True, validators=USERNAME_VALIDATORS)
    provider_seen_at = models.DateTimeField("last single sign-on", null=True, blank=True)
    provider_email = models.EmailField(
        "address at the provider", blank=True, default="", db_default=""
    )

    class Meta:
        constraints = [
            models.UniqueConstraint(
                Lower("username"),
                name="username_is_unique_in_any_case",
                violation_error_message="That username is taken.",
            )
        ]

    def verified_emails(self) -> set[str]:
        verified = self.emailaddress_set.filter(verified=True)  # type: ignore[attr-defined]
        return {address.email.lower() for address in verified}
