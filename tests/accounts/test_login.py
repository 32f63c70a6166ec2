import json
import time
from datetime import timedelta

import pytest
from django.utils import timezone

from accounts.models import DeviceRequest, Login
from tests.support.author import answer, http_client
from tests.support.shell import edit_json
from tests.support.visitor import text_of
from tests.support.web import Reply


def start(anonymous, name="Laptop"):
    return answer(anonymous.post("/v1/auth/device", json={"client_name": name}))


def poll(anonymous, codes):
    return anonymous.post("/v1/auth/poll", json={"device_code": codes["device_code"]})


def refresh(anonymous, tokens):
    return anonymous.post("/v1/auth/refresh", json={"refresh_token": tokens["refresh_token"]})


def me(author, tokens):
    return http_client(author.url, tokens["access_token"]).get("/v1/me")


@pytest.fixture
def tokens(anonymous, author, visit):
    codes = start(anonymous)
    visit(author).submit(codes["verification_uri_complete"], decision="approve")
    return answer(poll(anonymous, codes))


@pytest.fixture
def logged_in(new_shell, author, visit):
    ggui = new_shell()
    ggui.environment["GGUI_REGISTRY"] = author.url
    process = ggui.start("login", "--name", "Laptop")
    visit(author).submit(process.stderr.readline().split()[-1], decision="approve")
    assert f"as {author.name}" in ggui.finish(process).out
    ggui.auth_file = ggui.home / ".ggui/auth.json"
    return ggui


def test_the_device_flow(anonymous, author, visit):
    codes = start(anonymous, "<b>Laptop</b>")
    assert answer(poll(anonymous, codes), 400, "authorization_pending")["error_description"]
    DeviceRequest.objects.update(polled_at=timezone.now() + timedelta(minutes=1))
    answer(poll(anonymous, codes), 400, "slow_down")
    assert visit().get(codes["verification_uri_complete"]).url.path == "/accounts/login/"
    page = visit(author).get("/device", code=codes["user_code"].lower().replace("-", " "))
    assert codes["user_code"] in page.text and "&lt;b&gt;Laptop" in page.text
    visit(author).submit(str(page.url), decision="approve")
    made = answer(poll(anonymous, codes))
    identity = answer(me(author, made))
    assert (identity["userId"], identity["sessionId"]) == (author.name, made["session_id"])
    assert identity["accessExpiresAt"] == pytest.approx(time.time() + made["expires_in"], abs=60)
    answer(poll(anonymous, codes), 400, "expired_token")


def test_denied_and_expired_codes(anonymous, author, visit):
    denied, late = start(anonymous), start(anonymous)
    visit(author).submit(denied["verification_uri_complete"], decision="deny")
    answer(poll(anonymous, denied), 400, "access_denied")
    DeviceRequest.objects.filter(user_code=late["user_code"]).update(expires_at=timezone.now())
    answer(poll(anonymous, late), 400, "expired_token")
    for codes in (denied, late):
        assert "wrong, used or expired" in text_of(
            visit(author).get(codes["verification_uri_complete"])
        )


def test_a_refresh_token_works_once_and_a_late_reuse_ends_the_login(anonymous, author, tokens):
    rotated = answer(refresh(anonymous, tokens))
    answer(refresh(anonymous, tokens), 401, "unauthorized")
    answer(me(author, tokens)), answer(me(author, rotated))
    Login.objects.filter(user=author.user).update(refreshed_at=timezone.now() - timedelta(hours=1))
    for response in (refresh(anonymous, tokens), refresh(anonymous, rotated), me(author, rotated)):
        answer(response, 401, "unauthorized")


def test_a_refresh_token_from_further_back_ends_the_login_at_once(anonymous, author, tokens):
    newest = answer(refresh(anonymous, answer(refresh(anonymous, tokens))))
    for response in (refresh(anonymous, tokens), refresh(anonymous, newest), me(author, newest)):
        answer(response, 401, "unauthorized")


def test_a_login_ends_after_thirty_days(anonymous, author, tokens):
    login = Login.objects.get(user=author.user)
    assert round((login.expires_at - login.created_at) / timedelta(days=1)) == 30
    Login.objects.filter(pk=login.pk).update(expires_at=timezone.now())
    answer(refresh(anonymous, tokens), 401, "unauthorized")


def test_login_whoami_and_logout(logged_in, author):
    stored = json.loads(logged_in.auth_file.read_bytes())
    assert set(stored) == {
        *("version", "endpoint", "userId", "sessionId", "clientName", "writtenAt"),
        *("accessToken", "accessExpiresAt", "refreshToken", "refreshExpiresAt"),
    }
    assert logged_in.auth_file.stat().st_mode & 0o777 == 0o600
    assert f"{author.name} at {author.url}" in logged_in("whoami", GGUI_REGISTRY=None).out
    assert "Laptop" in logged_in("token", "logins").out
    logged_in("logout")
    answer(me(author, {"access_token": stored["accessToken"]}), 401, "unauthorized")
    assert "not logged in" in logged_in.fails("whoami")


def test_commands_that_refresh_at_once_stay_logged_in(logged_in, author):
    edit_json(logged_in.auth_file, accessExpiresAt=0)
    for process in [logged_in.start("whoami") for _ in range(4)]:
        assert author.name in logged_in.finish(process).out
    assert Login.objects.get(user=author.user).tokens.count() == 2
    edit_json(logged_in.auth_file, accessToken="refused-before-its-time")
    assert author.name in logged_in("whoami").out


def test_an_ended_login_says_so_and_public_reads_go_on(logged_in, ggui, author):
    [login] = ggui("token", "logins", "--json").json["logins"]
    ggui("token", "logins", "--end", login["id"])
    assert "has ended; run `ggui login`" in logged_in("gadget", "search").err
    assert "ggui login" in logged_in.fails("whoami")


def test_a_login_goes_to_no_other_registry(logged_in, new_server):
    other = new_server(lambda request: Reply({"results": []}))
    logged_in("gadget", "search", "--registry", other.url)
    assert "authorization" not in other.requests[0].headers
