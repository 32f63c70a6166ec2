import base64
import threading
from datetime import timedelta

import pytest
from django.db import transaction
from django.utils import timezone

from accounts.models import Scope
from registry.mirrors.following import follow, unfollow
from registry.mirrors.syncing import sync
from registry.models import Mirror, Version, WithdrawalKind
from registry.moderation.withdrawals import withdraw
from tests.support.author import CODE, answer, b64, http_client, sha384
from tests.support.programs import eventually
from tests.support.visitor import Visitor, text_of
from tests.support.web import Reply


@pytest.mark.own_setup
def test_two_real_registries(new_registry, new_shell, sigstore):
    upstream, mirror = new_registry(), new_registry(GGUI_MIRROR_SECONDS="1")
    upstream.serve(), mirror.serve()
    author, ggui, here = upstream.new_author(), new_shell(), http_client(mirror.url)
    types = "export declare const useTimer: () => number"
    gadget = author.gadget(code=f"{CODE}//# typesSri=sha384-{sha384(types.encode())}\n")
    more = {"style": b64(b"a{}"), "types": types}
    author.publish(author.signed_by(sigstore.signer(author.email), gadget | more))
    assert mirror.manage("mirror", "add", upstream.url, "--scope", author.scope).returncode == 0
    route = author.route("timer", "1.0.0")
    eventually(lambda: here.get(route).status_code == 200)
    original, copy = answer(author.http.get(route)), answer(here.get(route))
    assert all(copy[key] == original[key] for key in ("publishedAt", "publishedBy", "signer"))
    assert here.get(copy["typesUrl"]).text == types
    assert f"Mirrored from{upstream.url}" in text_of(
        Visitor(mirror.url).get(f"/{author.scope}/timer")
    )

    upstream.stop()
    install = ("gadget", "install", f"{author.scope}/timer@1.0.0", "--registry", mirror.url)
    ggui(*install, "--strict", "--require-signed-manifest", "--verify-identity", author.email)
    assert ggui.config["app"]["gadgets"][0]["bundleUrl"].startswith(mirror.url)

    upstream.serve("web")
    author.http.post(f"{route}/deprecation", json={"message": "Use 2.0"})
    eventually(lambda: answer(here.get(route)).get("deprecated") == "Use 2.0")
    author.yank("timer", "1.0.0", "Drifts")
    eventually(lambda: here.get(route).status_code == 410)
    assert "yanked: Drifts" in ggui.fails(*install)


class FakeGgui:
    """A server with only ggui's routes."""

    def __init__(self, new_server, scope):
        self.scope, self.versions, self.files = scope, {}, {}
        self.server = new_server(self._respond)

    def add(self, author, body, **changes):
        manifest = body["manifest"]
        name = f"{manifest['name']}/{manifest['version']}"
        record = {
            "manifest": manifest,
            "authorPublicKey": author.public_key,
            "publishedAt": "2025-03-04T05:06:07.089Z",
            "publishedBy": author.name,
        }
        if "bundle" in body:
            self.files |= {
                f"/{name}.js": Reply(base64.b64decode(body["bundle"])),
                f"/{name}.sig": Reply(body["signature"]),
            }
            urls = {
                "bundleUrl": f"{self.server.url}/{name}.js",
                "signatureUrl": f"{self.server.url}/{name}.sig",
            }
            record |= urls | {"bundleSri": f"sha384-{body['bundleSha384']}"}
        self.versions[name] = record | changes

    def _respond(self, request):
        path = request.path.partition("?")[0].removeprefix(f"/pkg/{self.scope[1:]}/")
        if path == "/search":
            names = {name.partition("/")[0] for name in self.versions}
            return Reply(
                {
                    "results": [
                        {"artifactId": each}
                        for each in ("@other/x", *(f"{self.scope}/{n}" for n in names))
                    ]
                }
            )
        if record := self.versions.get(path):
            return Reply(record, 410 if "yankReason" in record else 200)
        rows = [
            {"version": n.partition("/")[2], "yanked": "yankReason" in r}
            for n, r in self.versions.items()
            if n.startswith(f"{path}/")
        ]
        return Reply({"versions": rows}) if rows else self.files.get(path, Reply(b"", 404))


@pytest.fixture
def fake(new_server, author, registry, cleanup):
    fake = FakeGgui(new_server, author.scope)
    with transaction.atomic():
        fake.mirror = follow(fake.server.url, author.scope, "secret", [])
        Mirror.objects.filter(pk=fake.mirror.pk).update(
            due_at=timezone.now() + timedelta(minutes=1)
        )
    cleanup(lambda: [unfollow(each) for each in Mirror.objects.filter(scope__name=author.scope)])
    return fake


def problems(fake, fully=True):
    fake.mirror.refresh_from_db()
    assert sync(fake.mirror, fully=fully).error == ""
    return {
        each.label.split("/")[1].split("@")[0]: each.message for each in fake.mirror.problems.all()
    }


def test_what_cannot_be_verified_is_reported_and_left_out(
    fake, author, stranger, admin, visit, new_server
):
    elsewhere = new_server(lambda request: Reply(CODE.encode()))
    fake.add(author, author.gadget("good"))
    fake.add(author, author.blueprint("unsigned"))
    fake.add(stranger, author.gadget("forged"))
    fake.add(author, author.gadget("ungated", code='import "x";' + CODE))
    fake.add(author, author.gadget("foreign"), bundleUrl=f"{elsewhere.url}/a.js")
    fake.add(author, author.gadget("renamed"), manifest=author.gadget("good")["manifest"])
    for name, reply in [
        ("moved", Reply(status=302, headers={"location": elsewhere.url})),
        ("huge", Reply(bytes(5 * 2**20 + 1))),
    ]:
        fake.add(author, author.gadget(name))
        fake.files[f"/{name}/1.0.0.js"] = reply
    causes = {
        "unsigned": "no signature",
        "forged": "names the key",
        "ungated": "may not be imported",
        "foreign": "--allow-origin",
        "moved": "--allow-origin",
        "renamed": "manifest is that of",
        "huge": "over the limit",
    }
    found = problems(fake)
    assert found.keys() == causes.keys() and all(
        cause in found[name] for name, cause in causes.items()
    )
    assert elsewhere.requests == []
    [copy] = Version.objects.filter(artifact__scope__name=author.scope)
    assert (copy.artifact.name, copy.published_by, copy.published_at.year) == ("good", None, 2025)
    assert "with problems" in visit(admin).get("/admin/").text
    assert (
        "no signature" in visit(admin).get(f"/admin/registry/mirror/{fake.mirror.pk}/change/").text
    )

    Mirror.objects.filter(pk=fake.mirror.pk).update(file_origins=[elsewhere.url])
    assert not {"foreign", "moved"} & problems(fake).keys()
    assert not any("authorization" in request.headers for request in elsewhere.requests)


def test_changed_bytes_are_refused_and_reported(fake, author, registry):
    fake.add(author, author.gadget())
    assert problems(fake) == {}
    fake.files["/timer/1.0.0.js"] = Reply(b"behind the same record")
    assert "its bundle.js differs" in problems(fake)["timer"]
    fake.add(author, author.gadget(code=f"{CODE}// other"))
    result = registry.manage("mirror", "sync", author.scope)
    assert result.returncode == 1 and "differs from the copy here" in result.stdout
    assert (
        answer(author.http.get(author.route("timer", "1.0.0")))["bundleSri"]
        == f"sha384-{sha384(CODE.encode())}"
    )


@pytest.mark.parametrize("status", [404, 503])
def test_a_failing_file_holds_nothing_up_and_is_tried_again(fake, author, status):
    fake.add(author, author.gadget("old"))
    assert problems(fake) == {}
    for name in ("failing", "later"):
        fake.add(author, author.gadget(name))
    fake.add(author, author.gadget("old"), yankReason="Bad", quarantined=True)
    fake.files["/failing/1.0.0.js"] = Reply(status=status)
    assert problems(fake, fully=False) == {"failing": f"one of its files answers {status}"}
    answer(author.http.get(author.route("old", "1.0.0")), 410)
    answer(author.http.get(author.route("later", "1.0.0")))
    fake.add(author, author.gadget("failing"))
    assert problems(fake, fully=False) == {}
    answer(author.http.get(author.route("failing", "1.0.0")))


@pytest.mark.live
def test_hanging_upstreams_hold_up_no_publish_and_keep_only_a_short_claim(
    author, new_server, cleanup
):
    released = threading.Event()
    servers = [new_server(lambda request: released.wait(60) and None) for _ in range(4)]
    mirrors = [follow(s.url, f"{author.scope}-{n}", "", []) for n, s in enumerate(servers)]
    cleanup(lambda: [released.set(), *map(unfollow, mirrors)])
    eventually(lambda: all(server.requests for server in servers))
    author.publish(author.gadget())
    for mirror in Mirror.objects.filter(pk__in=[each.pk for each in mirrors]):
        assert mirror.last_error == "" and mirror.due_at < timezone.now() + timedelta(minutes=2)


def test_a_scope_with_members_is_mirrored_only_on_request(fake, stranger, registry):
    answer(stranger.http.post("/v1/scopes", json={"scope": stranger.scope}), 201)
    add = ("mirror", "add", fake.server.url, "--scope", stranger.scope)
    assert f"has members here ({stranger.name})" in registry.manage(*add).stderr
    assert registry.manage(*add, "--keep-members").returncode == 0
    unfollow(Mirror.objects.get(scope__name=stranger.scope))


def test_withdrawals_follow_but_a_local_admins_stay(fake, author, admin):
    def standing(fully=False, **upstream):
        fake.add(author, author.gadget(), **upstream)
        assert problems(fake, fully) == {}
        withdrawal = Version.objects.get(artifact__scope__name=author.scope).withdrawal
        return withdrawal and (withdrawal.kind, withdrawal.reason)

    assert standing(yankReason="Old") == ("yank", "Old")
    assert standing() is None
    assert standing(yankReason="Bad", quarantined=True) == ("quarantine", "Bad")
    assert standing(fully=True, yankReason="Old") == ("yank", "Old")
    withdraw(
        Version.objects.get(artifact__scope__name=author.scope),
        WithdrawalKind.YANK,
        "Ours",
        admin.user,
    )
    assert standing(fully=True) == ("yank", "Ours")


def test_a_scope_is_local_or_mirrored_never_both(fake, author, stranger, registry):
    assert "is a mirror" in answer(author.send(author.gadget()), 403, "scope_forbidden")["message"]
    stranger.publish(stranger.gadget())
    assert (
        "versions from elsewhere"
        in registry.manage("mirror", "add", fake.server.url, "--scope", stranger.scope).stderr
    )
    assert (
        f"{author.scope} from {fake.server.url}: never synced"
        in registry.manage("mirror", "list").stdout
    )
    assert registry.manage("mirror", "remove", author.scope).returncode == 0
    assert Scope.objects.get(name=author.scope).upstream == ""


def test_the_changes_that_a_caller_may_see(author, anonymous):
    author.publish(author.gadget())
    author.publish(author.gadget("secret", visibility="private"))
    author.yank("timer", "1.0.0", "Drifts")

    def read(client, **query):
        return answer(client.get("/v1/changes", params={"scope": author.scope} | query))

    first = read(anonymous, limit=1)
    rest = read(anonymous, since=first["nextSince"])
    assert (first["more"], rest["more"], len(read(author.http)["changes"])) == (True, False, 3)
    assert [
        (each["action"], each.get("reason")) for each in first["changes"] + rest["changes"]
    ] == [("publish", None), ("yank", "Drifts")]


@pytest.mark.own_setup
def test_a_mirror_that_has_lost_access_says_so_and_catches_up(new_registry, author, stranger):
    mirror = new_registry(GGUI_METRICS_TOKEN="watch")
    mirror.serve("web")
    author.add_member(stranger, "reader")
    following = ("mirror", "add", author.url, "--scope", author.scope)
    mirror.manage(*following, GGUI_MIRROR_TOKEN=stranger.token)
    assert mirror.manage("mirror", "sync").returncode == 0
    answer(author.http.delete(f"/v1/scopes/{author.scope}/members/{stranger.name}"))
    author.publish(author.folder(visibility="private"))
    said = mirror.manage("mirror", "sync")
    assert said.returncode == 1 and "FAILING" in said.stdout and "no longer read" in said.stdout
    assert "ggui_mirrors_troubled 1" in mirror.client("watch").get("/metrics").text

    author.add_member(stranger, "reader")
    mirror.serve("worker"), mirror.serve("scheduler")
    mirror.manage("shell", "-c", "Mirror.objects.update(due_at='2000-01-01T00:00Z')")
    eventually(lambda: 'artifacts{kind="plugin"} 1' in mirror.client("watch").get("/metrics").text)
