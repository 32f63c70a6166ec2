"""Has a release store some of everything, and notes what it then answers."""

import hashlib
import json
import shutil

from tests.promises import making_later
from tests.promises.releases import FIRST_RELEASE, URL
from tests.support.author import b64
from tests.support.issuer import Issuer
from tests.support.registry import Registry
from tests.support.repositories import git
from tests.support.shell import Shell

KINDS = ("gadget", "blueprint", "plugin", "babysitter")
ROUTES = (
    "/search?kind=all",
    "/search?kind=all&q=my",
    "/v1/changes",
    "/v1/marketplaces/team",
    "/m/team/marketplace.json",
    "/v1/scopes",
    "/author-keys",
    "/v1/grants",
    *(f"/pkg/acme/my-{kind}{at}" for kind in KINDS for at in ("", "/0.0.1")),
    *(f"/pkg/acme/{name}/1.0.0" for name in ("secret", "yanked", "harmful")),
    "/pkg/upstream/timer/1.0.0",
)
# Nothing in the fixture may expire.
LOG_IN = """
import json; from datetime import UTC, datetime
from accounts.logins import begin_login; from accounts.models import Login, User
made = begin_login(User.objects.get(username="author"), "Laptop")
Login.objects.update(expires_at=datetime(2200, 1, 1, tzinfo=UTC))
from cli.session import save_session
save_session({"endpoint": "%s"}, vars(made) | {"session_id": str(made.login.pk), "expires_in": 0})
"""
QUARANTINE = """
from registry.models import Version; from registry.moderation.withdrawals import withdraw
withdraw(Version.objects.get(artifact__name="harmful"), "quarantine", "Harmful", None)
"""


def routes_of(release):
    return ROUTES if release == FIRST_RELEASE else ROUTES + making_later.ROUTES


def answers_of(registry, token, routes):
    """Each route's status and body, and the digest of each file that it names."""
    found = {}
    for who, client in {"anyone": registry.client(), "author": registry.client(token)}.items():
        for route in routes:
            reply = client.get(route)
            found[f"{who} {route}"] = {"status": reply.status_code, "body": reply.json()}
            for url in (url for key, url in reply.json().items() if key.endswith("Url")):
                file = client.get(url.removeprefix(URL))
                digest = hashlib.sha256(file.content).hexdigest()
                found[f"{who} {url}"] = {"status": file.status_code, "sha256": digest}
    return found


def commits_of(registry, folder, marketplace="team"):
    git(folder.parent, "clone", "--bare", f"{registry.url}/m/{marketplace}.git", folder)
    git(folder, "fsck", "--strict")
    return git(folder, "rev-list", "HEAD").split()


def make_stored(release, programs, scratch):
    """What to keep, by its name in the fixture."""
    for name in ("main", "upstream", "home"):
        (scratch / name).mkdir()
    upstream = Registry(scratch / "upstream", programs=programs, GGUI_PUBLIC_URL="http://up.test")
    issuer = Issuer()
    settings = making_later.settings(issuer) | {"http_proxy": upstream.url, "GGUI_PUBLIC_URL": URL}
    registry = Registry(scratch / "main", programs=programs, **settings)
    kept = {name: scratch / name for name in ("backup.zip", "noted.json")}
    try:
        upstream.serve(), registry.serve()
        author = registry.new_author("author")
        ggui = Shell(scratch / "home", programs, GGUI_REGISTRY=URL, http_proxy=registry.url)
        _in_django(registry, LOG_IN % URL, GGUI_CONFIG_DIR=str(ggui.home / ".ggui"))
        _mirror(registry, upstream)
        _publish(registry, author, ggui)
        for kind, name in (
            ("gadget", "my-gadget"),
            ("gadget", "secret"),
            ("blueprint", "my-blueprint"),
        ):
            ggui(kind, "install", f"@acme/{name}", *["--browser-access"] * (name == "secret"))
        noted = {"token": author.token, "commits": commits_of(registry, scratch / "last.git")}
        if release != FIRST_RELEASE:
            kept["second app"] = making_later.add(registry, author, ggui, issuer)
            noted["held commits"] = commits_of(registry, scratch / "held.git", "held")
        noted["answers"] = answers_of(registry, author.token, routes_of(release))
    finally:
        registry.close(), upstream.close(), issuer.close()
    assert registry.manage("backup", scratch / "backup.zip").returncode == 0
    for message in registry.data.glob("queue/*"):
        shutil.rmtree(message) if message.is_dir() else message.unlink()
    (scratch / "noted.json").write_text(json.dumps(noted, indent=1))
    return kept | {"data": registry.data, "app": ggui.app, ".ggui": ggui.home / ".ggui"}


def _in_django(registry, code, **settings):
    done = registry.manage("shell", "--no-imports", "-c", code, **settings)
    assert done.returncode == 0, done.stderr


def _mirror(registry, upstream):
    other = upstream.new_author("other")
    other.scope = "@upstream"
    other.publish(other.gadget())
    for arguments in (("add", "http://up.test", "--scope", "@upstream"), ("sync",)):
        done = registry.manage("mirror", *arguments)
        assert done.returncode == 0, done.stdout + done.stderr


def _publish(registry, author, ggui):
    author.scope, author.tag = "@acme", "team"
    for kind in KINDS:
        ggui(kind, "publish", cwd=ggui.create(kind, f"@acme/my-{kind}"))
    styled = author.gadget("secret", visibility="private") | {"style": b64(b"a{}")}
    author.publish(author.with_manifest_signature(styled))
    author.publish(author.gadget("yanked"))
    author.yank("yanked", "1.0.0")
    author.publish(author.blueprint("harmful"))
    _in_django(registry, QUARANTINE)
    author.marketplace("my-plugin", "my-babysitter")
    # A read makes a commit, so these are three: the first, a new version, and its yank.
    commits_of(registry, ggui.home / "first.git")
    ggui("plugin", "publish", "--version", "0.0.2", cwd=ggui.home / "my-plugin")
    commits_of(registry, ggui.home / "second.git")
    author.yank("my-plugin", "0.0.2")
