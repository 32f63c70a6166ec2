import re

import pytest
from django.core.cache import cache

from accounts.models import Scope, Token
from tests.accounts.test_sign_in import PASSWORD, code_for
from tests.support.author import answer
from tests.support.ci import trust
from tests.support.visitor import text_of


def test_a_reload_makes_no_second_token(author, visit):
    visitor = visit(author)
    assert 'value="read" selected' in visitor.get("/settings/tokens", access="read").text
    made = visitor.submit("/settings/tokens", name="mine", access="read")
    form = {"content-type": "application/x-www-form-urlencoded"}
    reloaded = visitor.http.post("/settings/tokens", content=made.request.content, headers=form)
    assert "Copy your token" in made.text and "made already" in reloaded.text
    assert Token.objects.filter(user=author.user, name="mine").count() == 1
    assert "Copy your token" in visitor.submit("/settings/tokens", name="mine", access="read").text


def test_a_token_for_a_mistyped_scope_is_warned_of(author, ggui, visit):
    ggui("scope", "create", "@widgets")
    assert "did you mean @widgets?" in ggui("token", "create", "a", "--scope", "@widgest").err
    assert "warning" not in ggui("token", "create", "b", "--scope", "@widgets").err
    page = visit(author).submit("/settings/tokens", name="c", access="read", scope_names="wdigets")
    assert "no role in @wdigets" in text_of(page)


@pytest.mark.parametrize(
    ("provider", "given", "saved"),
    [
        ("github", "https://github.com/acme/widgets/", "acme/widgets"),
        ("github", "github.com/acme/widgets", "acme/widgets"),
        ("github", "git@github.com:acme/widgets.git", "acme/widgets"),
        ("gitlab", "https://git.acme.test/acme/ui/widgets/-/tree/main", "acme/ui/widgets"),
        ("github", "https://github.com/acme/widgets/tree/main", None),
        ("github", "https://github.com/acme", None),
    ],
)
def test_a_repository_is_saved_as_its_jobs_name_it(author, provider, given, saved):
    author.publish(author.gadget())
    route = f"/v1/scopes/{author.scope}/publishers"
    wanted = {"provider": provider, "repository": given, "workflow": "release.yml"}
    assert author.http.post(route, json=wanted).json().get("repository") == saved
    author.http.post(route, json=wanted | {"repository": (saved or "").upper()})
    assert len(answer(author.http.get(route))["publishers"]) == bool(saved)


WORKFLOW = "https://github.com/acme/widgets/.github/workflows/release.yml"


@pytest.mark.parametrize(
    ("given", "saved"),
    [
        ({"identity": "Release@Acme.example"}, "release@acme.example"),
        ({"identity": WORKFLOW.replace("/.github", "/blob/main/.github")}, WORKFLOW),
        ({"identity": f"{WORKFLOW}@refs/tags/v1"}, f"{WORKFLOW}@refs/tags/v1"),
        ({"identity": "spiffe://acme.example/release"}, "spiffe://acme.example/release"),
        (
            {"identity": "https://gitlab.com/a/b//.gitlab-ci.yml"},
            "https://gitlab.com/a/b//.gitlab-ci.yml",
        ),
        ({"identity": "https://gitlab.com/acme/widgets"}, None),
        ({"identity": "http://www.github.com/acme/widgets"}, None),
        ({"identity": "release-bot"}, None),
        ({"identity": "@acme"}, None),
        ({"identity": "Ann <ann@acme.example>"}, None),
        ({"identity": "https://github.com/acme/widgets"}, None),
        ({"identity": "ann@acme.example", "issuer": "google"}, None),
    ],
)
def test_a_signer_is_an_identity(author, given, saved):
    author.publish(author.gadget())
    sent = author.http.post(f"/v1/scopes/{author.scope}/signers", json=given)
    assert (sent.status_code, sent.json().get("identity")) == (201 if saved else 400, saved)


def test_nothing_is_taken_away_on_one_click(author, stranger, ggui, visit):
    author.publish(author.gadget(visibility="private"))
    author.add_member(stranger, "owner")
    trust(author)
    ggui("scope", "signer", "add", author.scope, "a@example.test")
    ggui("scope", "add", author.scope, "--everyone")
    ggui("scope", "add", author.scope, "new@example.test")
    wanted = {"artifactId": f"{author.scope}/timer", "version": "1.0.0"}
    answer(author.http.post("/v1/grants", json=wanted), 201)
    visitor = visit(author)
    pages = [f"/settings/{n}" for n in ("tokens", "keys", "grants", f"scopes/{author.scope}")]

    def buttons():
        html = "".join(visitor.get(page).text for page in pages)
        assert '<button class="button danger' not in html
        return re.findall(r'class="button danger small" href="(.*?)"', html)

    links = buttons()
    assert len(links) == 9
    for link in links:
        assert "Cancel" in text_of(visitor.get(link))
        if "/tokens/" in link or "/keys/" in link:
            assert "Cancel" not in text_of(visit(stranger).get(link))
    assert buttons() == links
    for link in links:
        if not link.endswith("/leave"):
            visitor.submit(link)
    assert [link.rpartition("/")[2] for link in buttons()] == ["leave"]


def test_private_only_is_set_in_the_browser(author, visit):
    author.publish(author.gadget())
    visitor, page = visit(author), f"/settings/scopes/{author.scope}"
    assert "nothing public" in text_of(visitor.submit(page, add="rules", private_only="on"))
    answer(author.send(author.gadget("second")), 403, "scope_forbidden")
    visitor.submit(page, add="rules")
    assert not Scope.objects.get(name=author.scope).is_private_only


def test_a_reset_lifts_the_sign_in_limit(new_author, visit, registry, settings):
    settings.ACCOUNT_RATE_LIMITS = {"login_failed": "2/300s/key"}
    cache.clear()
    user, visitor = new_author(password="forgotten long ago"), visit()
    statuses = [visitor.sign_in(user.name, "wrong").status_code for _ in range(3)]
    assert statuses == [200, 200, 429]
    visitor.submit("/accounts/password/reset/", email=user.email)
    visitor.submit(registry.mailed_link(user.email), password1=PASSWORD, password2=PASSWORD)
    visitor.sign_in(user.name, PASSWORD)
    assert visitor.is_signed_in


def test_a_change_of_password_says_what_stays_signed_in(new_author, visit):
    user = new_author(password="the earlier one")
    visitor, other = visit(user), visit(user)
    fields = {"oldpassword": "the earlier one", "password1": PASSWORD, "password2": PASSWORD}
    text = text_of(visitor.submit("/accounts/password/change/", **fields))
    assert "other browsers are signed out" in text and "your tokens (1) still work" in text
    assert not other.is_signed_in and user.http.get("/v1/me").status_code == 200


def test_the_link_outlasts_setting_up_a_second_factor(new_author, visit, settings):
    settings.GGUI_REQUIRE_2FA = "all"
    user, visitor = new_author(password=PASSWORD), visit()
    link = "/settings/tokens?access=read"
    assert "go on to" not in text_of(visitor.submit(link, login=user.name, password=PASSWORD))
    page = visitor.get("/accounts/2fa/totp/activate/")
    secret = re.search(r'value="([A-Z2-7]{32})"', page.text)[1]
    fields = {"code": code_for(secret), "csrfmiddlewaretoken": visitor.http.cookies["csrftoken"]}
    codes = visitor.http.post(page.url, data=fields)
    assert "recovery-codes" in codes.url.path and f'<a href="{link}">go on to' in codes.text
    assert "go on to" not in text_of(visitor.get(link))
