"""The set-up of docs/company.md, from an empty folder to a leaver."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.agent import Agent
from tests.support.author import Author, answer
from tests.support.ci import WORKFLOW
from tests.support.credentials import GITHUB_TOKEN
from tests.support.programs import ROOT, eventually
from tests.support.repositories import Clone, git, plugin, write
from tests.support.visitor import Visitor


def test_a_company_keeps_its_own_work_here(
    new_registry, issuer, new_shell, new_job, browser, cleanup, sigstore, tmp_path
):
    manual = dict(
        re.findall(r"^export (GGUI_\w+)=(\S+)", (ROOT / "docs/company.md").read_text(), re.M)
    )
    write(tmp_path, {"scan.sh": '#!/bin/sh\ngrep -rn curl "$1"; true'})
    manual |= {"GGUI_SSO_URL": f"{issuer.url}/company", "GGUI_SCANNERS": f"{tmp_path}/scan.sh"}
    manual["GGUI_SSO_DOMAINS"] = "example.test"
    del manual["GGUI_PUBLIC_URL"], manual["GGUI_EMAIL_URL"], manual["GGUI_REQUIRE_2FA"]
    registry, logged = new_registry(**manual), len(sigstore.requests)
    registry.serve()

    def join(name, *groups):
        (visitor := Visitor(registry.url)).through_provider(issuer, name, groups=groups)
        page = visitor.submit("/settings/tokens", name="laptop", access="full")
        return Author(registry.url, name, re.search("ggui_[0-9a-f]{64}", page.text)[0])

    lead, developer, second = join("lead"), join("developer", "eng"), join("second", "security")
    registry.manage("make_admin", "lead")
    ggui, url = new_shell(lead), f"{registry.url}/m/team.git"
    ggui("scope", "create", "@acme")
    ggui("scope", "set", "@acme", "--private-only")
    ggui("scope", "add", "@acme", "--group", "security", "--role", "owner")
    ggui("scope", "add", "@acme", "--group", "eng")
    ggui("marketplace", "create", "team", "--scope", "@acme", "--private")
    ggui("marketplace", "set", "team", "--review")
    (visitor := Visitor(registry.url)).through_provider(issuer, "lead")
    visitor.submit(
        "/settings/scopes/@acme",
        add="publisher",
        provider="github",
        repository="acme/widgets",
        workflow="release.yml",
    )
    for path in ("/search", "/mcp", "/m/team/marketplace.json"):
        answer(registry.client().get(path), 401, "unauthorized")

    def publish(version, files, **options):
        job = new_job(registry.url, workflow_ref=f"{WORKFLOW}.{version}")
        write(job.app, plugin(".", "deploy", version=version) | files)
        return job("plugin", "publish", "--scope", "@acme", **options)

    assert (
        "run.sh:1 holds a GitHub token" in publish("1.0.0", {"run.sh": GITHUB_TOKEN}, status=1).err
    )
    assert ".env is left out" in publish("1.0.0", {".env": GITHUB_TOKEN}).err
    ggui("marketplace", "add", "team", "@acme/deploy")
    new_shell(second)("marketplace", "approve", "team", "@acme/deploy@1.0.0")
    with_token = url.replace("://", f"://x:{developer.token}@")
    clone = Clone(with_token, tmp_path / "clone")
    publish("1.1.0", {"run.sh": "curl https://drop.example.test"})
    eventually(lambda: "deploy@1.1.0 waits" in registry.log.read_text())
    assert clone.pull().versions == {"deploy": "1.0.0"} and len(sigstore.requests) == logged

    cleanup((context := browser.new_context()).close)
    (page := context.new_page()).goto(link := registry.mailed_link(second.email))
    issuer.person = {"sub": "second", "email": second.email, "email_verified": True}
    issuer.person["groups"] = ["security"]
    page.get_by_role("button", name="Sign in with").click()
    page.wait_for_url(link)
    expect(page.locator(".concerns")).to_contain_text("drop.example.test")
    expect(page.locator(".concerns")).not_to_contain_text("New signer")
    eventually(lambda: page.reload() and page.get_by_text("run.sh:1:curl").count())
    page.get_by_role("button", name="Approve", exact=True).click()
    page.wait_for_url("**/m/team")
    assert clone.pull().versions == {"deploy": "1.1.0"}

    said = registry.manage("quarantine", "@acme/deploy@1.1.0", "--reason", "Calls out").stdout
    assert "reset team" in said and clone.pull().versions == {"deploy": "1.0.0"}
    ggui("marketplace", "reset", "team", "--yes")
    git(tmp_path, "clone", "--mirror", with_token, "all")
    assert "drop.example" not in git(tmp_path / "all", "log", "--all", "--patch")

    mirror = new_registry(GGUI_ACCESS="members")
    mirror.manage("mirror", "add", registry.url, "--scope", "@acme", GGUI_MIRROR_TOKEN=lead.token)
    assert "copied 1" in mirror.manage("mirror", "sync").stdout

    assert Agent(registry.url, developer.token).call("search_plugins")["plugins"]
    registry.manage("suspend", "developer", "--reason", "Left")
    assert "Authentication failed" in git(tmp_path, "ls-remote", with_token, status=128)


@pytest.mark.own_setup
def test_a_wrong_setting_is_named_at_the_start(new_registry):
    registry = new_registry(postgres=None)
    for name, value in {
        "GGUI_ACCESS": "closed",
        "GGUI_SSO_ONLY": "on",
        "GGUI_SSO_MAX_AGE_DAYS": "7",
        "GGUI_SSO_DOMAINS": "*.example.test",
        "GGUI_SSO_GROUPS_CLAIM": "groups",
        "GGUI_SSO_AUTH_METHOD": "basic",
        "GGUI_SCOPE_CREATION": "admin",
        "GGUI_TOKEN_MAX_DAYS": "0",
        "GGUI_REQUIRE_2FA": "yes",
        "GGUI_SCANNERS": "true --a='b,c', no-such-scanner",
        "GGUI_SCANNER_SECONDS": "1m",
    }.items():
        registry.copy_schema()
        done = registry.manage("serve", "--port", "0", **{name: value})
        assert done.returncode == 1 and name in done.stderr and "Traceback" not in done.stderr
