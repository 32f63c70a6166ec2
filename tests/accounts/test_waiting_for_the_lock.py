"""A write that waits for the lock, behind the change that takes its rights away, is refused."""

from contextlib import contextmanager
from types import SimpleNamespace
from unittest.mock import patch

import pytest
from django.contrib.auth.models import Group
from django.db import transaction
from django.utils import timezone

from accounts.models import Membership, Scope, Token, User
from registry.models import JournalEntry, Marketplace, Version, WithdrawalKind
from registry.moderation.withdrawals import withdraw
from tests.accounts.test_permission_table import ROWS, World
from tests.support.author import answer
from tests.support.visitor import operate

pytestmark = pytest.mark.usefixtures("with_groups")

# These take no account's token, or store only what no one else can see.
NOT_ON_AN_ACCOUNTS_BEHALF = ("/v1/auth/", "/conformance/check", "/v1/uploads", "/m/")
TAKES_NO_LOCK = "/v1/checkins"
WRITES = [
    (method, path)
    for method, path, *_ in ROWS
    if method != "GET" and not path.startswith((*NOT_ON_AN_ACCOUNTS_BEHALF, TAKES_NO_LOCK))
] + [("POST", "/v1/auth/read-token")]
OF_THE_ACCOUNT_ALONE = ("/author-keys", "/v1/auth/", "/v1/logins", "/v1/tokens")


@contextmanager
def just_before_the_lock(change):
    """Makes the change when the lock is first asked for, as a writer that was ahead would."""
    pending = [change]

    def atomic():
        while pending:
            pending.pop()()
        return transaction.atomic()

    with patch("accounts.database.changes.transaction", SimpleNamespace(atomic=atomic)):
        yield
    assert pending == [], "the lock was never taken"


def revoke(world):
    Token.objects.filter(user=world.owner.user).update(revoked_at=timezone.now())


def suspend(world):
    User.objects.filter(pk=world.owner.user.pk).update(is_active=False)


def remove(world):
    Membership.objects.filter(user=world.owner.user, scope=world.scope).delete()


@pytest.mark.parametrize("take_away", [revoke, suspend, remove])
def test_every_route_that_writes_checks_inside_the_lock(new_author, take_away, settings):
    settings.GGUI_WEBHOOK_HOSTS = ["127.0.0.1"]
    world, went_through = World(new_author), []
    for method, pattern in WRITES:
        is_outside_the_scope = pattern.startswith(OF_THE_ACCOUNT_ALONE) or pattern == "/v1/scopes"
        if take_away is remove and is_outside_the_scope:
            continue
        with transaction.atomic():
            body = world.body(pattern, "owner") if method != "DELETE" else None
            path, entries = pattern.format_map(world), JournalEntry.objects.count()
            with just_before_the_lock(lambda: take_away(world)):
                status = world.clients["owner"].request(method, path, json=body).status_code
            if status not in (401, 403, 404) or JournalEntry.objects.count() != entries:
                went_through.append(f"{method} {pattern}: {status}")
            transaction.set_rollback(True)
    assert went_through == []


def test_a_quarantine_that_came_first_stops_an_unyank_and_an_approval(author):
    author.publish(author.folder())
    author.marketplace("review")
    version = Version.objects.get(published_by=author.user)

    def quarantine():
        withdraw(version, WithdrawalKind.QUARANTINE, "Malware", None)

    verdict = {"artifactId": f"{author.scope}/review", "version": "1.0.0", "verdict": "approved"}
    with transaction.atomic(), just_before_the_lock(quarantine):
        approval = author.http.post(f"/v1/marketplaces/{author.tag}/reviews", json=verdict)
        transaction.set_rollback(True)
    assert "is withdrawn" in answer(approval, 400, "invalid_request")["message"]
    author.yank("review", "1.0.0")
    with just_before_the_lock(quarantine):
        answer(author.http.delete(author.route("review", "1.0.0", "yank")), 403, "forbidden")


@pytest.mark.parametrize(
    ("method", "tail"), [("PATCH", ""), ("POST", "/reset"), ("POST", "/entries")]
)
def test_a_marketplace_that_was_deleted_first_is_not_changed(author, method, tail):
    author.marketplace()
    rows = Marketplace.objects.filter(name=author.tag)
    with just_before_the_lock(lambda: rows.update(deleted_at=timezone.now())):
        response = author.http.request(method, f"/v1/marketplaces/{author.tag}{tail}", json={})
    answer(response, 404, "not_found")


@pytest.mark.parametrize(
    "loss", [{"is_superuser": False}, {"is_staff": False}, {"is_active": False}]
)
def test_an_admin_who_lost_their_rights_first_changes_nothing(author, admin, visit, loss):
    author.publish(author.gadget())
    version, visitor = Version.objects.get(published_by=author.user), visit(admin)
    group = Group.objects.create(name=admin.tag)
    attempts = [
        lambda: operate(visitor, "quarantine", version),
        lambda: visitor.submit("/admin/accounts/scope/add/", name=admin.scope),
        lambda: visitor.submit(f"/admin/accounts/user/{author.user.pk}/change/", is_staff="on"),
        lambda: visitor.submit(f"/admin/auth/group/{group.pk}/change/", name="renamed"),
        lambda: visitor.submit(f"/admin/auth/group/{group.pk}/delete/", post="yes"),
    ]
    entries = JournalEntry.objects.count()
    for attempt in attempts:
        with just_before_the_lock(lambda: User.objects.filter(pk=admin.user.pk).update(**loss)):
            attempt()
        User.objects.filter(pk=admin.user.pk).update(**dict.fromkeys(loss, True))
    assert JournalEntry.objects.count() == entries
    assert Group.objects.get(pk=group.pk).name == admin.tag
    assert not Scope.objects.filter(name=admin.scope).exists()
    for attempt in attempts:
        attempt()
    assert JournalEntry.objects.count() == entries + len(attempts)
