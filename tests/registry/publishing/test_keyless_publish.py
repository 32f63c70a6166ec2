import os
import pty
import subprocess

import pytest

from accounts.models import AllowedSigner, Scope
from tests.support.author import answer
from tests.support.programs import BIN
from tests.support.shell import edit_json
from tests.support.sigstore.stack import ISSUER, Sigstore
from tests.support.web import Reply


def signer_of(author, name="thing"):
    return answer(author.http.get(author.route(name, "0.0.1")))["signer"]


@pytest.mark.parametrize("kind", ["gadget", "blueprint"])
def test_publish_and_install_through_sigstore(ggui, author, sigstore, kind):
    folder = ggui.create(kind, name := f"{author.scope}/thing")
    index = len(sigstore.rekor.leaves)
    ggui(kind, "publish", "--identity-token", sigstore.token(author.email), cwd=folder)
    identity = {"identity": author.email, "issuer": ISSUER, "logIndex": index}
    assert signer_of(author) == {"algorithm": "sigstore-cosign", **identity}
    assert not (ggui.home / ".ggui/keys").exists()
    demands = ["--verify-identity", author.email, "--verify-issuer", ISSUER, "--strict"]
    installed = ggui(kind, "install", name, *demands, "--require-signed-manifest")
    assert f"Signed by {author.email} (via {ISSUER}); log entry {index}" in installed.out
    assert "warning" not in installed.err


def test_an_identity_matches_exactly_or_as_a_pattern(ggui, author, sigstore):
    author.publish(author.signed_by(sigstore.signer(author.email), author.blueprint()))
    install = ("blueprint", "install", f"{author.scope}/note")
    for flag, value in [
        ("--verify-identity", author.email[1:]),
        ("--verify-identity", author.email.replace("@", ".")),
        ("--verify-identity", ""),
        ("--verify-identity", "/@other\\.test$/"),
        ("--verify-issuer", "https://other.test"),
    ]:
        assert f"does not match {flag}" in ggui.fails(*install, flag, value)
    assert "regular expression" in ggui.fails(*install, "--verify-identity", "/(/", status=2)
    ggui(*install, "--verify-identity", "/@example\\.test$/")


def test_a_strangers_identity_is_refused_and_claims_nothing(ggui, author, stranger, sigstore):
    folder = ggui.create("gadget", f"{author.scope}/thing")
    error = ggui.fails(
        "gadget", "publish", cwd=folder, GGUI_OIDC_TOKEN=sigstore.token(stranger.email)
    )
    assert "identity_mismatch" in error and stranger.email in error
    assert not Scope.objects.filter(name=author.scope).exists()


def test_a_scopes_list_of_signers_replaces_the_email_rule(author, sigstore):
    author.publish(author.gadget())
    scope, workflow = Scope.objects.get(name=author.scope), "https://ci.example.test/release.yml"
    AllowedSigner.objects.create(scope=scope, identity=workflow, issuer=ISSUER)
    body = author.blueprint()
    for sign in (
        sigstore.signer(author.email),
        sigstore.signer(workflow, iss="https://other.test"),
    ):
        answer(author.send(author.signed_by(sign, body)), 403, "identity_mismatch")
    author.publish(author.signed_by(sigstore.signer(workflow), body))


def test_another_instances_signature_is_refused(author, tmp_path, cleanup):
    cleanup((foreign := Sigstore(tmp_path)).close)
    body = author.signed_by(foreign.signer(author.email), author.blueprint())
    assert "certificate chain" in answer(author.send(body), 400, "signature_invalid")["message"]


@pytest.mark.parametrize(
    "bundle", ["{}", "[]", "no", '{"verificationMaterial":{"tlogEntries":[]}}']
)
def test_a_malformed_bundle_is_bad_input(author, bundle):
    body = author.blueprint()
    body["signature"] |= {"algorithm": "sigstore-cosign", "bundle": bundle}
    answer(author.send(body), 400, "signature_invalid")


def test_nothing_is_logged_for_a_publish_that_cannot_happen(ggui, author, sigstore):
    ggui.environment["GGUI_OIDC_TOKEN"] = sigstore.token(author.email)
    folder = ggui.create("blueprint", f"{author.scope}/thing")
    ggui("blueprint", "publish", cwd=folder)
    logged = len(sigstore.rekor.leaves)
    assert "same content" in ggui("blueprint", "publish", cwd=folder).out
    edit_json(folder / "ggui.blueprint.json", version="0.0.2")
    ggui("blueprint", "publish", "--dry-run", cwd=folder)
    edit_json(folder / "ggui.blueprint.json", fixtureProps={})
    assert "does not pass the gate" in ggui.fails("blueprint", "publish", cwd=folder)
    edit_json(folder / "ggui.blueprint.json", fixtureProps={"title": "t"}, visibility="private")
    assert "log is public" in ggui.fails("blueprint", "publish", "--sign", "sigstore", cwd=folder)
    ggui("blueprint", "publish", cwd=folder)
    assert len(sigstore.rekor.leaves) == logged


def test_errors_never_print_a_token(ggui, author, sigstore):
    folder = ggui.create("blueprint", f"{author.scope}/thing")
    for token, cause in [
        (sigstore.token(author.email, refuse=True), "will not certify [token]"),
        (sigstore.token(author.email, exp=1), "expired"),
        ("not-a-token-at-all", "malformed"),
    ]:
        error = ggui.fails("blueprint", "publish", "--identity-token", token, cwd=folder)
        assert cause in error and token not in error


def test_with_no_token_a_key_signs_unless_sigstore_is_asked_for(ggui, author):
    folder = ggui.create("blueprint", f"{author.scope}/thing")
    assert "--identity-token" in ggui.fails(
        "blueprint", "publish", "--sign", "sigstore", cwd=folder
    )
    assert "signed with your key, not sigstore" in ggui("blueprint", "publish", cwd=folder).err


@pytest.mark.parametrize("ci", ["github", "gitlab"])
def test_a_ci_jobs_own_identity_is_used(ggui, author, sigstore, new_server, ci):
    token = sigstore.token(author.email)
    runner = new_server(lambda request: Reply({"value": token}))
    job = {
        "github": {
            "GITHUB_ACTIONS": "true",
            "ACTIONS_ID_TOKEN_REQUEST_URL": f"{runner.url}/token",
            "ACTIONS_ID_TOKEN_REQUEST_TOKEN": "runner",
        },
        "gitlab": {"GITLAB_CI": "true", "SIGSTORE_ID_TOKEN": token},
    }[ci]
    ggui("blueprint", "publish", cwd=ggui.create("blueprint", f"{author.scope}/thing"), **job)
    assert signer_of(author)["identity"] == author.email


def test_on_a_terminal_the_user_signs_in(ggui, author, cleanup):
    folder = ggui.create("blueprint", f"{author.scope}/thing")
    keyboard, terminal = pty.openpty()
    cleanup(os.close, keyboard)
    cleanup(os.close, terminal)
    os.write(keyboard, f"{author.email}\n".encode())
    command = [BIN / "ggui", "blueprint", "publish", "--sign", "sigstore"]
    streams = {"stdin": terminal, "stderr": terminal, "stdout": subprocess.PIPE}
    subprocess.run(command, cwd=folder, env=ggui.environment, check=True, timeout=60, **streams)
    assert b"Go to the following link" in os.read(keyboard, 65536)
    assert signer_of(author)["identity"] == author.email
