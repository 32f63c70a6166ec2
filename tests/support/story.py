"""Makes every event of the journal happen, to things that the read cache can hold."""

import json
from contextlib import contextmanager
from dataclasses import asdict
from datetime import timedelta
from unittest.mock import patch

from django.contrib.auth.models import Group
from django.db import transaction
from django.test import Client, RequestFactory, override_settings
from django.utils import timezone

from accounts import (
    access_requests,
    addresses,
    administration,
    device_flow,
    scope_invitations,
    scopes,
    signin_events,
)
from accounts.database.changes import exclusive_write
from accounts.invitations import invite
from accounts.models import DeviceRequest, Scope
from accounts.models.team import EVERYONE
from accounts.permissions import Caller
from accounts.retired import announce
from accounts.sso import identities
from accounts.sso.claims import Person
from registry.marketplaces.editing import free_name
from registry.marketplaces.reviews import release_old_enough
from registry.mirrors.following import follow, unfollow
from registry.mirrors.ggui_folder import GguiFolder
from registry.models import (
    Deprecation,
    JournalEntry,
    Report,
    Status,
    Submission,
    Version,
    WithdrawalKind,
)
from registry.moderation.credentials import end_all_credentials
from registry.moderation.featuring import set_featured
from registry.moderation.reports import close_report, note_reading
from registry.moderation.withdrawals import lift, withdraw
from registry.publishing.retrying import cancel, dismiss, retry
from registry.webhooks.managing import add_webhook, remove_webhook
from tests.support.author import answer, http_client
from tests.support.ci import GITHUB_JOB, trust
from tests.support.programs import eventually, free_port


class Story:
    def __init__(self, owner, member, admin, issuer, folder):
        self.owner, self.member, self.admin = owner, member, admin
        self.issuer, self.folder = issuer, folder
        self.anonymous = http_client(owner.url)
        self.credentials = [None, f"Bearer {owner.token}", f"Bearer {member.token}"]
        owner.publish(owner.folder(visibility="private"))
        owner.publish(owner.folder(name="open"))
        self.scope = Scope.objects.get(name=owner.scope)
        self.version = Version.objects.get(artifact__scope=self.scope, artifact__name="open")
        self.private_file = f"/bundles/private/{owner.scope}/review/1.0.0/manifest.json"
        self.paths = [
            self.private_file,
            owner.route("open"),
            owner.route("open", "1.0.0"),
            f"/search?kind=all&tag={owner.tag}",
            f"/v1/changes?scope={owner.scope}",
        ]

    def tell(self, compare):
        """`compare` is called after each event that could change what a reader gets."""
        self.compare = compare
        compare()
        for chapter in (
            self.members,
            self.other_ways_in,
            self.credentials_come_and_go,
            self.ci_jobs,
            self.statuses,
            self.trial,
            self.marketplace,
            self.what_changes_no_answer,
            self.scope_changes_hands,
            self.unknown_event,
            self.all_credentials_end,
        ):
            chapter()
            compare()

    def step(self, result=None):
        self.compare()
        return result

    @contextmanager
    def also(self, watched, *more):
        watched.extend(more)
        self.compare()
        yield
        self.compare()
        del watched[-len(more) :]

    def members(self):
        user = self.member.user
        self.step(self.owner.add_member(self.member, "reader"))
        wanted = {"artifactId": f"{self.owner.scope}/review", "version": "1.0.0"}
        grants = [answer(self.member.http.post("/v1/grants", json=wanted), 201) for _ in range(2)]
        with self.also(self.paths, *(f"{self.private_file}?grant={g['secret']}" for g in grants)):
            self.step(answer(self.owner.http.delete(f"/v1/grants/{grants[0]['id']}")))
            self.step(administration.set_suspended(user, None, "Test", suspended=True))
            self.step(administration.set_suspended(user, None, "Test", suspended=False))
            answer(self.owner.http.delete(f"/v1/scopes/{self.scope}/members/{user.username}"))
        with self.also(self.paths, self.member.route("review")):
            self.member.publish(self.member.folder(visibility="private"))  # it claims a scope

    def other_ways_in(self):
        owner, user, scope = Caller(self.owner.user), self.member.user, self.scope.name
        with override_settings(GGUI_SSO_GROUPS_CLAIM="groups"):
            shared = self.step(scopes.set_group_role(owner, scope, self.owner.tag, "reader"))
        self.step(identities.replace_groups(user, [self.owner.tag]))
        self.step(identities.replace_groups(user, []))
        self.step(identities.replace_groups(user, [self.owner.tag]))
        self.step(scopes.remove_group_role(owner, scope, shared.pk))
        shared = self.step(scopes.set_group_role(owner, scope, EVERYONE, "reader"))
        self.step(scopes.remove_group_role(owner, scope, shared.pk))
        access_requests.request_access(Caller(user), self.scope, f"/{scope}", "")
        access_requests.decline_request(owner, scope, self.scope.access_requests.get().pk)
        invitation = scope_invitations.invite_to_scope(owner, scope, self.member.email, "reader")
        scope_invitations.withdraw_invitation(owner, scope, invitation.pk)
        scope_invitations.invite_to_scope(owner, scope, self.member.email, "reader")
        self.step(scope_invitations.accept_invitations(user))
        self.step(scopes.remove_member(owner, scope, user.username))
        person = Person(f"https://{self.owner.tag}.test", "1", self.member.email, is_verified=True)
        user.socialaccount_set.create(provider="sso", uid=scope, extra_data=asdict(person))
        identities.free_address(person)
        addresses.set_address(user, None, "Test", self.member.email)
        with patch.object(identities, "configured_issuer", return_value="https://new.test"):
            identities.move_links(person.issuer, "Test")
        identities.unlink(user, None, "Test")

    def credentials_come_and_go(self):
        made = answer(self.owner.http.post("/v1/tokens", json={"name": "brief"}), 201)
        with self.also(self.credentials, f"Bearer {made['token']}"):
            answer(self.owner.http.delete(f"/v1/tokens/{made['id']}"))
        for approved in (False, True):
            started = answer(self.anonymous.post("/v1/auth/device", json={}))
            request = DeviceRequest.objects.get(user_code=started["user_code"])
            device_flow.decide(self.owner.user, request, approved=approved)
        login = device_flow.poll(started["device_code"])
        with self.also(self.credentials, f"Bearer {login.access_token}"):
            answer(self.owner.http.delete(f"/v1/logins/{login.login.pk}"))

    def ci_jobs(self):
        trust(self.owner)
        proof = self.issuer.token("github", self.owner.url, **GITHUB_JOB)
        wanted = {"token": proof, "scope": self.owner.scope}
        token = self.anonymous.post("/v1/auth/exchange", json=wanted).json()["token"]
        with self.also(self.credentials, f"Bearer {token}"):
            publisher = self.scope.trusted_publishers.get()
            answer(self.owner.http.delete(f"/v1/scopes/{self.scope}/publishers/{publisher.pk}"))

    def statuses(self):
        admin, route = self.admin.user, self.owner.route("open", "1.0.0", "deprecation")
        self.step(answer(self.owner.http.post(route, json={"message": "Old"})))
        self.step(answer(self.owner.http.delete(route)))
        self.step(administration.verify_scope(self.scope, admin, "Test", "acme.example"))
        self.step(administration.verify_scope(self.scope, admin, "Test"))

    def trial(self):
        route = self.owner.route("timer", "1.0.0")
        # A trial starts only while no publish is unfinished, so this holds it back.
        blocker = Submission.objects.create(sender=self.owner.user, status=Status.CHECKING)
        self.owner.publish(self.owner.gadget())
        with self.also(self.paths, route):
            blocker.delete()
            self.wait_for("trial.end", version__artifact__scope=self.scope)

    def marketplace(self):
        owner, route = self.owner, f"/v1/marketplaces/{self.owner.tag}"
        git = (f"/m/{owner.tag}/marketplace.json", f"/m/{owner.tag}.git/git-upload-pack")

        def decide(verdict):
            wanted = {"artifactId": f"{owner.scope}/open", "version": "1.2.0", "verdict": verdict}
            self.step(answer(owner.http.post(f"{route}/reviews", json=wanted)))

        with self.also(self.paths, *git):
            self.step(owner.marketplace())
            self.step(answer(owner.add_entries(f"{owner.scope}/open")))
            defaults = {"defaults": {f"{owner.scope}/open": False}}
            self.step(answer(owner.http.patch(route, json=defaults)))
            for kind in WithdrawalKind:
                self.step(withdraw(self.version, kind, "Test", None))
                self.step(lift(self.version, kind, None))
            self.step(owner.publish(owner.folder(name="open", version="1.1.0")))
            self.step(answer(owner.http.post(f"{route}/reset")))
            answer(owner.http.patch(route, json={"review": True, "minAgeSeconds": 3600}))
            self.step(owner.publish(owner.folder(name="open", version="1.2.0")))
            self.wait_for("review.waiting", scope=self.scope)
            decide("approved"), decide("rejected")
            self.step(owner.publish(owner.folder(name="open", version="1.3.0")))
            with patch.object(timezone, "now", return_value=timezone.now() + timedelta(hours=2)):
                release_old_enough(self.scope.marketplaces.get())
            self.compare()
            self.step(owner.publish(owner.folder(name="open", version="1.4.0")))
            self.step(answer(owner.http.patch(route, json={"hold": "risky", "minAgeSeconds": 0})))
            self.wait_for("review.passed", scope=self.scope)
            self.step(answer(owner.http.patch(route, json={"review": False, "minAgeSeconds": 0})))
            for number in ("1.5.0", "1.6.0"):
                self.step(owner.publish(owner.folder("plugin", "open", number, {"a.sh": "true"})))
            first_with_it = self.version.artifact.versions.get(number="1.5.0")
            self.step(withdraw(first_with_it, WithdrawalKind.QUARANTINE, "Test", None))
            answer(owner.http.delete(route))
        free_name(self.scope.marketplaces.get(), self.admin.user, "Test")

    def what_changes_no_answer(self):
        owner, admin = self.owner, self.admin.user
        for signal in signin_events.ACTIONS:
            (request := RequestFactory().get("/")).user = None
            signal.send(None, request=request, user=self.member.user)
        invite("guest@example.test", admin)
        administration.save_rights(self.member.user, admin, [])
        self.member.user.authenticator_set.create(type="totp", data={})
        administration.reset_second_factors(self.member.user, admin, "Test")
        (browser := Client()).force_login(admin)
        browser.post("/admin/auth/group/add/", {"name": owner.tag})
        group = Group.objects.get(name=owner.tag)
        browser.post(f"/admin/auth/group/{group.pk}/delete/", {"post": "yes"})
        answer(self.member.http.delete(f"/author-keys/{self.member.key_id}"))
        answer(owner.http.patch(f"/v1/scopes/{self.scope}", json={"privateOnly": True}))
        signers = f"/v1/scopes/{self.scope}/signers"
        signer = answer(owner.http.post(signers, json={"identity": "a@example.test"}), 201)
        answer(owner.http.delete(f"{signers}/{signer['id']}"))
        with override_settings(GGUI_WEBHOOK_HOSTS=["127.0.0.1"]):
            url = f"http://127.0.0.1:{free_port()}"
            webhook = add_webhook(Caller(owner.user), self.scope.name, url, ["review.*"])
        remove_webhook(Caller(owner.user), self.scope.name, webhook.pk)
        administration.set_quota(self.scope, admin, "Test", 100)
        for featured in (True, False):
            self.step(set_featured(self.version.artifact, admin, "Test", featured=featured))
        for state in (Report.State.RESOLVED, Report.State.DISMISSED):
            report = Report.objects.create(version=self.version, topic="other", details="Test")
            close_report(report, admin, "Test", state)
        note_reading(Caller(admin), self.version, "a.md")
        scopes.set_browser_publishing(Caller(owner.user), self.scope.name, False)
        mirror = follow(f"http://127.0.0.1:{free_port()}", f"{owner.scope}-mirror", "", [])
        asked = {"action": "sync", "_selected_action": mirror.pk, "reason": "Test", "confirmed": 1}
        browser.post("/admin/registry/mirror/", asked)
        unfollow(mirror)
        with transaction.atomic():  # so that no worker sees it unfinished
            stalled = Submission.objects.create(sender=owner.user, status=Status.CHECKING)
            retry(stalled, admin, "Test")
            cancel(stalled, admin, "Test")
            its_row = Submission.objects.filter(pk=stalled.pk)
            its_row.update(error_code="internal", documents_text="{}")
            dismiss(stalled, admin, "Test")
            its_row.delete()

    def scope_changes_hands(self):
        admin, member = self.admin.user, self.member.user
        administration.reserve_scope(Scope(name=f"{self.scope}-kept"), admin)
        self.step(administration.transfer_scope(self.scope, admin, "Test", member, False))
        # An import takes over a scope that has no members.
        self.scope.memberships.all().delete()
        self.unknown_event()
        self.compare()
        record = {"scope": self.scope.name, "ownerSubject": self.owner.name}
        record |= {"verification": "verified", "verifiedDomain": "acme.example"}
        for name in ("versions", "scope-owners"):
            (self.folder / "state" / name).mkdir(parents=True)
        (self.folder / "state/scope-owners/scope.json").write_text(json.dumps(record))
        list(GguiFolder(self.folder).take_over())

    def unknown_event(self):
        with exclusive_write():
            Deprecation.objects.update_or_create(
                version=self.version, defaults={"message": str(timezone.now())}
            )
            announce("extension.change", None, "something of a program's own")

    def all_credentials_end(self):
        end_all_credentials()

    def wait_for(self, action, **keys):
        eventually(JournalEntry.objects.filter(action=action, **keys).exists)
