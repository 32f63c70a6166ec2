import re
import secrets

import pytest
from allauth.mfa.totp.internal import auth as totp

from accounts.models import User
from registry.models import JournalEntry
from tests.support.visitor import Visitor, text_of

PASSWORD = "correct horse battery"


def sign_up(visitor, name, email, path="/accounts/signup/"):
    return visitor.submit(path, username=name, email=email, password1=PASSWORD, password2=PASSWORD)


def code_for(secret, step=0):
    counter = sorted(totp.yield_hotp_counters_from_time())[1] + step
    return totp.format_hotp_value(totp.hotp_value(secret, counter))


def test_a_new_account_must_verify_its_address(registry, visit):
    name = f"new-{secrets.token_hex(4)}"
    visitor, email = visit(), f"{name}@example.test"
    assert "only letters" in text_of(sign_up(visitor, "аdmin", email))
    sign_up(visitor, name, email)
    assert not visitor.is_signed_in and not User.objects.get(username=name).verified_emails()
    visitor.submit(registry.mailed_link(email))
    assert User.objects.get(username=name).verified_emails() == {email}
    actions = JournalEntry.objects.filter(subject=name).order_by("pk").values_list("action")
    assert list(actions) == [("user.create",), ("email.verify",)]


def test_a_password_is_reset_by_mail(registry, author, visit):
    visitor = visit()
    visitor.submit("/accounts/password/reset/", email=author.email)
    visitor.submit(registry.mailed_link(author.email), password1=PASSWORD, password2=PASSWORD)
    visitor.sign_in(author.email, PASSWORD)
    assert visitor.is_signed_in


def test_two_factor_guards_the_pages_and_the_admin(new_author, visit):
    admin, visitor = new_author(password=PASSWORD, admin=True), visit()
    visitor.sign_in(admin.name, PASSWORD)
    page = visitor.submit("/accounts/2fa/totp/activate/", password=PASSWORD)
    secret = re.search(r'value="([A-Z2-7]{32})"', page.text)[1]
    token = visitor.http.cookies["csrftoken"]
    visitor.http.post(page.url, data={"code": code_for(secret), "csrfmiddlewaretoken": token})

    visitor = visit()
    challenge = visitor.sign_in(admin.name, PASSWORD)
    assert challenge.url.path == "/accounts/2fa/authenticate/"
    visitor.submit(challenge.url.path, code=code_for(secret, 1))
    assert visitor.get("/admin/").url.path == "/admin/"

    visitor = visit()
    visitor.submit("/accounts/login/", "/admin/login/", username=admin.name, password=PASSWORD)
    visitor.sign_in(admin.name, PASSWORD)
    assert visitor.get("/admin/").url.path == "/accounts/2fa/authenticate/"


@pytest.fixture
def closed(new_registry, issuer):
    registry = new_registry(GGUI_SSO_URL=f"{issuer.url}/company", GGUI_SSO_CLIENT_ID="registry")
    registry.serve("web")
    return registry


@pytest.mark.own_setup
def test_a_closed_registry_admits_by_invitation_and_knows_its_providers_people(closed, issuer):
    def through_provider(name, visitor=None, verified=True):
        visitor = visitor or Visitor(closed.url)
        visitor.through_provider(issuer, name, email_verified=verified)
        return visitor

    assert "by invitation" in text_of(Visitor(closed.url).get("/accounts/signup/"))
    link, visitor = (
        closed.manage("invite", "guest@example.test").stdout.strip(),
        Visitor(closed.url),
    )
    assert "invitation is for" in text_of(sign_up(visitor, "guest", "other@example.test", link))
    sign_up(visitor, "guest", "guest@example.test", link)
    assert visitor.is_signed_in
    Visitor(closed.url).get(link, 403)

    assert not through_provider("guest", verified=False).is_signed_in
    assert "Signed in as guest" in text_of(through_provider("guest").get("/settings/scopes"))
    assert not through_provider("colleague").is_signed_in
    (visitor := Visitor(closed.url)).get(
        closed.manage("invite", "colleague@example.test").stdout.strip()
    )
    assert through_provider("colleague", visitor).is_signed_in


def test_an_account_with_no_address_can_sign_in(registry, visit):
    registry.manage("adduser", name := f"ops-{secrets.token_hex(3)}", GGUI_PASSWORD=PASSWORD)
    (visitor := visit()).sign_in(name, PASSWORD)
    assert visitor.is_signed_in


@pytest.mark.own_setup
def test_a_provider_that_verifies_no_address_can_be_trusted_for_them(new_registry, issuer):
    provider = {"GGUI_SSO_URL": f"{issuer.url}/company", "GGUI_SSO_CLIENT_ID": "registry"}
    (registry := new_registry(**provider, GGUI_SSO_TRUST_EMAILS="on")).serve("web")
    name = registry.new_author().name
    (visitor := Visitor(registry.url)).through_provider(issuer, name, email_verified=None)
    assert f"Signed in as {name}" in text_of(visitor.get("/settings/scopes"))


@pytest.mark.parametrize(
    ("url", "work"),
    [
        ("http://127.0.0.1:8000", False),
        ("https://[::1]", False),
        ("http://registry.example", False),
        ("http://localhost:8000", True),
        ("https://registry.example", True),
    ],
)
def test_passkeys_are_offered_only_where_they_work(visit, author, settings, url, work):
    assert visit().get("/healthz")  # the server learns its own address first
    settings.GGUI_PUBLIC_URL = url
    assert ("passkey" in visit().get("/accounts/login/").text.lower()) == work
    text = text_of(visit(author).get("/accounts/2fa/"))
    assert "Authenticator App" in text and ("Security Keys" in text) == work
