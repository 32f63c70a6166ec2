"""The ways into a scope: groups, invitations and requests, and how its members are listed."""

import re
from datetime import timedelta

import pytest
from django.core import mail
from django.utils import timezone

from accounts.access_requests import mail_owners_of_requests
from accounts.models import AccessRequest, Membership, Scope, ScopeInvitation, User
from accounts.tokens import issue_token
from tests.support.author import Author, answer
from tests.support.ci import trust
from tests.support.visitor import text_of

PASSWORD = "correct horse battery"


@pytest.fixture
def team(author, ggui, settings):
    """Its owner, whose scope has a private plugin in a private marketplace."""
    settings.GGUI_SSO_GROUPS_CLAIM = "groups"
    author.publish(author.folder(visibility="private"))
    author.marketplace("review", private=True)
    author.page = f"/settings/scopes/{author.scope}"
    author.members = lambda *flags: ggui("scope", "members", author.scope, "--json", *flags).json
    return author


def with_a_token(registry, name):
    user = User.objects.get(username=name)
    person = Author(registry.url, name, issue_token(user, "tests"))
    person.user = user
    return person


def reads(person, team):
    return person.http.get(team.route("review")).status_code == 200


def member(team, name):
    [row] = [row for row in team.members()["members"] if row["username"] == name]
    return row


def test_a_group_gives_its_role_until_the_next_sign_in_without_it(team, ggui, sign_on, registry):
    added = ggui("scope", "add", team.scope, "--group", "/acme/Eng", "--role", "publisher")
    assert "no one who has signed in" in added.err
    browser = sign_on("ann", groups=["/acme/Eng", "other"], name="Ann Lee")
    ann = with_a_token(registry, "ann")
    browser.get(f"/m/{team.tag}")
    assert "publisher through the group /acme/Eng" in text_of(browser.get("/settings/scopes"))
    ann.publish(ann.folder(name="hers", scope=team.scope, visibility="private"))
    assert (
        len(answer(ann.http.get("/search", params={"kind": "all", "q": team.tag}))["results"]) == 2
    )
    assert member(team, "ann") == {
        "scope": team.scope,
        "username": "ann",
        "role": "publisher",
        "via": ["group /acme/Eng"],
        "name": "Ann Lee",
        "email": "ann@example.test",
        "state": "active",
    }
    assert "some are in /acme/Eng" in ggui("scope", "add", team.scope, "--group", "/acme/eng").err
    assert "not in" in ggui("scope", "remove", team.scope, "ann", status=1).err
    sign_on("ann", groups=["other"])
    assert not reads(ann, team)
    browser.get(f"/m/{team.tag}", 404)
    sign_on("ann", groups=["/acme/Eng"])
    assert reads(ann, team)
    ggui("scope", "remove", team.scope, "--group", "/acme/Eng")
    assert not reads(ann, team)


@pytest.mark.parametrize("overage", [{"_claim_names": {"groups": "src1"}}, {"hasgroups": True}])
def test_too_many_groups_are_none(team, ggui, sign_on, registry, caplog, overage):
    ggui("scope", "add", team.scope, "--group", "eng")
    sign_on("ann", groups=["eng"])
    assert sign_on("ann", **overage).is_signed_in
    assert not reads(with_a_token(registry, "ann"), team) and "too many" in caplog.text


def test_the_highest_role_wins_and_an_owner_stays_by_name(team, ggui, sign_on, registry, stranger):
    sign_on("ann", groups=["leads"])
    ann = with_a_token(registry, "ann")
    ggui("scope", "add", team.scope, "--everyone")
    ggui("scope", "add", team.scope, "--group", "leads", "--role", "owner")
    lowered = ggui("scope", "add", team.scope, "ann", "--role", "publisher")
    assert "still has the role owner, through group leads" in lowered.err
    assert (member(team, "ann")["role"], member(team, "ann")["via"]) == (
        "owner",
        ["name", "group leads", "everyone"],
    )
    route = f"/v1/scopes/{team.scope}/members/{team.name}"
    answer(ann.http.delete(route), 409, "last_owner")
    answer(ann.http.put(route, json={"role": "reader"}), 409, "last_owner")
    assert reads(stranger, team) and stranger.name not in str(team.members())
    assert answer(stranger.http.get("/v1/scopes"))["scopes"][0]["via"] == ["everyone"]
    assert "(everyone)" in ggui("scope", "members", team.scope).out
    limited = answer(ann.http.post("/v1/tokens", json={"name": "x", "scopes": ["@else"]}), 201)
    assert registry.client(limited["token"]).get(team.route("review")).status_code == 404
    assert registry.client().get(team.route("review")).status_code == 404
    ggui("scope", "remove", team.scope, "--everyone")
    assert not reads(stranger, team)


def test_a_group_needs_the_setting_and_one_subject(team, ggui, settings):
    settings.GGUI_SSO_GROUPS_CLAIM = ""
    assert "GGUI_SSO_GROUPS_CLAIM" in ggui("scope", "add", team.scope, "--group", "x", status=1).err
    for flags in ([], ["ann", "--everyone"], ["--group", ""]):
        assert "give one of" in ggui("scope", "add", team.scope, *flags, status=2).err
    for wrong in ({}, {"group": ""}, {"group": "a", "everyone": True}):
        sent = team.http.post(f"/v1/scopes/{team.scope}/groups", json=wrong | {"role": "reader"})
        answer(sent, 400, "invalid_request")


def test_an_invitation_waits_for_a_sign_in_and_tells_nothing(
    team, ggui, new_author, visit, sign_on
):
    known = new_author(password=PASSWORD)
    said = [
        ggui("scope", "add", team.scope, address, "--role", "publisher")
        for address in (known.email, "New@Example.test")
    ]
    assert said[0].out.replace(known.email, "new@example.test") == said[1].out
    assert said[0].err.replace(known.email, "new@example.test") == said[1].err
    assert len(team.members()["invitations"]) == 2 and not reads(known, team)
    visit().sign_in(known.name, PASSWORD)
    assert "added you to" in text_of(sign_on("new").arrival)
    assert "invitations" not in team.members() and reads(known, team)
    assert member(team, "new")["role"] == "publisher"
    assert member(team, known.name)["email"] == known.email


def test_an_invitations_link_works_only_for_its_address(team, ggui, registry, new_author, visit):
    invited, other = new_author(password=PASSWORD), new_author()
    team.add_member(invited, "publisher")
    ggui("scope", "add", team.scope, invited.email)
    link = registry.mailed_link(invited.email)
    assert f"Your invitation is for {invited.email}" in text_of(visit(other).get(link, 403))
    visitor = visit()
    arrival = visitor.submit(link, login=invited.name, password=PASSWORD)
    assert arrival.url.path == f"/{team.scope}"
    assert member(team, invited.name)["role"] == "publisher" and not reads(other, team)
    ggui("scope", "add", team.scope, other.email)
    visit(other).get(registry.mailed_link(other.email))
    assert reads(other, team)


def test_an_invitation_opens_no_sign_up(team, ggui, registry, sign_on, settings, visit):
    settings.GGUI_SSO_SIGNUP = "closed"
    assert "an admin must invite" in ggui("scope", "add", team.scope, "new@example.test").err
    visitor = visit()
    assert "ask an admin" in text_of(visitor.get(registry.mailed_link("new@example.test")))
    assert "by invitation" in text_of(visitor.get("/accounts/signup/"))
    assert not sign_on("new", visitor).is_signed_in


@pytest.mark.parametrize("end", ["withdrawn", "expired", "inviter left", "unverified"])
def test_an_invitation_that_has_ended_gives_nothing(team, ggui, stranger, sign_on, registry, end):
    sign_on("new", email="former@example.test")
    ggui("scope", "add", team.scope, "new@example.test")
    if end == "withdrawn":
        ggui("scope", "remove", team.scope, "NEW@example.test")
    elif end == "expired":
        ScopeInvitation.objects.update(expires_at=timezone.now())
    elif end == "inviter left":
        team.add_member(stranger, "owner")
        ggui("scope", "add", team.scope, team.name, "--role", "reader")
    assert sign_on("new", email_verified=end != "unverified").is_signed_in
    assert not reads(with_a_token(registry, "new"), team)


def test_invitations_are_limited_and_a_log_is_no_mail(team, ggui, settings, visit, admin):
    settings.GGUI_RATES = {"invitation": (3, 3600), "invitee": (1, 3600)}
    logged = ggui("scope", "add", team.scope, "a@example.test")
    assert "mailed" not in logged.out and "no mail server" in logged.err
    assert "not mailed" in text_of(visit(team).get(team.page))
    assert "not an email address" in ggui("scope", "add", team.scope, "a@b@c", status=1).err
    route = f"/v1/scopes/{team.scope}/invitations"
    statuses = [
        team.http.post(route, json={"email": f"{name}@example.test", "role": "reader"}).status_code
        for name in "abc"
    ]
    assert statuses == [429, 201, 429] and len(mail.outbox) == 2
    page = visit(admin).submit("/admin/accounts/invitation/add/", email="d@example.test")
    assert "Pass this link on yourself" in text_of(page) and "Mailed" not in text_of(page)


def test_a_stranger_added_by_name_stays_unknown_on_an_open_registry(
    team, stranger, new_author, ggui, visit, settings
):
    User.objects.filter(pk=stranger.user.pk).update(first_name="Secret")
    reader = new_author()
    team.add_member(stranger, "reader"), team.add_member(reader, "reader")
    assert {"email", "name"}.isdisjoint(member(team, stranger.name))
    assert stranger.email not in visit(team).get(team.page).text
    for hidden in ("secret", stranger.email):
        assert team.members("--search", hidden)["members"] == []
    ggui("scope", "add", team.scope, "pending@example.test")
    for text in (
        visit(reader).get(team.page).text,
        reader.http.get(f"/v1/scopes/{team.scope}/members").text,
    ):
        assert team.email not in text and "pending@" not in text
    settings.GGUI_ACCESS, settings.GGUI_SIGNUP = "members", "closed"
    [found] = team.members("--search", "secret")["members"]
    assert (found["name"], found["email"]) == ("Secret", stranger.email)


def test_many_members_are_paged_and_have_a_state(
    team, visit, settings, django_assert_max_num_queries
):
    long_ago = timezone.now() - timedelta(days=30)
    people = User.objects.bulk_create(
        User(username=f"{'Pp'[n % 2]}erson{n:04}", is_active=n != 1, provider_seen_at=long_ago)
        for n in range(1100)
    )
    scope = Scope.objects.get(name=team.scope)
    Membership.objects.bulk_create(Membership(scope=scope, user=p, role="reader") for p in people)
    settings.GGUI_SSO_MAX_AGE = timedelta(days=14)
    route, visitor = f"/v1/scopes/{team.scope}/members", visit(team)
    with django_assert_max_num_queries(50):
        whole, page = answer(team.http.get(route)), visitor.get(team.page, page=2, q="person")
    assert len(whole["members"]) == 1101 and "nextCursor" not in whole
    assert [row["state"] for row in whole["members"][:2]] == ["lapsed", "suspended"]
    assert team.members()["members"] == whole["members"]
    assert len(page.content) < 60_000 and "Page 2 of 22" in text_of(page)
    assert "page=3&amp;q=person" in page.text and "Person0050" in page.text
    answer(team.http.get(route, params={"cursor": "x"}), 400, "invalid_request")


@pytest.mark.parametrize("path", ["/m/{tag}", "/@{tag}/review/1.0.0", "/settings/scopes/@{tag}"])
def test_what_is_private_and_what_is_missing_look_the_same(team, stranger, visit, path):
    visitor, seen = visit(stranger), set()
    for tag in (team.tag, "s0000000000"):
        page = visitor.get(path.format(tag=tag), 404)
        [wanted] = re.findall('name="wanted" value="(.*?)"', page.text)
        asked = visitor.submit("/settings/scopes", "/settings/requests", wanted=wanted, note="Hi")
        seen.add(f"{text_of(page)} {asked.status_code} {text_of(asked)}".replace(tag, "TAG"))
    [text] = seen
    assert f"signed in as {stranger.name}" in text and "Request made" in text
    assert AccessRequest.objects.get(user=stranger.user).scope.name == team.scope
    assert "Request access" not in text_of(visit(team).get(f"/{team.scope}/typo", 404))


def test_a_request_reaches_the_owners_who_decide(team, ggui, new_author, new_shell, visit):
    asker, pest = new_author(), new_author()
    for person in (asker, asker, pest):
        wanted = {"wanted": f"/m/{team.tag}", "note": "<b>New here</b>"}
        visit(person).submit("/settings/scopes", "/settings/requests", **wanted)
        mail_owners_of_requests()
    assert [letter.to for letter in mail.outbox] == [[team.email]] * 2
    assert asker.email in mail.outbox[0].body
    owner = visit(team)
    assert "2 requests for access" in text_of(owner.get("/settings/scopes"))
    assert "&lt;b&gt;New here" in owner.get(team.page).text
    assert "Declined" in ggui("scope", "remove", team.scope, pest.name).out
    owner.submit(team.page, add="member", username=asker.name, role="reader")
    assert reads(asker, team) and member(team, asker.name)["email"] == asker.email
    assert mail.outbox[-1].to == [asker.email] and "requests" not in team.members()
    hint = new_shell(pest)("plugin", "info", f"{team.scope}/review", status=1).err
    assert f"ask an owner of {team.scope} for the role reader" in hint


def test_a_closed_registry_offers_only_what_it_has(visit, settings, single_sign_on):
    settings.GGUI_ACCESS, settings.GGUI_SIGNUP = "members", "closed"
    visitor = visit()
    visitor.submit("/accounts/password/reset/", email="nobody@example.test")
    for text in (*map(text_of, map(visitor.get, ("/", "/accounts/signup/"))), mail.outbox[0].body):
        assert "need no account" not in text and "/signup/" not in text
    assert "/accounts/signup/" not in visitor.get("/").text


def test_only_admins_claim_scopes_where_that_is_set(author, admin, ggui, visit, settings):
    settings.GGUI_SCOPE_CREATION = "admins"
    assert "only an admin" in ggui("scope", "create", author.scope, status=1).err
    answer(author.send(author.gadget()), 403, "scope_forbidden")
    wanted = {"name": author.tag, "scope": author.scope}
    answer(author.http.post("/v1/marketplaces", json=wanted), 403, "scope_forbidden")
    assert "Claim" not in text_of(visit(author).get("/settings/scopes"))
    visit(author).submit("/settings/scopes", name=author.scope)
    assert not Scope.objects.filter(name=author.scope).exists()
    admin.publish(admin.gadget())
    admin.add_member(author, "publisher")
    author.publish(author.gadget("other", scope=admin.scope))


@pytest.mark.parametrize("way", ["removed", "group's role removed", "left the group"])
def test_grants_do_not_come_back_with_their_maker(team, ggui, sign_on, registry, anonymous, way):
    whom = ["ann"] if way == "removed" else ["--group", "eng"]
    sign_on("ann", groups=["eng"])
    ggui("scope", "add", team.scope, *whom)
    wanted = {"artifactId": f"{team.scope}/review", "version": "1.0.0"}
    made = [
        answer(person.http.post("/v1/grants", json=wanted), 201)["secret"]
        for person in (with_a_token(registry, "ann"), team)
    ]
    if way == "left the group":
        sign_on("ann", groups=[]), sign_on("ann", groups=["eng"])
    else:
        ggui("scope", "remove", team.scope, *whom), ggui("scope", "add", team.scope, *whom)
    file = f"/bundles/private/{team.scope}/review/1.0.0/manifest.json"
    assert [anonymous.get(file, params={"grant": g}).status_code for g in made] == [401, 200]


def test_a_publisher_that_has_stopped_says_so(team, stranger, new_shell, visit):
    trust(team)
    team.add_member(stranger, "owner")
    ggui = new_shell(stranger)
    asked = visit(stranger).get(f"{team.page}/members/{team.name}/remove")
    assert "then stops" in text_of(asked)
    assert "cannot publish" in ggui("scope", "add", team.scope, team.name).err
    assert "no longer owns" in ggui("scope", "publisher", "list", team.scope).out
    assert "It cannot publish" in text_of(visit(stranger).get(team.page))
    ggui("scope", "publisher", "add", team.scope, "github", "ACME/Widgets", "release.yml")
    [publisher] = ggui("scope", "publisher", "list", team.scope, "--json").json["publishers"]
    assert "stopped" not in publisher


@pytest.mark.parametrize("last_word", ["reader", None])
def test_an_invitation_does_not_undo_a_later_change(team, ggui, sign_on, last_word):
    sign_on("ann")
    ggui("scope", "add", team.scope, "ann@example.test", "--role", "owner")
    ggui("scope", "add", team.scope, "ann", "--role", "reader")
    if not last_word:
        ggui("scope", "remove", team.scope, "ann")
    assert len(team.members()["invitations"]) == 1  # or the owner would learn whose address it is
    sign_on("ann")
    assert {row["username"]: row["role"] for row in team.members()["members"]}.get(
        "ann"
    ) == last_word
