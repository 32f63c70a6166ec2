from django.contrib.auth.models import AbstractUser
from django.contrib.auth.validators import ASCIIUsernameValidator
from django.db import models
from django.db.models.functions import Lower


class User(AbstractUser):
    # ASCII only, so that one publisher cannot pass for another.
    username = models.CharField(max_length=150, unique=True, validators=[ASCIIUsernameValidator()])

    class Meta:
        constraints = [
            models.UniqueConstraint(
                Lower("username"),
                name="username_is_unique_in_any_case",
                violation_error_message="That username is taken.",
            )
        ]

    def verified_emails(self) -> set[str]:
        return {self.email.lower()} if self.email else set()
