import logging
from collections.abc import Sequence

from django.conf import settings
from django.core.mail import EmailMessage
from django.core.mail.backends import smtp

logger = logging.getLogger(__name__)


class Backend(smtp.EmailBackend):
    """SMTP if a server is set, else the log, where links stay whole."""

    def send_messages(self, email_messages: Sequence[EmailMessage]) -> int:
        if settings.EMAIL_HOST:
            try:
                return super().send_messages(email_messages)
            except OSError as error:  # a page that failed here would tell who has an account
                logger.error("could not send mail through %s: %s", settings.EMAIL_HOST, error)
                return 0
        for message in email_messages:
            logger.info("mail to %s: %s\n%s", ", ".join(message.to), message.subject, message.body)
        return len(email_messages)
