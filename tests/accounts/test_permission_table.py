"""Every API route, for every kind of caller. A route that is not in the table fails the test."""

import re
import secrets
from datetime import timedelta

import pytest
from django.utils import timezone

from accounts.database.changes import exclusive_write
from accounts.logins import begin_login
from accounts.models import AllowedSigner, Scope, TrustedPublisher, User
from accounts.permissions import Caller
from accounts.scope_invitations import invite_to_scope
from accounts.tokens import mint
from registry.api.urls import urlpatterns
from registry.models import Marketplace, Submission, Version
from registry.models.heartbeat import beat
from registry.moderation.grants import create_grant
from registry.versions.client_wheel import wheel_name
from registry.webhooks.managing import add_webhook
from tests.support.author import http_client
from tests.support.programs import free_port

# "read", "publish" and "elsewhere" are the owner's tokens: limited to that access, or to another
# scope. Expired and revoked tokens and suspended users get 401 everywhere, so have no column.
CALLERS = ("anonymous", "stranger", "reader", "publisher", "owner", "read", "publish", "elsewhere")
SHUT_OUT = ("expired", "revoked", "suspended")
TABLE = """
GET    /healthz                                          200 200 200 200 200 200 200 200
GET    /readyz                                           200 200 200 200 200 200 200 200
GET    /metrics                                          401 403 403 403 403 403 403 403
GET    /openapi.json                                     200 200 200 200 200 200 200 200
GET    /v1/info                                          200 200 200 200 200 200 200 200
GET    /v1/changes                                       200 200 200 200 200 200 200 200
GET    /search                                           200 200 200 200 200 200 200 200
GET    /pkg/{scope}/open                                 200 200 200 200 200 200 200 200
GET    /pkg/{scope}/secret                               404 404 200 200 200 200 200 404
GET    /pkg/{scope}/open/1.0.0                           200 200 200 200 200 200 200 200
GET    /pkg/{scope}/secret/1.0.0                         404 404 200 200 200 200 200 404
GET    /pkg/{scope}/review/1.0.0/powers                  200 200 200 200 200 200 200 200
GET    /pkg/{scope}/secret/1.0.0/powers                  404 404 404 404 404 404 404 404
GET    /bundles/public/{scope}/open/1.0.0/bundle.js      200 200 200 200 200 200 200 200
GET    /bundles/public/{scope}/secret/1.0.0/bundle.js    404 404 404 404 404 404 404 404
GET    /bundles/private/{scope}/secret/1.0.0/bundle.js   401 404 200 200 200 200 200 404
POST   /pkg/{scope}/open/1.0.0/yank                      401 403 403 200 200 403 200 403
DELETE /pkg/{scope}/open/1.0.0/yank                      401 403 403 200 200 403 200 403
POST   /pkg/{scope}/open/1.0.0/deprecation               401 403 403 200 200 403 200 403
DELETE /pkg/{scope}/secret/1.0.0/deprecation             401 404 403 200 200 403 200 404
POST   /pkg/{scope}/secret/1.0.0/yank                    401 404 403 200 200 403 200 404
DELETE /pkg/{scope}/secret/1.0.0/yank                    401 404 403 200 200 403 200 404
POST   /publish                                          401 403 403 201 201 403 201 403
POST   /conformance/check                                401 200 200 200 200 403 200 200
GET    /submissions/{submission}                         401 404 404 404 200 200 200 404
GET    /author-keys                                      401 200 200 200 200 200 200 200
POST   /author-keys                                      401 200 200 200 200 403 200 200
DELETE /author-keys/none                                 401 200 200 200 200 403 403 403
GET    /v1/me                                            401 200 200 200 200 200 200 200
POST   /v1/auth/device                                   200 200 200 200 200 200 200 200
POST   /v1/auth/poll                                     400 400 400 400 400 400 400 400
POST   /v1/auth/refresh                                  200 200 200 200 200 200 200 200
POST   /v1/auth/logout                                   200 200 200 200 200 200 200 200
POST   /v1/auth/exchange                                 401 401 401 401 401 401 401 401
POST   /v1/auth/read-token                               401 201 201 201 201 403 201 201
POST   /v1/checkins                                      200 200 200 200 200 200 200 200
GET    /v1/journal?scope={scope}                         401 404 403 403 200 200 200 404
GET    /client/{wheel}                                   200 200 200 200 200 200 200 200
GET    /v1/marketplaces/{marketplace}/machines           401 404 403 403 200 200 200 404
GET    /v1/scopes/{scope}/webhooks                       401 404 403 403 200 403 403 404
POST   /v1/scopes/{scope}/webhooks                       401 404 403 403 201 403 403 404
DELETE /v1/scopes/{scope}/webhooks/{webhook}             401 404 403 403 200 403 403 404
POST   /v1/scopes/{scope}/webhooks/{webhook}/test        401 404 403 403 200 403 403 404
GET    /v1/scopes/{scope}/webhooks/{webhook}/deliveries  401 404 403 403 200 403 403 404
POST   /v1/scopes/{scope}/webhooks/{delivery}            401 404 403 403 200 403 403 404
GET    /v1/logins                                        401 200 200 200 200 403 403 403
DELETE /v1/logins/{login}                                401 404 404 404 200 403 403 403
GET    /v1/tokens                                        401 200 200 200 200 403 403 403
POST   /v1/tokens                                        401 201 201 201 201 403 403 403
DELETE /v1/tokens/{token}                                401 404 404 404 200 403 403 403
GET    /v1/grants                                        401 200 200 200 200 200 200 200
POST   /v1/grants                                        401 404 201 201 201 201 201 404
DELETE /v1/grants/{grant}                                401 404 404 404 200 403 403 404
GET    /v1/scopes                                        401 200 200 200 200 200 200 200
POST   /v1/scopes                                        401 201 201 201 201 403 403 403
GET    /v1/scopes/{scope}                                401 404 200 200 200 200 200 404
PATCH  /v1/scopes/{scope}                                401 404 403 403 200 403 403 404
GET    /v1/scopes/{scope}/members                        401 404 200 200 200 200 200 404
PUT    /v1/scopes/{scope}/members/{guest}                401 404 403 403 200 403 403 404
DELETE /v1/scopes/{scope}/members/{guest}                401 404 403 403 200 403 403 404
POST   /v1/scopes/{scope}/groups                         401 404 403 403 200 403 403 404
DELETE /v1/scopes/{scope}/groups/{group}                 401 404 403 403 200 403 403 404
POST   /v1/scopes/{scope}/invitations                    401 404 403 403 201 403 403 404
DELETE /v1/scopes/{scope}/invitations/{invitation}       401 404 403 403 200 403 403 404
DELETE /v1/scopes/{scope}/requests/{request}             401 404 403 403 200 403 403 404
GET    /v1/scopes/{scope}/signers                        401 404 200 200 200 200 200 404
POST   /v1/scopes/{scope}/signers                        401 404 403 403 201 403 403 404
DELETE /v1/scopes/{scope}/signers/{signer}               401 404 403 403 200 403 403 404
GET    /v1/scopes/{scope}/publishers                     401 404 200 200 200 200 200 404
POST   /v1/scopes/{scope}/publishers                     401 404 403 403 201 403 403 404
DELETE /v1/scopes/{scope}/publishers/{publisher}         401 404 403 403 200 403 403 404
GET    /v1/marketplaces                                  200 200 200 200 200 200 200 200
POST   /v1/marketplaces                                  401 403 403 201 201 403 201 403
GET    /v1/marketplaces/{marketplace}                    404 404 200 200 200 200 200 404
POST   /v1/uploads                                       401 201 201 201 201 403 201 201
DELETE /v1/marketplaces/{doomed}                         401 404 403 403 200 403 403 404
POST   /v1/marketplaces/{marketplace}/entries            401 404 403 200 200 403 200 404
PATCH  /v1/marketplaces/{marketplace}                    401 404 403 403 200 403 403 404
POST   /v1/marketplaces/{marketplace}/reset              401 404 403 403 200 403 403 404
GET    /v1/marketplaces/{marketplace}/pending            401 404 200 200 200 200 200 404
GET    /v1/pending                                       401 200 200 200 200 200 200 200
POST   /v1/marketplaces/{marketplace}/reviews            401 404 403 403 200 403 403 404
GET    /m/missing/marketplace.json                       401 404 404 404 404 404 404 404
GET    /m/{marketplace}/marketplace.json                 401 404 200 200 200 200 200 404
GET    /m/{marketplace}.git/info/refs?service=git-upload-pack 401 404 200 200 200 200 200 404
POST   /m/{marketplace}.git/git-upload-pack              401 404 400 400 400 400 400 404
"""
pytestmark = pytest.mark.usefixtures("with_groups")
ROWS = [line.split() for line in TABLE.strip().splitlines()]


class World:
    """A scope with a member in each role, and one of each thing that a route can name."""

    def __init__(self, new_author):
        people = {
            name: new_author() for name in ("stranger", "reader", "publisher", "owner", "suspended")
        }
        self.owner, self.guest = people["owner"], new_author()
        owner = self.owner
        owner.publish(owner.gadget("open"))
        owner.publish(owner.gadget("secret", visibility="private"))
        for name, role in {
            "reader": "reader",
            "publisher": "publisher",
            "suspended": "owner",
        }.items():
            owner.add_member(people[name], role)
        owner.publish(owner.folder())
        owner.marketplace("review", private=True)
        assert all(person.key_id for person in people.values())
        User.objects.filter(pk=people["suspended"].user.pk).update(is_active=False)
        past = timezone.now() - timedelta(seconds=1)
        limits = {
            "read": {"access": "read"},
            "publish": {"access": "publish"},
            "elsewhere": {"scope_names": ["@elsewhere"]},
            "expired": {"expires_at": past},
            "revoked": {"revoked_at": past},
        }
        tokens = {name: mint(owner.user, name, **limit)[1] for name, limit in limits.items()}
        tokens |= {name: person.token for name, person in people.items()} | {"anonymous": None}
        self.clients = {name: http_client(owner.url, token) for name, token in tokens.items()}
        self.people = people
        self.nowhere = f"http://127.0.0.1:{free_port()}/"
        self.scope = Scope.objects.get(name=owner.scope)
        self.secret = Version.objects.get(artifact__scope=self.scope, visibility="private")

    def __getitem__(self, name):
        """A path's parts. What a request may delete is made anew each time."""
        owner, scope, unique = self.owner, self.scope, secrets.token_hex(4)
        return {
            "scope": lambda: scope.name,
            "marketplace": lambda: owner.tag,
            "doomed": lambda: (
                Marketplace.objects.create(name=unique, scope=scope, is_private=True).name
            ),
            "guest": lambda: owner.add_member(self.guest, "reader")["username"],
            "submission": lambda: Submission.objects.get(version=self.secret).pk,
            "login": lambda: self.login().login.pk,
            "token": lambda: mint(owner.user, "spare")[0].pk,
            "grant": lambda: create_grant(Caller(owner.user), self.secret, "")[0].pk,
            "signer": lambda: AllowedSigner.objects.create(scope=scope, identity=unique).pk,
            "group": lambda: scope.group_roles.create(group=unique, role="reader").pk,
            "invitation": lambda: (
                invite_to_scope(Caller(owner.user), scope.name, f"{unique}@a.test", "reader").pk
            ),
            "request": lambda: scope.access_requests.get_or_create(user=self.guest.user)[0].pk,
            "wheel": wheel_name,
            "webhook": lambda: self.webhook().pk,
            "delivery": self.delivery,
            "publisher": lambda: (
                TrustedPublisher.objects.create(scope=scope, created_by=owner.user).pk
            ),
        }[name]()

    def webhook(self):
        self.scope.webhooks.all().delete()
        return add_webhook(Caller(self.owner.user), self.scope.name, self.nowhere, ["scope.*"])

    def delivery(self):
        delivery = self.webhook().deliveries.create(entry=self.scope.journal.first())
        return f"{delivery.webhook_id}/deliveries/{delivery.pk}"

    def login(self):
        with exclusive_write():
            return begin_login(self.owner.user, "tests")

    def body(self, path, caller):
        person, scope, unique = (
            self.people.get(caller, self.owner),
            self.scope.name,
            secrets.token_hex(4),
        )
        return {
            "yank": lambda: {"reason": "Why"},
            "deprecation": lambda: {"message": "Why"},
            "publish": lambda: person.gadget(f"g{unique}", scope=scope),
            "author-keys": lambda: {"publicKeyBase64": person.public_key},
            "poll": lambda: {"device_code": "none"},
            "refresh": lambda: {"refresh_token": self.login().refresh_token},
            "exchange": lambda: {"token": "none", "scope": scope},
            "marketplaces": lambda: {"name": f"m{unique}", "scope": scope},
            "{scope}": lambda: {"privateOnly": False},
            "reviews": lambda: {
                "artifactId": f"{scope}/review",
                "version": "1.0.0",
                "verdict": "approved",
            },
            "checkins": lambda: {"machine": "1", "host": "a", "marketplaces": [], "plugins": []},
            "webhooks": lambda: {"url": self.nowhere, "events": ["scope.*"]},
            "tokens": lambda: {"name": "new"},
            "grants": lambda: {"artifactId": f"{scope}/secret", "version": "1.0.0"},
            "scopes": lambda: {"scope": f"@new{unique}"},
            "{guest}": lambda: {"role": "publisher"},
            "signers": lambda: {"identity": f"{unique}@example.test"},
            "groups": lambda: {"group": unique, "role": "reader"},
            "invitations": lambda: {"email": f"{unique}@example.test", "role": "reader"},
            "publishers": lambda: {"provider": "github", "repository": "a/b", "workflow": "c.yml"},
        }.get(path.rpartition("/")[2], dict)()

    def status(self, method, path, caller):
        body = self.body(path, caller) if method in ("POST", "PUT", "PATCH") else None
        return self.clients[caller].request(method, path.format_map(self), json=body).status_code


@pytest.fixture
def world(new_author, settings):
    settings.GGUI_WEBHOOK_HOSTS = ["127.0.0.1"]
    return World(new_author)


@pytest.mark.parametrize("access", ["open", "members"])
def test_every_route_answers_every_caller_as_the_table_says(world, settings, access):
    settings.GGUI_ACCESS = access
    beat()  # for /readyz, as a worker would
    wrong = []
    for method, path, *statuses in ROWS:
        expected = dict(zip(CALLERS, map(int, statuses), strict=True)) | dict.fromkeys(
            SHUT_OUT, 401
        )
        if access == "members" and not path.startswith(
            ("/healthz", "/readyz", "/v1/info", "/v1/auth/", "/client/")
        ):
            expected["anonymous"] = 401
        if path.startswith("/client/"):  # pip may send whatever its .netrc has
            expected |= dict.fromkeys(SHUT_OUT, 200)
        for caller, status in expected.items():
            if (actual := world.status(method, path, caller)) != status:
                wrong.append(f"{method} {path} as {caller}: {actual}, not {status}")
    assert wrong == []


def test_the_table_has_every_route(world):
    paths = [(method, path.format_map(world)[1:].partition("?")[0]) for method, path, *_ in ROWS]
    missing = [
        f"{method} /{route.pattern}"
        for route in urlpatterns
        for method in ("GET", "POST", "PUT", "PATCH", "DELETE")
        if hasattr(route.callback.view_class, method.lower())
        and not any(method == listed and route.resolve(path) for listed, path in paths)
    ]
    assert missing == []


@pytest.mark.parametrize("access", ["open", "members"])
def test_the_api_reference_says_truly_which_routes_need_a_token(world, settings, visit, access):
    settings.GGUI_ACCESS = access
    page = visit(world.owner).get("/api").text
    listed = re.findall(r'method-(\w+)".*?<code>(.*?)</code>.*?<dd>(\w+)', page, re.DOTALL)
    assert len(listed) > 70 and "`" not in page
    # These answer 401 for a private marketplace or a wrong proof, whatever the route needs.
    refuses_for_another_cause = ("/v1/auth/exchange", *(["/m/"] if access == "open" else []))
    wrong = []
    for method, route, need in listed:
        form = re.sub(r"\\{\w+\\}", "[^/]+", re.escape(route))
        path = next(
            path
            for verb, path, *_ in ROWS
            if verb == method and re.fullmatch(form, path.format_map(world).partition("?")[0])
        )
        is_refused = world.status(method, path, "anonymous") == 401
        if (need == "Required") != (is_refused and not path.startswith(refuses_for_another_cause)):
            wrong.append(f"{method} {route}: {need}")
    assert wrong == []
