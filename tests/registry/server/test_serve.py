import psutil
import pytest

from tests.support.author import answer
from tests.support.programs import eventually
from tests.support.registry import Registry, is_up


def descendants(process):
    return psutil.Process(process.pid).children(recursive=True)


def all_gone(processes):
    def is_gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(is_gone, processes))


@pytest.mark.own_setup
def test_serve_restarts_what_dies_and_stops_everything_on_sigterm(new_registry):
    registry = new_registry()
    supervisor = registry.serve()
    author = registry.new_author()
    author.publish(author.blueprint())
    first = descendants(supervisor)
    for role in ("web", "worker", "scheduler"):
        [child] = registry.children(role)
        child.kill()
    eventually(lambda: all_gone(first) and is_up(registry.url))
    author.publish(author.blueprint(version="1.0.1"))
    second = descendants(supervisor)
    supervisor.terminate()
    assert supervisor.wait(30) == 0
    eventually(lambda: all_gone(second))


@pytest.mark.own_setup
def test_killing_the_supervisor_leaves_no_orphans(new_registry):
    supervisor = new_registry().serve()
    started = descendants(supervisor)
    supervisor.kill()
    assert eventually(lambda: all_gone(started))


@pytest.mark.live
def test_a_port_in_use_is_refused(registry):
    result = registry.manage("serve", "--port", registry.port)
    assert result.returncode == 1 and "cannot listen" in result.stderr


@pytest.mark.own_setup
def test_by_default_public_needs_sigstore_and_links_follow_the_public_url(new_registry):
    public_url = "https://registry.example/ggui"
    registry = new_registry(GGUI_PUBLIC_SIGNING="", GGUI_PUBLIC_URL=f"{public_url}/")
    registry.serve()
    author = registry.new_author()
    assert answer(author.http.get("/ggui/v1/info"))["publicAlgorithms"] == ["sigstore-cosign"]
    answer(author.send(author.gadget()), 400, "visibility_algorithm_mismatch")
    made = author.publish(author.gadget(visibility="private"))
    assert made["bundleUrl"].startswith(f"{public_url}/bundles/private/")


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"GGUI_PUBLIC_SIGNING": "keys"}, "GGUI_PUBLIC_SIGNING"),
        ({"GGUI_PUBLIC_URL": "registry.example"}, "GGUI_PUBLIC_URL"),
        ({"GGUI_PUBLIC_URL": "https://registry.example/?a=1"}, "GGUI_PUBLIC_URL"),
        ({"GGUI_READ_CACHE_MB": "lots"}, "GGUI_READ_CACHE_MB"),
        ({"GGUI_SSO_URL": "http://127.0.0.1:9"}, "GGUI_SSO_CLIENT_ID"),
        ({"GGUI_RATE_LIMITS": "on", "GGUI_RATE_LIMIT_CHECK": "5"}, "GGUI_RATE_LIMIT_CHECK"),
        ({"GGUI_SIGSTORE_TRUST_CONFIG": "missing.json"}, "GGUI_SIGSTORE_TRUST_CONFIG"),
        ({"GGUI_STORAGE_URL": "s3:///prefix"}, "GGUI_STORAGE_URL"),
        ({"DATABASE_URL": "mysql://127.0.0.1/a"}, "DATABASE_URL"),
        ({"DATABASE_URL": "postgres://127.0.0.1:9/a", "GGUI_SECRET_KEY": ""}, "GGUI_SECRET_KEY"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, settings, named):
    result = Registry(tmp_path).manage("token", "nobody", **settings)
    [line] = result.stderr.splitlines()
    assert result.returncode == 1 and named in line
