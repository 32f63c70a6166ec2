import re
import time
from datetime import timedelta
from unittest.mock import patch

import pytest
from django.core import mail
from django.utils import timezone

from accounts.database.changes import exclusive_write
from accounts.logins import begin_login
from accounts.models import Token, User
from registry.models import JournalEntry
from tests.accounts.test_sign_in import PASSWORD, code_for
from tests.support.author import answer, http_client
from tests.support.ci import trust
from tests.support.programs import free_port
from tests.support.visitor import operate, text_of


def ago(days):
    return timezone.now() - timedelta(days)


def test_the_operator_suspends_and_reinstates(registry, author, visit, ggui):
    visitor = visit(author)
    assert "Suspended" in registry.manage("suspend", author.name, "--reason", "Left").stdout
    refusal = answer(author.http.get("/v1/me"), 401, "unauthorized")["message"]
    assert "suspended" in refusal and "admin" in refusal
    assert ggui.fails("whoami").strip() == f"error: {refusal} (unauthorized)"
    assert not visitor.is_signed_in
    assert JournalEntry.objects.get(action="user.suspend", subject=author.name).detail == {
        "reason": "Left"
    }
    assert "already" in registry.manage("suspend", author.name, "--reason", "Left").stdout
    assert "no account" in registry.manage("suspend", "nobody", "--reason", "Left").stderr
    assert "--reason" in registry.manage("suspend", author.name, "--reason", " ").stderr
    registry.manage("reinstate", author.name)
    answer(author.http.get("/v1/me"))


def test_a_provider_that_is_down_is_named(single_sign_on, visit):
    [provider] = single_sign_on.SOCIALACCOUNT_PROVIDERS["openid_connect"]["APPS"]
    provider["settings"]["server_url"] = f"http://127.0.0.1:{free_port()}"
    page = visit().submit("/accounts/oidc/sso/login/")
    assert page.status_code == 503 and "The sign-in provider does not answer" in page.text


def test_someone_sent_to_set_up_a_factor_retypes_their_password_only_after_a_while(
    new_author, visit, settings
):
    settings.GGUI_REQUIRE_2FA = "all"
    (visitor := visit()).sign_in(new_author(password=PASSWORD).name, PASSWORD)
    assert visitor.get(path := "/accounts/2fa/totp/activate/").url.path == path
    with patch("time.time", return_value=time.time() + 301):
        assert visitor.get(path).url.path == "/accounts/reauthenticate/"


def test_with_single_sign_on_only_a_password_opens_nothing(
    registry, single_sign_on, new_author, visit, issuer
):
    person, named, other = (
        new_author(password=PASSWORD, admin=is_admin) for is_admin in (False, True, True)
    )
    (earlier := visit()).sign_in(person.name, PASSWORD)
    assert earlier.is_signed_in
    single_sign_on.GGUI_SSO_ONLY = True
    single_sign_on.GGUI_PASSWORD_ADMINS = [named.name, person.name]
    assert not earlier.is_signed_in
    for account in (person, other):
        for login in (account.name, account.email):
            right, wrong = (text_of(visit().sign_in(login, each)) for each in (PASSWORD, "wrong"))
            assert right == wrong and "not correct" in right
    (visitor := visit()).sign_in(named.email, PASSWORD)
    assert visitor.is_signed_in
    visit().submit("/accounts/password/reset/", email=person.email)
    assert mail.outbox == []
    assert "by invitation" in text_of(visit().get("/accounts/signup/"))
    link = registry.manage("invite", "guest@example.test").stdout.strip()
    for name, visitor in ((person.name, visit()), ("guest", visit())):
        assert "Sign in with Acme" in text_of(visitor.get(link))
        visitor.through_provider(issuer, name)
        assert visitor.is_signed_in


def test_credentials_stop_until_their_person_is_seen_at_the_provider(
    single_sign_on, new_author, visit, issuer, anonymous, new_job
):
    person, bot, with_a_password = new_author(), new_author(), new_author(password=PASSWORD)
    single_sign_on.GGUI_SSO_MAX_AGE = timedelta(7)
    (visitor := visit()).through_provider(issuer, person.name)
    trust(person)
    with exclusive_write():
        refresh = {"refresh_token": begin_login(person.user, "laptop").refresh_token}
    User.objects.filter(pk=person.user.pk).update(provider_seen_at=ago(8))
    for refused in (
        person.http.get("/v1/me"),
        anonymous.post("/v1/auth/refresh", json=refresh),
        with_a_password.http.get("/v1/me"),
    ):
        assert "single sign-on" in answer(refused, 401, "unauthorized")["message"]
    assert not visitor.is_signed_in
    answer(bot.http.get("/v1/me"))
    job = new_job(person.url)
    job("skill", "publish", job.create("skill", f"{person.scope}/notes", "--visibility", "private"))
    visitor.through_provider(issuer, person.name)
    answer(person.http.get("/v1/me"))
    answer(anonymous.post("/v1/auth/refresh", json=refresh))


def test_no_token_outlives_the_limit_or_renews_itself(settings, author, stranger):
    settings.GGUI_TOKEN_MAX_AGE = timedelta(30)
    Token.objects.filter(user=author.user).update(created_at=ago(29))
    Token.objects.filter(user=stranger.user).update(created_at=ago(31))
    assert "expired" in answer(stranger.http.get("/v1/me"), 401, "unauthorized")["message"]
    too_long = author.http.post("/v1/tokens", json={"name": "a", "expiresInDays": 31})
    assert "at most 30 days" in answer(too_long, 400, "invalid_request")["message"]
    child = answer(author.http.post("/v1/tokens", json={"name": "a"}), 201)["token"]
    ends = [
        answer(http_client(author.url, each).get("/v1/me"))["accessExpiresAt"]
        for each in (child, author.token)
    ]
    assert ends[0] == ends[1] == pytest.approx(ago(-1).timestamp(), abs=60)


@pytest.mark.parametrize("demand", ["admins", "all"])
def test_a_second_factor_is_required_and_can_be_reset(
    settings, registry, new_author, author, visit, demand
):
    admin, visitor = new_author(password=PASSWORD, admin=True), visit()
    helper = visit(new_author(admin=True))
    settings.GGUI_REQUIRE_2FA = demand
    assert visit(author).is_signed_in == (demand == "admins")
    visitor.sign_in(admin.name, PASSWORD)
    for path in ("/admin/", "/device", "/settings/tokens"):
        assert visitor.get(path).url.path == "/accounts/2fa/"

    def set_up():
        page = visitor.get("/accounts/2fa/totp/activate/")
        if "reauthenticate" in page.url.path:
            page = visitor.submit("/accounts/2fa/totp/activate/", password=PASSWORD)
        secret = re.search(r'value="([A-Z2-7]{32})"', page.text)[1]
        token = visitor.http.cookies["csrftoken"]
        visitor.http.post(page.url, data={"code": code_for(secret), "csrfmiddlewaretoken": token})
        assert visitor.get("/admin/").url.path == "/admin/"

    set_up()
    settings.GGUI_REQUIRE_2FA = "off"
    assert "1 of 1" in operate(helper, "reset_two-factor", admin.user)
    (again := visit()).sign_in(admin.name, PASSWORD)
    assert again.is_signed_in
    set_up()
    assert "can now set up" in registry.manage("reset_2fa", admin.name, "--reason", "Lost").stdout


def test_someone_with_no_password_can_set_up_a_second_factor(single_sign_on, author, visit, issuer):
    single_sign_on.GGUI_SSO_ONLY, single_sign_on.GGUI_REQUIRE_2FA = True, "all"
    (visitor := visit()).through_provider(issuer, author.name)
    page = visitor.get("/accounts/2fa/totp/activate/")
    secret = re.search(r'value="([A-Z2-7]{32})"', page.text)[1]
    token = visitor.http.cookies["csrftoken"]
    visitor.http.post(page.url, data={"code": code_for(secret), "csrfmiddlewaretoken": token})
    challenge = (visitor := visit()).through_provider(issuer, author.name)
    visitor.submit(challenge.url.path, code=code_for(secret, 1))
    assert visitor.is_signed_in
