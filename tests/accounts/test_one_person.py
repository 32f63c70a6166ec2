"""An account is one person, whatever happens to addresses and providers."""

import pytest
from django.core import mail

from accounts.models import User
from tests.accounts.test_sign_in import PASSWORD, sign_up
from tests.support.visitor import listing, operate, text_of


def addresses_of(name):
    return User.objects.get(username=name).verified_emails()


def signed_in_to_change_addresses(visit, name):
    (visitor := visit()).sign_in(name, PASSWORD)
    visitor.submit("/accounts/reauthenticate/", password=PASSWORD)
    return visitor


def move_provider(settings, url):
    settings.SOCIALACCOUNT_PROVIDERS["openid_connect"]["APPS"][0]["settings"]["server_url"] = url


def test_a_leavers_address_does_not_open_their_account(sign_on):
    assert sign_on("sam").username == "sam"
    successor = sign_on("samantha", email="sam@example.test")
    assert successor.username == "samantha"
    assert addresses_of("samantha") == {"sam@example.test"} and addresses_of("sam") == set()
    assert User.objects.get(username="sam").email == ""
    assert sign_on("sam", email="sam.old@example.test").username == "sam"


def test_a_stranger_who_gets_no_account_takes_no_address(sign_on, settings):
    sign_on("sam")
    settings.GGUI_SSO_SIGNUP = "closed"
    successor = sign_on("samantha", email="sam@example.test")
    assert "You have no account here" in text_of(successor.arrival) and not successor.is_signed_in
    assert addresses_of("sam") == {"sam@example.test"}


def test_a_leavers_mailbox_does_not_reset_their_password(sign_on, visit):
    sign_on("sam")
    visit().submit("/accounts/password/reset/", email="sam@example.test")
    assert "Use single sign-on" in mail.outbox[-1].body and "/reset/" not in mail.outbox[-1].body


def test_addresses_and_names_follow_the_provider(sign_on, author):
    sign_on("ann", name="Ann Old")
    sign_on("bob")
    assert sign_on("ann", email="Ann.New@example.test", name="Ann van New").username == "ann"
    ann = User.objects.get(username="ann")
    assert (ann.email, ann.get_full_name()) == ("ann.new@example.test", "Ann van New")
    assert ann.verified_emails() == {"ann.new@example.test"}
    assert sign_on("ann", email="bob@example.test").username == "ann"
    assert (addresses_of("ann"), addresses_of("bob")) == ({"bob@example.test"}, set())
    sign_on("ann", email="unproven@example.test", email_verified=False)
    assert addresses_of("ann") == {"bob@example.test"}
    assert sign_on("ann", email=author.email).username == "ann"
    assert addresses_of(author.name) == {author.email}


def test_an_address_links_once(sign_on, author):
    assert sign_on("first", email=author.email).username == author.name
    assert sign_on("second", email=author.email).username == "second"
    assert sign_on("first", email="moved@example.test").username == author.name


def test_an_address_that_was_only_typed_links_nothing(sign_on, registry, visit):
    registry.manage("adduser", "ops", GGUI_PASSWORD=PASSWORD)
    ops = signed_in_to_change_addresses(visit, "ops")
    assert (
        "Unverified" in ops.submit("/accounts/email/", email="ceo@example.test", action_add="").text
    )
    ceo = sign_on("ceo")
    assert ceo.username == "ceo" and addresses_of("ceo") == {"ceo@example.test"}


def test_a_sign_up_that_never_verified_loses_its_password(sign_on, settings, visit):
    settings.GGUI_SIGNUP = "open"
    sign_on("ann")
    for squatter, address in (("one", "new@example.test"), ("two", "ann2@example.test")):
        sign_up(visit(), squatter, address)
    assert sign_on("new").username == "new"
    sign_on("ann", email="ann2@example.test")
    for squatter in ("one", "two"):
        (visitor := visit()).sign_in(squatter, PASSWORD)
        assert not visitor.is_signed_in


def test_a_sub_that_repeats_at_another_provider_is_another_person(sign_on, settings, issuer):
    sign_on("ann", sub="1")
    sign_on("cy", sub="3")
    move_provider(settings, f"{issuer.url}/other")
    assert sign_on("bob", sub="1").username == "bob"
    assert sign_on("ann", sub="2").username == "ann"  # by her address
    move_provider(settings, f"{issuer.url}/company/.well-known/openid-configuration")
    assert sign_on("someone", sub="3").username == "cy"


def test_the_operator_moves_links_on_purpose(sign_on, settings, issuer, registry):
    old, new = f"{issuer.url}/company", f"{issuer.url}/renamed"
    sign_on("ann", sub="1"), sign_on("bob", sub="2")
    assert "is set now" in registry.manage("sso", "move", old).stderr
    move_provider(settings, new)
    sign_on("bob", sub="9")
    assert f"2  {old}" in registry.manage("sso", "list").stdout
    assert "no account is linked" in registry.manage("sso", "move", "https://typo.test").stderr
    moved = registry.manage("sso", "move", f"{old}/").stdout
    assert f"moved to {new}: 1" in moved and "Not moved: bob" in moved
    issuer.discovery = {"issuer": "https://behind-a-proxy.test/"}
    renamed = {"iss": "https://behind-a-proxy.test/", "email": None}
    assert sign_on("someone", sub="1", **renamed).username == "ann"
    assert not sign_on("someone", sub="2", **renamed).is_signed_in


def test_someone_who_was_made_anew_at_the_provider_is_unlinked(sign_on, registry, admin, visit):
    sign_on("ann", sub="1")
    assert "Unlinked ann" in registry.manage("sso", "unlink", "ann").stdout
    assert sign_on("ann", sub="2").username == "ann"
    assert "1 of 1" in operate(visit(admin), "unlink_sign-on", User.objects.get(username="ann"))
    assert sign_on("ann", sub="3").username == "ann"


def test_an_account_cannot_connect_a_second_person(sign_on, issuer):
    ann = sign_on("ann")
    issuer.person = {"sub": "bob", "email": "bob@example.test", "email_verified": True}
    refused = ann.submit("/accounts/oidc/sso/login/?process=connect")
    assert "linked to another person" in text_of(refused)
    assert sign_on("bob").username == "bob"


@pytest.mark.parametrize("sign_up_is", ["open", "closed"])
def test_an_invitation_is_for_its_address_alone(sign_on, settings, registry, visit, sign_up_is):
    sign_on("colleague")
    settings.GGUI_SSO_SIGNUP = sign_up_is
    link = registry.manage("invite", "ann@example.test").stdout.strip()
    for other in ("bob", "colleague"):
        (visitor := visit()).get(link)
        sign_on(other, visitor)
        assert "Your invitation is for ann@example.test" in text_of(visitor.arrival)
    assert "Your invitation is for ann@example.test" in text_of(visitor.get(link, 403))
    assert not User.objects.filter(username="bob").exists()
    assert addresses_of("colleague") == {"colleague@example.test"}
    (visitor := visit()).get(link)
    assert sign_on("ann", visitor, email_verified=False).username == "ann"
    assert addresses_of("ann") == {"ann@example.test"}


def test_a_provider_with_no_addresses_signs_up_only_the_invited_one(sign_on, registry, visit):
    (visitor := visit()).get(registry.manage("invite", "ann@example.test").stdout.strip())
    form = sign_on("ann", visitor, email=None).arrival.url.path
    wrong = visitor.submit(form, username="ann", email="ceo@example.test")
    assert "Your invitation is for ann@example.test" in text_of(wrong)
    visitor.submit(form, username="ann", email="ann@example.test")
    assert visitor.username == "ann"


@pytest.mark.parametrize(
    ("claims", "joins"),
    [
        ({}, True),
        ({"email": "Ann@EXAMPLE.test", "email_verified": "true", "hd": "example.test"}, True),
        ({"email_verified": False}, False),
        ({"email_verified": "false"}, False),
        ({"email": "ann@gmail.test"}, False),
        ({"email": "ann@notexample.test"}, False),
        ({"email": "ann@sub.example.test"}, False),
        ({"email": '"ann@example.test"@evil.test'}, False),
        ({"email": "ann@gmail.test", "hd": "example.test"}, False),
        ({"hd": "evil.test"}, False),
        ({"iss": "https://accounts.google.com"}, False),
        ({"iss": "https://accounts.google.com", "hd": "example.test"}, True),
    ],
)
def test_open_sign_up_is_limited_to_domains(sign_on, settings, issuer, claims, joins):
    settings.GGUI_SSO_DOMAINS = ["example.test", "second.test"]
    if "iss" in claims:
        issuer.discovery = {"issuer": claims["iss"]}
    visitor = sign_on("ann", **claims)
    assert visitor.is_signed_in == User.objects.filter(username="ann").exists() == joins
    assert joins or "addresses at example.test, second.test" in text_of(visitor.arrival)


def test_an_invited_outsider_joins_in_spite_of_the_domains(sign_on, settings, registry, visit):
    settings.GGUI_SSO_DOMAINS = ["acme.test"]
    (visitor := visit()).get(registry.manage("invite", "guest@example.test").stdout.strip())
    assert sign_on("guest", visitor).is_signed_in and sign_on("guest").is_signed_in


def test_signing_up_with_a_taken_address_gives_nothing_away(
    sign_on, settings, registry, author, visit
):
    settings.GGUI_SIGNUP = "open"
    usual = sign_up(visit(), "fresh", "fresh@example.test")
    link = registry.manage("invite", author.email).stdout.strip()
    by_form = sign_on("third", email=None)
    pages = [
        sign_up(visit(), "first", author.email),
        sign_up(visit(), "invited", author.email, link),
        sign_on("second", email=author.email, email_verified=False).arrival,
        by_form.submit(by_form.arrival.url.path, username="third", email=author.email),
    ]
    for page in pages:
        assert (page.status_code, page.url.path) == (200, usual.url.path)
    assert text_of(pages[0]) == text_of(usual).replace("fresh@example.test", author.email)
    assert not User.objects.filter(username__in=["first", "invited", "second", "third"]).exists()


def test_a_mistyped_address_locks_no_one_out(registry, visit, admin, author):
    registry.manage("adduser", "ops", GGUI_PASSWORD=PASSWORD)
    visitor = signed_in_to_change_addresses(visit, "ops")
    visitor.submit("/accounts/email/", email="osp@example.test", action_add="")
    visitor.submit("/accounts/email/", email="osp@example.test", action_primary="")
    assert User.objects.get(username="ops").email == "osp@example.test"
    visit().submit("/accounts/password/reset/", email="osp@example.test")
    assert not [letter for letter in mail.outbox if "/reset/key/" in letter.body]
    visitor = signed_in_to_change_addresses(visit, "ops")
    assert visitor.username == "ops"
    visitor.submit("/accounts/email/", email="osp@example.test", action_remove="")
    visitor.submit("/accounts/email/", email="ops@example.test", action_add="")
    visitor.submit(registry.mailed_link("ops@example.test"))
    assert addresses_of("ops") == {"ops@example.test"}

    ops = User.objects.get(username="ops")
    assert "has the address" in operate(visit(admin), "set_address", ops, address=author.email)
    operate(visit(admin), "set_address", ops, address="Two@example.test")
    assert addresses_of("ops") == {"two@example.test"}
    assert "not an email address" in registry.manage("set_email", "ops", "three").stderr
    registry.manage("set_email", "ops", "three@example.test")
    assert User.objects.get(username="ops").email == "three@example.test"


def test_a_superuser_is_always_left(admin, author, registry, visit):
    User.objects.filter(is_superuser=True).exclude(pk=admin.user.pk).update(is_superuser=False)
    visitor, own_page = visit(admin), f"{listing(User)}{admin.user.pk}/change/"
    for kept in ({}, {"is_staff": "on"}, {"is_superuser": "on"}):
        assert "is the last superuser" in text_of(visitor.submit(own_page, **kept))
    assert "make_admin" in registry.manage("adduser", author.name, "--admin").stderr
    assert "is now an admin" in registry.manage("make_admin", author.name).stdout
    visitor.submit(own_page)
    assert [user.username for user in User.objects.filter(is_superuser=True)] == [author.name]
    assert visit(author).get(listing(User)).url.path == listing(User)


def test_an_invitation_is_not_for_someone_who_logs_in_as_another_address(sign_on, registry, visit):
    (visitor := visit()).get(registry.manage("invite", "ann@example.test").stdout.strip())
    sign_on("bob", visitor, email=None, preferred_username="bob@example.test")
    assert "Your invitation is for ann@example.test" in text_of(visitor.arrival)


def test_the_providers_address_resets_no_password(sign_on, new_author, visit):
    sam = new_author(password=PASSWORD)
    sign_on("sam", email=sam.email)
    visit().submit("/accounts/password/reset/", email=sam.email)
    assert "Use single sign-on" in mail.outbox[-1].body and "/reset/" not in mail.outbox[-1].body


def test_losing_an_unverified_address_lets_no_one_in(sign_on):
    mal = {"email": "ann@example.test", "email_verified": False}
    assert not sign_on("mal", **mal).is_signed_in
    assert sign_on("ann").username == "ann"
    assert not sign_on("mal", **mal).is_signed_in


def test_an_invitation_proves_a_leavers_address_for_their_successor(sign_on, registry, visit):
    sign_on("sam")
    (visitor := visit()).get(registry.manage("invite", "sam@example.test").stdout.strip())
    assert sign_on("new", visitor, email="sam@example.test", email_verified=None).username == "new"


def test_an_account_that_two_people_share_is_named(sign_on, registry):
    link = User.objects.get(username=sign_on("sam").username).socialaccount_set.get()
    link.pk, link.uid = None, "of the successor"
    link.save()
    assert "sign in as sam" in registry.manage("sso", "list").stdout
