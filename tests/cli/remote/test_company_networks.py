import json
import ssl
import subprocess
from urllib.parse import urlsplit

import pytest

from conformance.signing.trust import TrustSettings
from conformance.system.proxies import proxy_for
from tests.support.programs import BIN, free_port, with_own_mounts
from tests.support.shell import edit_json, standing_in
from tests.support.web import TlsFront


def port_of(server):
    return urlsplit(server.url).port


@pytest.mark.parametrize(
    ("no_proxy", "url", "is_direct"),
    [
        ("[::1]", "https://[::1]:8000", True),
        ("::1", "https://[::1]", True),
        ("[::1], 10.0.0.0/8", "https://10.2.3.4", True),
        ("10.0.0.0/8", "https://11.2.3.4", False),
        ("fd00::/8", "https://[fd12::1]", True),
        (".Corp.test", "https://corp.test", True),
        ("corp.test", "https://a.corp.test.", True),
        ("corp.test", "https://notcorp.test", False),
        ("corp.test:8443", "https://corp.test:8443", True),
        ("corp.test:8443", "https://corp.test", False),
        ("*", "https://corp.test", True),
    ],
)
def test_no_proxy(no_proxy, url, is_direct):
    with standing_in({"HTTPS_PROXY": "proxy.test:3128", "NO_PROXY": no_proxy}):
        assert proxy_for(url) == (None if is_direct else "http://proxy.test:3128")


@pytest.mark.parametrize("scheme", ["http", "socks5h"])
def test_a_keyless_publish_goes_through_the_proxy(
    ggui, author, sigstore, company_proxy, cleanup, scheme
):
    cleanup((front := TlsFront(sigstore.url, ggui.home / "ca.pem")).close)
    config = json.dumps(sigstore.config["signingConfig"]).replace(sigstore.url, front.url)
    (path := ggui.home / "trust.json").write_text(
        json.dumps(sigstore.config | {"signingConfig": json.loads(config)})
    )
    ggui.environment |= dict.fromkeys(
        ("http_proxy", "https_proxy"), f"{scheme}://{company_proxy.address}"
    )
    ggui.environment |= {
        "GGUI_SIGSTORE_TRUST_CONFIG": str(path),
        "GGUI_OIDC_TOKEN": sigstore.token(author.email),
        "SSL_CERT_FILE": front.certificate,
    }
    folder = ggui.create("plugin", f"{author.scope}/go")
    ggui("plugin", "publish", folder, no_proxy="[::1],127.0.0.0/8")
    assert company_proxy.ports == []
    ggui("plugin", "publish", folder, "--bump", "patch", no_proxy="[::1],10.0.0.0/8")
    assert set(company_proxy.ports) == {port_of(front), port_of(author)}
    error = ggui.fails("plugin", "search", no_proxy="", http_proxy="http://me:p#w@127.0.0.1:9")
    assert "percent-encode" in error and "p#w" not in error


def test_the_server_and_the_trust_root_go_through_it_too(
    registry, visit, author, issuer, single_sign_on, sigstore, company_proxy, monkeypatch, tmp_path
):
    visitor = visit()
    monkeypatch.setenv("http_proxy", f"socks5://{company_proxy.address}")
    monkeypatch.setenv("no_proxy", "[::1]")
    visitor.through_provider(issuer, author.name)
    assert visitor.is_signed_in and set(company_proxy.ports) == {port_of(issuer)}

    (
        monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path)),
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path)),
    )
    (root := tmp_path / "root.json").write_bytes(sigstore.tuf_files["/tuf/root.json"])
    assert TrustSettings(None, False, f"{sigstore.url}/tuf", root).load()
    assert port_of(sigstore) in company_proxy.ports


def test_a_certificate_in_the_systems_store_is_trusted(ggui, registry, cleanup, tmp_path):
    cleanup((front := TlsFront(registry.url, tmp_path / "ca.pem")).close)
    search = ["plugin", "search", "--registry", front.url]
    assert "this system's store" in ggui.fails(*search)
    subprocess.run(["openssl", "rehash", tmp_path], check=True)
    script = (
        f'/bin/mount --bind {tmp_path} {ssl.get_default_verify_paths().openssl_capath} && exec "$@"'
    )
    command = [*with_own_mounts(), "/bin/sh", "-c", script, "-", BIN / "ggui", *search]
    done = subprocess.run(command, env=ggui.environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_an_app_follows_a_registry_that_has_moved(new_shell, author, proxy):
    author.publish(author.gadget())
    edit_json((app := new_shell()).config_file, registry=proxy.url)
    app("install", f"{author.scope}/timer")
    proxy.alter = lambda request, reply: None
    for command in (["install"], ["install", f"{author.scope}/timer"]):
        assert "`ggui install --registry NEW_URL`" in app.fails(*command)
    assert "has moved" not in app.fails("install", "--registry", f"http://127.0.0.1:{free_port()}")
    assert "now this app's registry" in app("install", "--registry", author.url).out
    assert proxy.url not in json.dumps([app.config, app.lock])
    app("install", "--frozen")
