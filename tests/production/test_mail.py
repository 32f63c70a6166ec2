import pytest

from tests.support.mail_server import MailServer
from tests.support.visitor import Visitor

pytestmark = pytest.mark.own_setup
PASSWORD = "correct horse battery"


@pytest.mark.parametrize("scheme", ["smtp+tls", "smtps"])
def test_mail_goes_over_tls_and_a_failure_is_told(
    scheme, new_registry, new_shell, tmp_path, cleanup
):
    cleanup((smtp := MailServer(tmp_path, scheme)).close)
    registry = new_registry(**smtp.settings)
    registry.serve()
    owner = registry.new_author()
    ggui = new_shell(owner)
    ggui("scope", "create", "@acme")
    assert "was mailed" in ggui("scope", "add", "@acme", "new@example.test").out
    assert "/invitations/" in smtp.link_to("new@example.test")

    registry.manage("adduser", "asker", "--email", "asker@example.test", GGUI_PASSWORD=PASSWORD)
    (asker := Visitor(registry.url)).sign_in("asker", PASSWORD)
    asker.submit("/settings/scopes", "/settings/requests", wanted="/@acme")
    assert smtp.link_to(owner.email, "asks to join") == f"{registry.url}/settings/scopes/@acme"

    untrusting = registry.manage("invite", "other@example.test", SSL_CERT_FILE="")
    assert "could not be sent" in untrusting.stderr and "certificate" in untrusting.stderr
    smtp.close()
    failed = ggui("scope", "add", "@acme", "late@example.test")
    assert "mailed" not in failed.out and "could not be sent" in failed.err
    listed = ggui("scope", "members", "@acme", "--json").json["invitations"]
    assert {row["email"]: row["mail"] for row in listed} == {
        "new@example.test": "sent",
        "late@example.test": "failed",
    }
