"""`setup`, the helper and the hook, with the real git. tests/interop has them with Claude Code."""

import json
import shutil
import socket
from datetime import timedelta

import pytest
from django.core import mail
from django.utils import timezone

from accounts.lapses import warn_of_lapses
from accounts.models import Token, User
from tests.support.author import answer, http_client
from tests.support.repositories import git, write
from tests.support.web import Reply

pytestmark = pytest.mark.own_process


@pytest.fixture
def url(author):
    author.publish(author.folder(visibility="private"))
    return author.marketplace("review", private=True)


@pytest.fixture
def user(new_shell):
    return new_shell()


def fetch(user, url, status=0):
    own = {"HOME": str(user.home), "GIT_CONFIG_GLOBAL": str(user.home / ".gitconfig")}
    return git(user.home, "ls-remote", url, status=status, **own)


def asked_of_the_helper(user, action, url):
    request = f"protocol=http\nhost={url.split('/')[2]}\n\n"
    return user("credential", action, stdin=request)


def test_setup_keeps_all_else_and_can_be_undone(user, author, url):
    hooks = '{"SessionStart": [{"hooks": [{"command": "mine"}]}]}'
    mine = f'{{\n\t"model": "opus",\n\t"hooks": {hooks}\n}}\n'
    gitconfig = "[credential]\n\thelper = store\n"
    write(user.home, {".claude/settings.json": mine, ".gitconfig": gitconfig})
    settings = user.home / ".claude/settings.json"
    assert "Added a hook" in user("setup", url, "--token", author.token).out
    first = settings.read_text()
    assert first.startswith('{\n\t"model": "opus",') and "mine" in first
    assert user("setup", url.removesuffix(".git")).out == "" and settings.read_text() == first
    assert "refs/heads/main" in fetch(user, url)
    assert not (user.home / ".git-credentials").exists()
    user("setup", url, "--undo")
    assert settings.read_text() == mine and (user.home / ".gitconfig").read_text() == gitconfig
    assert not list(user.home.glob(".ggui/registries/*"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"a": 1 // mine\n}', "does not allow comments"),
        ('{"a": "https://a.test",}', "line 1"),
        ('{"hooks": []}', '"hooks" must be an object'),
    ],
)
def test_settings_that_cannot_be_read_are_left_alone(user, author, url, text, cause):
    write(user.home, {".claude/settings.json": text})
    assert cause in user.fails("setup", url, "--token", author.token)
    assert (user.home / ".claude/settings.json").read_text() == text
    assert not (user.home / ".gitconfig").exists() and not (user.home / ".ggui").exists()


def test_git_gets_a_token_that_only_reads_and_ends_with_its_source(user, author, url, new_server):
    made = answer(author.http.post("/v1/tokens", json={"name": "laptop"}), 201)
    user("setup", url, "--token", made["token"])
    password = asked_of_the_helper(user, "get", url).out.split("password=")[1].strip()
    as_git = http_client(author.url, password)
    assert answer(as_git.get("/v1/me"))["access"] == "read"
    assert "password" not in asked_of_the_helper(user, "get", new_server(Reply).url).out
    user(
        "credential",
        "erase",
        stdin=f"protocol=http\nhost={url.split('/')[2]}\npassword={password}\n",
    )
    fetch(user, url)
    answer(author.http.delete(f"/v1/tokens/{made['id']}"))
    answer(as_git.get("/v1/me"), 401, "unauthorized")
    assert "Authentication failed" in fetch(user, url, 128)
    assert "revoked" in fetch(user, url, 128)


def test_a_pause_is_no_wrong_password(user, author, url, settings):
    write(user.home, {".gitconfig": "[credential]\nhelper = store\n"})
    (stored := user.home / ".git-credentials").write_text(
        url.replace("://", f"://x:{author.token}@")
    )
    settings.GGUI_SSO_MAX_AGE = timedelta(days=7)
    User.objects.filter(pk=author.user.pk).update(
        provider_seen_at=timezone.now() - timedelta(days=8)
    )
    assert "remote: Your access is paused: this works again once" in fetch(user, url, 128)
    assert author.token in stored.read_text()
    User.objects.filter(pk=author.user.pk).update(is_active=False)
    assert "Authentication failed" in fetch(user, url, 128)


def test_people_are_mailed_once_before_a_lapse(author, settings):
    settings.GGUI_SSO_MAX_AGE, now = timedelta(days=30), timezone.now()
    answer(author.http.post("/v1/tokens", json={"name": "laptop", "expiresInDays": 2}), 201)
    User.objects.filter(pk=author.user.pk).update(provider_seen_at=now - timedelta(days=20))
    warn_of_lapses()
    assert not [each for each in mail.outbox if each.to == [author.email]]
    User.objects.filter(pk=author.user.pk).update(provider_seen_at=now - timedelta(days=28))
    Token.objects.filter(user=author.user, name="laptop").update(
        created_at=now - timedelta(days=28)
    )
    warn_of_lapses(), warn_of_lapses()
    sign_on, token = [each.subject for each in mail.outbox if each.to == [author.email]]
    assert "Your single sign-on ends" in sign_on and "Your token laptop" in token


def with_a_plugin(user, url, **others):
    """As the client leaves a plugin that managed settings have just installed."""
    known = {
        name: {"source": {"source": "git", "url": at}}
        for name, at in {"team": url, **others}.items()
    }
    files = {f"cache/{name}/review/1.0.0/a.md": "" for name in known}
    write(user.home / ".claude/plugins", files | {"known_marketplaces.json": known})


def test_the_hook_tells_only_of_this_registrys_plugins(user, new_server):
    stranger = {"marketplace": "other", "name": "../..", "version": "1.0.0", "cause": "quarantined"}
    server = new_server(lambda request: Reply({"recalls": [stranger], "unreadable": []}))
    with_a_plugin(user, f"{server.url}/m/team.git", other=f"{server.url}0/m/other.git")
    assert user("checkin", "--registry", server.url).out == ""
    said = json.loads(server.requests[0].body)
    assert said.keys() == {"machine", "host", "marketplaces", "plugins"}
    assert said["plugins"] == [{"marketplace": "team", "name": "review", "version": "1.0.0"}]
    assert len(list(user.home.glob(".claude/plugins/cache/*/*/*/a.md"))) == 2


def test_the_hook_never_fails(user, new_server):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        registries = {f"http://127.0.0.1:{silent.getsockname()[1]}": "within 2 s"}
        registries[new_server(lambda request: Reply(b"<html>", 502)).url] = "No check-in"
        registries[new_server(lambda request: Reply({"recalls": 1})).url] = "not checked"
        registries[new_server(lambda request: Reply({}, 401)).url] = "ggui login"
        for registry, expected in registries.items():
            with_a_plugin(user, f"{registry}/m/team.git")
            done = user("checkin", "--registry", registry)
            assert expected in done.out + done.err


def test_setup_keeps_the_environments_token_since_the_helper_has_none(new_shell, author, url):
    user = new_shell(author)
    assert "Saved the token" in user("setup", url).out
    assert "refs/heads/main" in fetch(user, url)


def test_with_no_client_a_quarantined_copy_goes_and_undo_is_refused(registry, user, author, url):
    user("setup", url, "--token", author.token)
    with_a_plugin(user, url, **{author.tag: url})
    assert "Nothing was changed" in user.fails("setup", url, "--undo")
    registry.manage("quarantine", f"{author.scope}/review@1.0.0", "--reason", "Steals")
    assert "Its files were deleted, but" in user("checkin", "--registry", author.url).out
    assert not list(user.home.glob(".claude/plugins/cache/*/*/*"))


def test_a_revoked_token_does_not_stop_a_public_marketplaces_recall(registry, user, author):
    author.publish(author.folder())
    url, made = author.marketplace("review"), author.http.post("/v1/tokens", json={"name": "a"})
    user("setup", url, "--token", made.json()["token"])
    with_a_plugin(user, url)
    answer(author.http.delete(f"/v1/tokens/{made.json()['id']}"))
    registry.manage("quarantine", f"{author.scope}/review@1.0.0", "--reason", "Steals")
    told = user("checkin", "--registry", author.url).out
    assert "ggui login" in told and "was put in quarantine" in told


def test_each_profile_counts_as_a_machine(user, new_server):
    server = new_server(lambda request: Reply({"recalls": [], "unreadable": []}))
    with_a_plugin(user, f"{server.url}/m/team.git")
    shutil.copytree(user.home / ".claude", user.home / "second")
    for folder in (".claude", "second", ".claude"):
        user("checkin", "--registry", server.url, CLAUDE_CONFIG_DIR=str(user.home / folder))
    first, second, again = (json.loads(request.body)["machine"] for request in server.requests)
    assert first == again != second
