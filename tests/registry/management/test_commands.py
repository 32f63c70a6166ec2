import secrets

from accounts.models import User
from tests.support.author import answer, http_client


def test_adduser_and_token(registry):
    name = f"ops-{secrets.token_hex(3)}"
    assert registry.manage("adduser", name, "--admin", GGUI_PASSWORD="pass wörd").returncode == 0
    user = User.objects.get(username=name)
    assert user.is_superuser and user.check_password("pass wörd")
    [token] = registry.manage("token", name).stdout.splitlines()
    assert answer(http_client(registry.url, token).get("/author-keys"))["subject"] == name
    assert "taken" in registry.manage("adduser", name.upper()).stderr


def test_an_account_made_with_no_password_has_none(registry):
    registry.manage("adduser", name := f"bot-{secrets.token_hex(3)}")
    assert not User.objects.get(username=name).has_usable_password()


def test_a_token_for_nobody_prints_nothing(registry):
    result = registry.manage("token", "nobody")
    assert (result.returncode, result.stdout) == (1, "") and "no account nobody" in result.stderr


def test_the_migrations_match_the_models(registry):
    result = registry.manage("makemigrations", "--check", "--dry-run")
    assert result.returncode == 0, result.stdout
