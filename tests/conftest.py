"""A test gets a registry in its own process, whose changes are rolled back after it.

One marked `live` gets a real `ggui-registry serve` instead. Those share it, and keep apart by using
new accounts and scopes. Django here is on its database, to arrange and inspect state.
"""

import os
import secrets
import shutil
import signal
import tempfile
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

import django
import pytest
from hypothesis import settings as hypothesis_settings

from conformance.system.startup import start_quickly

start_quickly()
pytest.register_assert_rewrite("tests.support")

from tests.support.author import Author, http_client  # noqa: E402
from tests.support.browser import browser, host, new_page, page  # noqa: E402, F401
from tests.support.ci import make_it_a_job  # noqa: E402
from tests.support.in_process import InProcessRegistry  # noqa: E402
from tests.support.issuer import Issuer  # noqa: E402
from tests.support.programs import BIN, eventually  # noqa: E402
from tests.support.proxies import CompanyProxy  # noqa: E402
from tests.support.registry import Registry  # noqa: E402
from tests.support.services import Postgres  # noqa: E402
from tests.support.shell import InProcessShell, Shell  # noqa: E402
from tests.support.sigstore.stack import Sigstore  # noqa: E402
from tests.support.visitor import Visitor  # noqa: E402
from tests.support.web import Proxy, Server  # noqa: E402

hypothesis_settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis_settings.load_profile("seeded")

POSTGRES = Postgres(is_shared=True) if os.environ.get("GGUI_TEST_BACKEND") == "services" else None
SHARED = Registry(Path(tempfile.mkdtemp(prefix="ggui-tests-")), POSTGRES)
SIGSTORE = Sigstore(SHARED.folder)
ISSUER = Issuer()
STAND_INS = SIGSTORE.settings | ISSUER.settings
SHARED.settings |= STAND_INS | {"GGUI_SIGNUP": "open"}
OF_A_CLIENT = "tests/cli/"
OF_PRODUCTION = ("tests/production/", "tests/scripts/")


def pytest_configure():
    # A shell's background job ignores Ctrl-C, and so would the commands that tests stop with it.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for name in list(os.environ):
        if name.startswith(("GGUI_", "DATABASE_URL", "REDIS_URL")) and "_TEST_" not in name:
            del os.environ[name]
    SHARED.settings.setdefault("GGUI_SECRET_KEY", secrets.token_hex(32))
    os.environ.update(SHARED.settings, GGUI_PUBLIC_URL=SHARED.url, GGUI_SIGSTORE_OFFLINE="1")
    os.environ["DJANGO_ALLOW_ASYNC_UNSAFE"] = "1"  # Playwright keeps an event loop in this thread
    # Not for good: xdist's workers would load the settings before they have their own database.
    with patch.dict(os.environ, DJANGO_SETTINGS_MODULE="registry.site.settings"):
        django.setup()


@pytest.hookimpl(tryfirst=True)  # so that -m sees the marks
def pytest_collection_modifyitems(items):
    def depends_on_the_setup(item):
        has_a_registry = not {"registry", "new_registry"}.isdisjoint(item.fixturenames)
        return has_a_registry and not item.get_closest_marker("own_setup")

    for item in items:
        if item.nodeid.startswith(OF_A_CLIENT) or "browser" in item.fixturenames:
            item.add_marker("client")
        needs_processes = "new_registry" in item.fixturenames or item.get_closest_marker("live")
        if needs_processes or item.nodeid.startswith(OF_PRODUCTION):
            item.add_marker("production")
        elif "browser" in item.fixturenames:
            item.add_marker("in_a_browser")
        if "registry" in item.fixturenames and not item.get_closest_marker("live"):
            item.add_marker("django_db")
    if POSTGRES:  # the others would run just as they do embedded
        items[:] = filter(depends_on_the_setup, items)
    # The long ones first, so that no core is idle at the end.
    items.sort(key=lambda item: not item.nodeid.startswith(OF_PRODUCTION))


def pytest_unconfigure():
    if POSTGRES:
        POSTGRES.remove()
    SIGSTORE.close()
    ISSUER.close()
    shutil.rmtree(SHARED.folder)


@pytest.fixture(scope="session", autouse=True)
def _share_the_schema_between_workers(tmp_path_factory, worker_id):
    own = tmp_path_factory.getbasetemp()
    Registry.migrated = (own if worker_id == "master" else own.parent) / "migrated.sqlite3"


@pytest.fixture(scope="session")
def django_db_setup(_share_the_schema_between_workers, django_db_blocker):
    from registry.backends.bootstrap import disconnect

    try:
        SHARED.prepare().copy_schema()
        yield
    finally:
        with django_db_blocker.unblock():
            disconnect()
        SHARED.close()


@pytest.fixture
def registry(request):
    """A test fails if it leaves a failed job or a traceback behind."""
    is_live = request.node.get_closest_marker("live")
    return request.getfixturevalue("_live_registry" if is_live else "_in_process_registry")


@pytest.fixture(scope="session")
def _in_process_server(django_db_setup):
    yield (server := InProcessRegistry(SHARED.data))
    server.close()


@pytest.fixture
def _in_process_registry(db, _in_process_server, settings, caplog):
    from registry.models import Submission

    settings.GGUI_PUBLIC_URL = _in_process_server.url
    settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
    with _in_process_server.in_this_transaction() as registry:
        yield registry
    assert not Submission.objects.filter(finished_at=None).exists()
    assert not [each.getMessage() for each in caplog.get_records("call") if each.exc_info]


@pytest.fixture
def _live_registry(django_db_setup, django_db_blocker):
    from registry.models import Submission

    if not SHARED.processes:
        SHARED.serve()
    already_logged = SHARED.log.stat().st_size
    with django_db_blocker.unblock():
        yield SHARED
        eventually(lambda: not Submission.objects.filter(finished_at=None).exists())
    log = SHARED.log.read_bytes()[already_logged:].decode()
    assert "Traceback" not in log, log


@pytest.fixture
def new_author(registry):
    from accounts.tokens import issue_token
    from accounts.users import create_user

    def make(**options):
        name = f"user-{secrets.token_hex(4)}"
        user = create_user(name, email=f"{name}@example.test", **options)
        author = Author(registry.url, name, issue_token(user, "tests"))
        author.user = user
        return author

    return make


@pytest.fixture
def author(new_author):
    return new_author()


@pytest.fixture
def stranger(new_author):
    return new_author()


@pytest.fixture
def admin(new_author):
    return new_author(admin=True)


@pytest.fixture
def reviewed(author, new_author):
    from tests.support.reviewed import Reviewed

    return Reviewed(author, new_author())


@pytest.fixture
def anonymous(registry):
    with http_client(registry.url) as client:
        yield client


@pytest.fixture
def on_services():
    return POSTGRES is not None


@pytest.fixture
def sigstore():
    return SIGSTORE


@pytest.fixture
def issuer():
    yield ISSUER
    ISSUER.behave_as_usual()


@pytest.fixture
def single_sign_on(settings):
    provider = {"provider_id": "sso", "name": "Acme", "client_id": "registry", "secret": ""}
    provider["settings"] = {"server_url": f"{ISSUER.url}/company"}
    settings.SOCIALACCOUNT_PROVIDERS = {"openid_connect": {"APPS": [provider]}}
    return settings


@pytest.fixture
def with_groups(settings):
    settings.GGUI_SSO_GROUPS_CLAIM = "groups"


@pytest.fixture
def sign_on(registry, single_sign_on, issuer):
    """Sends a new browser through the provider. Its `arrival` is the page that it ends on."""
    single_sign_on.GGUI_SIGNUP, single_sign_on.GGUI_SSO_SIGNUP = "closed", "open"

    def go(name, visitor=None, /, **claims):
        visitor = visitor or Visitor(registry.url)
        visitor.arrival = visitor.through_provider(issuer, name, **claims)
        return visitor

    return go


@pytest.fixture
def visit(registry):
    """Makes a visitor to the pages, signed in if an author is given."""
    from django.test import Client

    def make(author=None):
        visitor = Visitor(registry.url)
        if author:
            (client := Client()).force_login(author.user)
            visitor.http.cookies.set("sessionid", client.cookies["sessionid"].value, "127.0.0.1")
        return visitor

    return make


@pytest.fixture
def new_shell(request, tmp_path_factory):
    """Makes a machine with the command on it, set to an account's registry and token."""

    kind = Shell if request.node.get_closest_marker("own_process") else InProcessShell

    def make(author=None):
        account = author and {"GGUI_REGISTRY": author.url, "GGUI_REGISTRY_TOKEN": author.token}
        return kind(tmp_path_factory.mktemp("home"), **SIGSTORE.settings | (account or {}))

    return make


@pytest.fixture
def new_job(new_shell, new_server):
    """Makes a new runner with the command on it, in a GitHub job."""
    return lambda url, **claims: make_it_a_job(new_shell(), url, ISSUER, new_server, **claims)


@pytest.fixture
def ggui(new_shell, author):
    return new_shell(author)


@pytest.fixture
def offline_ggui(new_shell):
    return new_shell()


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack.callback


@pytest.fixture
def new_registry(tmp_path_factory, cleanup):
    """Makes a registry of the test's own, which is not yet serving."""

    def make(postgres=POSTGRES, programs=BIN, **settings):
        registry = Registry(
            tmp_path_factory.mktemp("registry"), postgres, programs, **STAND_INS | settings
        )
        cleanup(registry.close)
        return registry.prepare()

    return make


@pytest.fixture
def new_server(cleanup):
    def make(respond):
        server = Server(respond)
        cleanup(server.close)
        return server

    return make


@pytest.fixture
def company_proxy(cleanup):
    cleanup((proxy := CompanyProxy()).close)
    return proxy


@pytest.fixture
def proxy(registry, cleanup):
    proxy = Proxy(registry.url)
    cleanup(proxy.close)
    return proxy
