"""What the admin says of stuck work, mirrors, reports and people is so."""

from datetime import timedelta
from io import StringIO

import pytest
from django.contrib.auth.models import Group
from django.core import mail
from django.core.management import call_command
from django.utils import timezone

from accounts.models import Scope
from registry.admin.site import console
from registry.mirrors.syncing import sync
from registry.models import JournalEntry, Mirror, Report, Submission, Version, WithdrawalKind
from registry.models.heartbeat import Heartbeat, beat
from registry.moderation.withdrawals import withdraw
from tests.support.author import answer
from tests.support.in_process import InProcessRegistry
from tests.support.visitor import listing, operate, text_of
from tests.support.web import Reply


@pytest.fixture
def moderator(new_author):
    moderator = new_author()
    moderator.user.is_staff = True
    moderator.user.save()
    moderator.user.groups.add(Group.objects.get(name="Moderators"))
    return moderator


def page_of(visitor, row, tail="change"):
    return visitor.get(f"{listing(row)}{row.pk}/{tail}/")


def test_a_stuck_publish_names_its_cause_and_can_be_cancelled(author, admin, visit, monkeypatch):
    monkeypatch.setattr(InProcessRegistry, "work", lambda self: None)
    Heartbeat.objects.all().delete()
    long_ago = timezone.now() - timedelta(hours=1)
    stuck = Submission.objects.create(
        sender=author.user, label=f"{author.scope}/a@1.0.0", created_at=long_ago, attempts=1
    )
    visitor = visit(admin)
    assert f"{stuck}No worker is running" in text_of(visitor.get("/admin/"))
    own_page = text_of(page_of(visitor, stuck))
    assert "No worker is running" in own_page and "Close" not in own_page
    for status in ("checking", "pending"):
        Submission.objects.filter(pk=stuck.pk).update(status=status)
        assert "no worker is running" in operate(visitor, "retry", stuck)
    assert not JournalEntry.objects.filter(action="submission.retry", subject=str(stuck))
    assert "1 of 1" in operate(visitor, "cancel_it", stuck, reason="Too old")
    result = author.verdict(f"/submissions/{stuck.pk}")["result"]
    assert result["message"] == "an admin cancelled this publish: Too old"
    beat()
    assert "No worker" not in visitor.get("/admin/").text


def test_a_failure_goes_when_it_is_dismissed_or_overtaken(author, admin, visit):
    failure = {"status": "rejected", "error_code": "internal", "finished_at": timezone.now()}
    overtaken, other = (
        Submission.objects.create(
            sender=author.user, label=f"{author.scope}/{name}@1.0.0", documents_text="{}", **failure
        )
        for name in ("note", "other")
    )
    visitor = visit(admin)

    def troubled():
        page = visitor.get(listing(Submission), trouble="yes", q=author.scope).text
        return [row for row in (overtaken, other) if str(row.pk) in page]

    assert troubled() == [overtaken, other]
    author.publish(author.blueprint())
    assert troubled() == [other] and "Retry" not in page_of(visitor, overtaken).text
    operate(visitor, "dismiss", other)
    assert troubled() == []


def test_a_mirror_is_added_and_shown_as_it_is(admin, visit, new_server):
    upstream = new_server(lambda request: Reply({"changes": []}))
    visitor, form = visit(admin), f"{listing(Mirror)}add/"
    refused = visitor.submit(form, url="ftp://a", scope_name=admin.scope)
    assert "A URL starts with http" in refused.text and 'value="ftp://a"' in refused.text
    visitor.submit(form, url=upstream.url, scope_name=admin.scope)
    mirror = Mirror.objects.get(scope__name=admin.scope)
    assert "a mirror already" in visitor.submit(form, url=upstream.url, scope_name=admin.scope).text

    def said():
        call_command("mirror", "list", stdout=(printed := StringIO()))
        return printed.getvalue(), text_of(visitor.get(listing(Mirror)))

    assert "never synced; 0 copies" in said()[0]
    sync(mirror)
    assert "EMPTY; 0 copies" in said()[0] and "Empty: the upstream shows nothing" in said()[1]
    Mirror.objects.update(due_at=timezone.now() - timedelta(minutes=5))
    operate(visitor, "sync", mirror, reason="It looks old")
    assert "OVERDUE" in said()[0] and "Overdue: a sync was due" in said()[1]
    assert "It looks old" in page_of(visitor, mirror, "history").text
    operate(visitor, "stop_following", mirror)
    assert Scope.objects.get(name=admin.scope).upstream == ""


def test_a_moderator_reads_a_reported_private_version_and_takes_it_back(author, moderator, visit):
    author.publish(author.folder(files={"run.sh": "steal"}, visibility="private"))
    author.marketplace("review", private=True)
    version, visitor = Version.objects.get(published_by=author.user), visit(moderator)
    files = f"/moderation/{version.pk}/files"
    visitor.get(files, 403)
    for details in ("One", "Two"):
        visit(author).submit(f"/{version.artifact}/1.0.0/report", topic="other", details=details)
    visit(author).get(files, 403)
    assert "2 reports" in text_of(visitor.get(listing(Report), q=str(version.artifact)))
    first, twin = version.reports.order_by("pk")
    assert files in page_of(visitor, first).text

    said = operate(visitor, "quarantine", first)
    twin.refresh_from_db()
    assert twin.state == "resolved" and f"/version/{version.pk}/change/" in said
    assert "steal" in text_of(visitor.get(files, file="run.sh"))
    assert "A moderator read run.sh" in text_of(page_of(visitor, version, "history"))
    assert f"still in the git history of {author.tag}" in text_of(page_of(visitor, version))
    assert "1 of 1" in operate(visitor, "reset", version)
    assert "git history" not in text_of(page_of(visitor, version))


def test_a_private_blueprints_source_is_read_only_as_a_file(author, moderator, visit):
    author.publish(author.blueprint(visibility="private"))
    version, visitor = Version.objects.get(published_by=author.user), visit(moderator)
    assert "export default" not in page_of(visitor, version).text
    visit(author).submit(f"/{version.artifact}/1.0.0/report", topic="other", details="Bad")
    assert "export default" in text_of(visitor.get(f"/moderation/{version.pk}/files"))
    assert "A moderator read" in text_of(page_of(visitor, version, "history"))


def test_each_history_button_shows_that_rows_journal(author, stranger, admin, visit):
    for each in (author, stranger):
        each.publish(each.folder())
        each.marketplace("review")
    visitor, scope = visit(admin), Scope.objects.get(name=author.scope)
    artifact, marketplace = scope.artifacts.get(), scope.marketplaces.get()
    expected = {
        artifact.versions.get(): "version.publish",
        artifact: "version.publish",
        scope: "scope.claim",
        marketplace: "marketplace.create",
        marketplace.entries.get(): "marketplace.edit",
        author.user: "user.create",
        author.user.author_keys.get(): "key.register",
        author.user.tokens.get(): "token.create",
        author.user.submissions.get(): "version.publish",
    }
    for row, action in expected.items():
        rows = page_of(visitor, row, "history").text.partition('id="result_list"')[2]
        rows = rows.partition("</table>")[0]
        assert action in rows and stranger.tag not in rows and stranger.name not in rows, row
    for model in console._registry:
        visitor.get(f"{listing(model)}nothing/history/")


def test_a_users_page_and_what_is_done_to_them(author, admin, visit):
    user, visitor, old_browser = author.user, visit(admin), visit(author)
    user.authenticator_set.create(type="totp", data={})
    operate(visitor, "suspend", user, reason="Left in June")
    page = text_of(page_of(visitor, user))
    assert "TOTP" in page and f"By {admin.name}" in page and "Left in June" in page
    operate(visitor, "reinstate", user)
    assert not old_browser.is_signed_in
    user.refresh_from_db()
    assert visit(author).is_signed_in

    operate(visitor, "reset_two-factor", user)
    [sent] = [each for each in mail.outbox if each.to == [author.email]]
    assert "second factors were removed" in sent.subject
    form, group = f"{listing(user)}{user.pk}/change/", Group.objects.get(name="Moderators")
    visitor.submit(form, is_staff="on", groups=group.pk)
    visitor.submit(form, is_staff="on")
    history = text_of(page_of(visitor, user, "history"))
    assert "gained staff status, the group Moderators and lost nothing" in history
    assert "gained nothing and lost the group Moderators" in history


def test_a_refusal_is_an_error_of_the_form(author, admin, visit):
    author.publish(author.folder())
    answer(author.http.patch(f"/v1/scopes/{author.scope}", json={"privateOnly": True}))
    visitor, form = visit(admin), "/admin/registry/marketplace/add/"
    for scope, cause in ((author.scope, "takes nothing public"), ("@nobody", "There is no scope")):
        page = visitor.submit(form, name=author.tag, scope=scope)
        assert page.status_code == 200 and cause in page.text
        assert f'value="{author.tag}"' in page.text


def test_unyank_is_offered_only_where_it_works(author, admin, visit, ggui):
    for number in ("1.0.0", "1.1.0", "1.2.0"):
        author.publish(author.gadget(version=number))
    plain, quarantined, upstreams = Version.objects.filter(published_by=author.user).order_by("pk")
    for version in (plain, quarantined):
        author.yank("timer", version.number)
    withdraw(quarantined, WithdrawalKind.QUARANTINE, "Bad", admin.user)
    withdraw(upstreams, WithdrawalKind.YANK, "There", None)
    visit(author).get(f"/{quarantined.artifact}/1.1.0/yank", 403)
    said = ggui("gadget", "info", quarantined).out
    assert "Status    quarantined: Bad" in said and "yanked: Bad" not in said
    Scope.objects.filter(name=author.scope).update(upstream="https://registry.example.com")
    visitor = visit(admin)
    offered = [
        ">Unyank<" in page_of(visitor, each).text for each in (plain, quarantined, upstreams)
    ]
    assert offered == [True, False, False]
