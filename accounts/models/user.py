from django.contrib.auth.models import AbstractUser
from django.core.validators import RegexValidator
from django.db import models
from django.db.models.functions import Lower
from django.utils.crypto import salted_hmac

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

    session_salt = models.CharField(
        max_length=32,
        blank=True,
        default="",
        db_default="",
        help_text="A new one ends every browser session.",
    )

    class Meta:
        constraints = [
            models.UniqueConstraint(
                Lower("username"),
                name="username_is_unique_in_any_case",
                violation_error_message="That username is taken.",
            )
        ]

    def get_session_auth_hash(self) -> str:
        of_password = super().get_session_auth_hash()
        if not self.session_salt:
            return of_password
        return salted_hmac(self.session_salt, of_password, algorithm="sha256").hexdigest()

    def verified_emails(self) -> set[str]:
        verified = self.emailaddress_set.filter(verified=True)  # type: ignore[attr-defined]
        return {address.email.lower() for address in verified}
