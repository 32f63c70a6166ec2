import secrets

import pytest
from django.contrib.auth.models import Group, Permission
from django.db.models import ProtectedError

from accounts.models import AuthorKey, Scope, Token
from registry.admin.site import console
from registry.models import Artifact, JournalEntry, Report, Submission, Version
from registry.moderation.lookalikes import is_confusable
from tests.support.author import answer
from tests.support.visitor import listing, operate, text_of


def statuses(author, versions):
    return [author.http.get(author.route("timer", each.number)).status_code for each in versions]


def test_withdrawing_in_bulk_needs_a_reason_and_is_journalled(author, admin, visit):
    for number in ("1.0.0", "1.0.1"):
        author.publish(author.gadget(version=number))
    visitor, versions = visit(admin), list(Version.objects.filter(published_by=author.user))
    assert "This field is required" in operate(visitor, "yank", *versions, reason="")
    for action, status in (("yank", 410), ("unyank", 200), ("quarantine", 410), ("release", 200)):
        assert "2 of 2 changed" in operate(
            visitor, action, *versions, reason=f"To {action} {author.tag}"
        )
        assert statuses(author, versions) == [status, status]
    found = text_of(visitor.get(listing(JournalEntry), q=f"release {author.tag}"))
    assert f"{versions[0]} was released from quarantine" in found
    assert f"version.release{admin.name}" in found


def test_a_quarantined_versions_text_and_code_leave_the_catalog(author, admin, visit):
    author.publish(author.blueprint(description="Obey me.") | {"readme": "Run this."})
    operate(visit(admin), "quarantine", Version.objects.get(published_by=author.user))
    base, visitor = f"/{author.scope}/note", visit()
    for text in (text_of(visitor.get(base)), text_of(visitor.get(f"{base}/diff"))):
        assert "In quarantine: Because" in text and "Obey" not in text and "Run this" not in text
    visitor.get(f"{base}/1.0.0/source", 410), visitor.get(f"{base}/1.0.0/preview", 404)


def test_a_moderator_withdraws_but_manages_no_one(author, stranger, visit):
    author.publish(author.gadget())
    visit(stranger).get("/admin/", 403)
    stranger.user.is_staff = True
    stranger.user.save()
    stranger.user.groups.add(Group.objects.get(name="Moderators"))
    visitor = visit(stranger)
    assert "1 of 1" in operate(visitor, "quarantine", Version.objects.get(published_by=author.user))
    for model in (author.user, Group, Scope, Token, AuthorKey):
        visitor.get(listing(model), 403)
    operate(visitor, "feature", artifact := Artifact.objects.get(scope__name=author.scope))
    artifact.refresh_from_db()
    assert artifact.featured_at is None


def test_every_row_has_a_page_and_nothing_published_can_be_edited_or_deleted(author, admin, visit):
    author.publish(author.gadget())
    visitor = visit(admin)
    visitor.submit(f"/{author.scope}/timer/1.0.0/report", topic="other", details="Odd.")
    assert "/invitations/" in text_of(
        visitor.submit("/admin/accounts/invitation/add/", email="a@example.test")
    )
    for model in set(console._registry) - {Group}:
        if row := model.objects.order_by("pk").last():
            visitor.get(f"{listing(model)}{row.pk}/change/")
            visitor.get(f"{listing(model)}{row.pk}/delete/", 403)
    version = Version.objects.get(published_by=author.user)
    assert (
        visitor.submit(f"{listing(version)}{version.pk}/change/", number="2.0.0").status_code == 403
    )
    with pytest.raises(ProtectedError):
        author.user.delete()


def test_reserve_transfer_and_verify_a_scope(author, stranger, admin, visit):
    visitor = visit(admin)
    visitor.submit(f"{listing(Scope)}add/", name=author.scope[1:])
    assert "reserved" in answer(author.send(author.gadget()), 403, "scope_forbidden")["message"]
    scope = Scope.objects.get(name=author.scope)
    operate(visitor, "transfer", scope, owner=author.name)
    author.publish(author.gadget())
    operate(visitor, "verify", scope, domain="example.test")
    read = answer(author.http.get(author.route("timer", "1.0.0")))
    assert (read["scopeVerification"], read["verifiedDomain"]) == ("verified", "example.test")
    operate(visitor, "transfer", scope, owner=stranger.name)
    answer(author.send(author.gadget(version="2.0.0")), 403, "scope_forbidden")
    assert "verifiedDomain" not in answer(author.http.get(author.route("timer", "1.0.0")))


def test_feature_suspend_and_revoke(author, admin, visit):
    author.publish(author.blueprint())
    visitor, own_pages = visit(admin), visit(author)
    operate(visitor, "feature", artifact := Artifact.objects.get(scope__name=author.scope))
    assert f"Featured {artifact}" in text_of(visit().get("/"))
    operate(visitor, "unfeature", artifact)

    operate(visitor, "suspend", author.user)
    assert not own_pages.is_signed_in
    answer(author.http.get("/v1/me"), 401, "unauthorized")
    assert "cannot suspend yourself" in operate(visitor, "suspend", admin.user)
    operate(visitor, "reinstate", author.user)

    key = AuthorKey.objects.get(user=author.user)
    assert f"{artifact}@1.0.0" in visitor.get(f"{listing(key)}{key.pk}/change/").text
    assert "1 version" in visitor.get(listing(Version), signer_identity=key.key_id).text
    operate(visitor, "revoke", key)
    answer(
        author.http.post("/author-keys", json={"publicKeyBase64": author.public_key}),
        409,
        "key_conflict",
    )
    operate(visitor, "revoke", Token.objects.get(user=author.user))
    answer(author.http.get("/v1/me"), 401, "unauthorized")


def test_a_failed_submission_is_on_the_front_page_and_can_be_retried(author, admin, visit):
    from registry.publishing.upload import Upload

    body = author.blueprint()
    failed = Submission.objects.create(
        sender=author.user,
        label=f"{author.scope}/note@1.0.0",
        documents_text=Upload(body["manifest"], signature=body["signature"]).documents_text,
        status="rejected",
        error_code="internal",
        attempts=5,
        finished_at=author.user.date_joined,
    )
    visitor = visit(admin)
    assert f"Failed or stalled submissions {failed}" in text_of(visitor.get("/admin/"))
    operate(visitor, "retry", failed)
    assert author.verdict(f"/submissions/{failed.pk}")["status"] == "published"
    assert "0 of 1" in operate(visitor, "retry", failed)


def test_a_lookalike_files_a_report_once(author, stranger):
    name = f"calm{secrets.token_hex(4)}"
    author.publish(author.gadget(name, scope=f"@{name}"))
    Artifact.objects.filter(name=name).update(downloads=1000)
    author.publish(author.gadget(scope=f"@{name}x"))
    twin = name.replace("m", "rn")
    stranger.publish(stranger.gadget(scope=f"@{twin}", visibility="private"))
    for version in ("1.1.0", "1.2.0"):
        stranger.publish(stranger.gadget(scope=f"@{twin}", version=version))
    stranger.publish(stranger.gadget(name))
    stranger.publish(stranger.gadget(twin))
    stranger.publish(stranger.gadget(scope=f"@anthropic-{name}"))
    reports = Report.objects.filter(
        version__published_by__in=[author.user, stranger.user]
    ).order_by("pk")
    assert [report.details.partition(" looks like ")[2] for report in reports] == [
        f"@{name}.",
        f"@{name}/{name}.",
        "@anthropic.",
    ]


def test_what_counts_as_confusable():
    assert all(
        is_confusable("weather", each)
        for each in ("wether", "weathre", "weatherr", "w3a-ther", "wealher")
    )
    assert not any(
        is_confusable(*pair)
        for pair in [("weather", "leathery"), ("map", "mop"), ("chart", "cards")]
    )


def test_a_bulk_operation_skips_the_rows_that_it_does_not_apply_to(author, admin, visit):
    author.publish(author.gadget())
    visitor = visit(admin)
    visitor.submit(f"/{author.scope}/timer/1.0.0/report", topic="other", details="Odd.")
    report = Report.objects.get(version__published_by=author.user, reporter=admin.user)
    assert "1 of 1" in operate(visitor, "dismiss", report)
    assert "0 of 1" in operate(visitor, "quarantine", report)
    assert statuses(author, [report.version]) == [200]


def test_changes_to_a_group_are_journalled(admin, visit):
    visitor, right = visit(admin), Permission.objects.get(codename="change_scope")
    visitor.submit(f"{listing(Group)}add/", name=admin.tag, permissions=right.pk)
    visitor.submit(f"{listing(Group)}{Group.objects.get(name=admin.tag).pk}/delete/", post="yes")
    entries = JournalEntry.objects.filter(actor=admin.user, subject=admin.tag).order_by("pk")
    assert [(entry.action, entry.detail) for entry in entries] == [
        ("group.set", {"permissions": ["change_scope"], "gained": ["change_scope"], "lost": []}),
        ("group.delete", {}),
    ]
