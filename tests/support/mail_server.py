"""A real SMTP server that takes mail only over TLS, and with a password."""

import re
from email import message_from_bytes, policy

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from tests.support.programs import eventually, free_port
from tests.support.web import new_tls_context


class MailServer:
    def __init__(self, folder, scheme="smtp+tls"):
        certificate, port = folder / "smtp.pem", free_port()
        context = new_tls_context(certificate)
        tls = {"tls_context": context, "require_starttls": True, "auth_required": True}
        if scheme == "smtps":
            tls = {"ssl_context": context, "auth_require_tls": False}
        self.received = []
        self.settings = {
            "GGUI_EMAIL_URL": f"{scheme}://mailer:p%40ss@127.0.0.1:{port}",
            "SSL_CERT_FILE": str(certificate),
        }
        self._server = Controller(self, "127.0.0.1", port, authenticator=self._admit, **tls)
        self._server.start()
        self._is_running = True

    def _admit(self, server, session, envelope, mechanism, login):
        return AuthResult(success=(login.login, login.password) == (b"mailer", b"p@ss"))

    async def handle_DATA(self, server, session, envelope):
        if not session.authenticated:
            return "530 Authentication required"
        self.received.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"

    def mail_to(self, address, subject=""):
        """The last one, once it has come."""

        def matching():
            return [m for m in self.received if m["To"] == address and subject in m["Subject"]]

        eventually(matching)
        return matching()[-1]

    def link_to(self, address, subject=""):
        return re.findall(r"http://\S+", self.mail_to(address, subject).get_content())[-1]

    def close(self):
        if self._is_running:
            self._is_running = False
            self._server.stop()
