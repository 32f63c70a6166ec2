"""The commands and settings of docker-compose.yml, and docs/nginx.conf, as plain processes."""

import re
import secrets
import ssl
import subprocess
from collections import ChainMap

import httpx
import pytest
import yaml

from tests.support.author import CODE, answer, http_client
from tests.support.programs import BIN, ROOT, eventually, free_port, require_program
from tests.support.repositories import Clone
from tests.support.services import is_listening
from tests.support.visitor import Visitor


@pytest.mark.own_setup
def test_the_compose_file_describes_a_working_registry(own_postgres, new_registry, s3):
    registry = new_registry(own_postgres)
    dot_env = dict.fromkeys(
        ("GGUI_SECRET_KEY", "POSTGRES_PASSWORD", "S3_SECRET"), secrets.token_hex()
    )
    dot_env["GGUI_STORAGE_URL"] = "s3://registry/own"
    text = "---\n".join((ROOT / name).read_text() for name in ("docker-compose.yml", "compose.env"))
    text = re.sub(r"\$\{(\w+)[^}]*}", lambda match: dot_env[match[1]], text)
    for there, here in {
        "postgres:5432/registry": f"127.0.0.1:{own_postgres.port}/{registry.database}",
        "redis:6379": f"127.0.0.1:{registry.redis.port}",
        "s3:7070": f"127.0.0.1:{s3.port}",
        "web:8000": "127.0.0.1:8000",
        "0.0.0.0": "127.0.0.1",
    }.items():
        assert there in text
        text = text.replace(there, here)
    text, defaults = re.sub(r"\b8000\b", str(registry.port), text).split("---\n")
    services = yaml.safe_load(text)["services"]
    files = {"compose.env": dict(re.findall(r"(?m)^(\w+)=(.*)", defaults)), ".env": dot_env}

    def settings_of(name):
        """In Compose's order, in which the later wins."""
        layers = [
            *map(files.get, services[name]["env_file"]),
            services[name].get("environment", {}),
        ]
        return dict(ChainMap(*reversed(layers)))

    registry.settings = settings_of("web") | {"AWS_EC2_METADATA_DISABLED": "true"}

    def start(name, command):
        environment = registry.environment(**settings_of(name))
        with registry.log.open("a") as log:
            return subprocess.Popen(
                [BIN / command[0], *command[1:]],
                env=environment | {"GGUI_DATA_DIR": str(registry.folder / name)},
                stderr=log,
            )

    assert [start("bucket", services["bucket"]["command"]).wait() for _ in range(2)] == [0, 0]
    roles = ("web", "worker", "scheduler")
    registry.processes += [start(name, services[name]["command"]) for name in roles]
    eventually(lambda: is_listening(registry.port))
    for name in roles:
        check = services[name]["healthcheck"]["test"][1:]
        eventually(lambda name=name, check=check: start(name, check).wait() == 0)
    author = registry.new_author()
    bundle_url = author.publish(author.gadget(visibility="private"))["bundleUrl"]
    assert author.http.get(bundle_url).text == CODE
    unread = author.publish(author.gadget("unread", visibility="private"))["bundleUrl"]
    assert not list(registry.folder.rglob("blobs"))
    assert "<Key>own/" in http_client(s3.url).get("/registry").text
    clearing = registry.manage("shell", "-c", "from registry.upkeep.tasks import *; clear_up()")
    assert (clearing.returncode, clearing.stderr) == (0, "")
    assert "No faults" in registry.manage("fsck").stdout
    s3.stop()
    answer(author.http.get(unread), 503, "unavailable")
    answer(author.send(author.gadget("later", visibility="private")), 503, "unavailable")


def start_nginx(folder, port, upstream_port):
    subject = ("-subj", "/CN=tests", "-addext", "subjectAltName=IP:127.0.0.1")
    files = ("-keyout", folder / "key.pem", "-out", folder / "cert.pem")
    make = [require_program("openssl"), "req", "-x509", "-newkey", "rsa:2048", "-nodes"]
    subprocess.run([*make, *subject, *files], check=True, capture_output=True)
    site = (ROOT / "docs/nginx.conf").read_text().replace("/etc/ssl/registry", str(folder))
    site = site.replace(":8000", f":{upstream_port}").replace(" 443 ", f" 127.0.0.1:{port} ")
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    paths = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; events {{}}\n"
        f"http {{ access_log off; {paths}\n{site} }}"
    )
    nginx = require_program("nginx", also_in=["/usr/sbin"])
    process = subprocess.Popen([nginx, "-e", "stderr", "-c", folder / "nginx.conf"])
    eventually(lambda: is_listening(port))
    return process


@pytest.mark.own_setup
def test_everything_works_behind_nginx_with_tls_and_a_prefix(
    new_registry, new_shell, cleanup, tmp_path
):
    origin = f"https://127.0.0.1:{(port := free_port())}"
    registry = new_registry(GGUI_PUBLIC_URL=(url := f"{origin}/ggui"), GGUI_PROXY_COUNT="1")
    nginx = start_nginx(tmp_path, port, registry.port)
    cleanup(nginx.wait), cleanup(nginx.terminate)
    registry.serve()
    author = registry.new_author(GGUI_PASSWORD="a long pass phrase")
    trust = {"verify": ssl.create_default_context(cafile=tmp_path / "cert.pem"), "trust_env": False}
    author.url, author.http = url, httpx.Client(base_url=url, headers=author.http.headers, **trust)
    author.http.timeout = 90
    ggui = new_shell(author)
    assert re.search("CERTIFICATE_VERIFY_FAILED.*SSL_CERT_FILE", ggui.fails("gadget", "search"))
    ggui.environment["SSL_CERT_FILE"] = str(tmp_path / "cert.pem")

    ggui("gadget", "publish", cwd=ggui.create("gadget", f"{author.scope}/clock"))
    ggui("gadget", "install", f"{author.scope}/clock")
    assert f"{url}/bundles/" in ggui.config_file.read_text()
    author.publish(author.folder())
    ca = ("-c", f"http.sslCAInfo={tmp_path / 'cert.pem'}")
    assert list(Clone(author.marketplace("review"), tmp_path / "clone", *ca).plugins) == ["review"]
    tools = {"jsonrpc": "2.0", "id": 1, "method": "tools/list"}
    assert len(answer(author.http.post("/mcp", json=tools))["result"]["tools"]) == 5

    visitor = Visitor(url)
    visitor.http = httpx.Client(base_url=url, follow_redirects=True, **trust)
    visitor.sign_in(author.name, "a long pass phrase", headers={"Origin": origin})
    assert visitor.is_signed_in
    links = set()
    for path in ("/", "/browse", f"/{author.scope}/clock", "/settings/tokens", "/marketplaces"):
        page = visitor.get(path)
        assert "max-age" in page.headers["strict-transport-security"]
        links |= set(re.findall(r'(?:href|src)="(/[^"#]*)', page.text))
    assert len(links) > 10
    for link in links:
        visitor.get(origin + link)
