import re
import shutil
import time

import jwt
import pytest

from tests.support.author import answer, http_client
from tests.support.ci import GITHUB_JOB, WORKFLOW, trust
from tests.support.issuer import new_key
from tests.support.programs import ROOT
from tests.support.repositories import claude_marketplace, commit, plugin, write
from tests.support.shell import edit_json

GITLAB_JOB = {
    "project_path": "acme/ui/widgets",
    "namespace_id": "42",
    "ref_protected": "true",
    "ci_config_ref_uri": "gitlab.example/acme/ui/widgets//.gitlab-ci.yml@refs/heads/main",
}


@pytest.fixture
def exchange(anonymous, author, issuer):
    def send(token=None, scope=author.scope, **claims):
        token = token or issuer.token("github", author.url, **GITHUB_JOB | claims)
        return anonymous.post("/v1/auth/exchange", json={"token": token, "scope": scope})

    return send


@pytest.fixture
def job(new_job, author):
    trust(author)
    return new_job(author.url)


def test_the_manuals_job_keeps_a_marketplace_in_step(job, author):
    step = re.search(r"run: ggui (.*)", (ROOT / "docs/importing.md").read_text())[1]
    arguments = step.replace("@acme", author.scope).replace("team", author.tag).split()
    entries = [{"name": name, "source": f"./{name}"} for name in ("kept", "gone")]
    files = plugin("kept", "kept", version="1.0.0") | plugin("gone", "gone")
    commit(job.app, files | claude_marketplace("theirs", *entries))
    job(*arguments)
    commit(job.app, {"kept/commands/go.md": "Changed."} | claude_marketplace("theirs", entries[0]))
    assert "1 published, 1 removed" in job(*arguments).err
    assert "1 unchanged" in job(*arguments).err
    [entry] = answer(author.http.get(f"/v1/marketplaces/{author.tag}"))["entries"]
    assert entry["version"].startswith("1.0.1-")


def test_a_github_job_publishes_and_signs_with_no_secret(job, author):
    job("gadget", "publish", cwd=job.create("gadget", f"{author.scope}/map"))
    read = answer(author.http.get(author.route("map", "0.0.1")))
    assert (read["publishedBy"], read["signer"]["identity"][-len(WORKFLOW) :]) == (
        author.name,
        WORKFLOW,
    )


def test_a_gitlab_job_publishes_twice_with_its_one_token(new_shell, author, issuer):
    trust(author, "gitlab", "acme/ui/widgets", ".gitlab-ci.yml")
    job = new_shell()
    job.environment |= {"GGUI_REGISTRY": author.url, "GITLAB_CI": "true"}
    folder = job.create("blueprint", f"{author.scope}/card", "--visibility", "private")
    for_another = issuer.token("gitlab", "https://other.example", **GITLAB_JOB)
    assert "whose aud is" in job.fails(
        "blueprint", "publish", cwd=folder, GGUI_ID_TOKEN=for_another
    )
    token = issuer.token("gitlab", author.url, **GITLAB_JOB)
    for version in ("1.0.0", "1.0.1"):
        edit_json(folder / "ggui.blueprint.json", version=version)
        assert "Published" in job("blueprint", "publish", cwd=folder, GGUI_ID_TOKEN=token).out
    author.publish(author.folder(visibility="private"))
    folder = write(job.home, plugin("review", "review", version="1.1.0")) / "review"
    publish = ("plugin", "publish", folder, "--scope", author.scope)
    shutil.rmtree(job.home / ".ggui/ci")  # as in another step's container, or ten minutes later
    assert "(private)" in job(*publish, GGUI_ID_TOKEN=token).out


def test_a_gitlab_token_needs_a_protected_ref_and_comes_from_one_place(
    ggui, author, issuer, exchange, settings
):
    trust(author, "gitlab", "acme/ui/widgets", ".gitlab-ci.yml")
    token = issuer.token("gitlab", author.url, **GITLAB_JOB | {"ref_protected": "false"})
    assert "--allow-unprotected" in answer(exchange(token), 403, "scope_forbidden")["message"]
    publisher = (author.scope, "gitlab", "acme/ui/widgets", ".gitlab-ci.yml")
    for flags in (["--allow-unprotected"], []):  # adding it again does not undo that
        ggui("scope", "publisher", "add", *publisher, *flags)
        answer(exchange(token), 201)
    settings.GGUI_PROXY_COUNT = 1
    elsewhere = http_client(author.url).post(
        "/v1/auth/exchange",
        json={"token": token, "scope": author.scope},
        headers={"X-Forwarded-For": "192.0.2.1"},
    )
    answer(elsewhere, 401, "unauthorized")


def test_a_shared_workflow_signs_at_any_release(author, sigstore, settings):
    shared = "https://github.example/acme/shared/.github/workflows/publish.yml"

    def send(version, ref, caller=WORKFLOW):
        sign = sigstore.signer(
            f"{shared}@refs/{ref}", workflow_ref=caller, iss=settings.GGUI_CI_ISSUERS["github"]
        )
        return author.send(author.signed_by(sign, author.gadget(version=version)))

    trust(author)
    answer(send("1.0.0", "tags/v1"), 201)
    answer(send("1.1.0", "tags/v1", f"not-{WORKFLOW}"), 403, "identity_mismatch")
    author.http.post(f"/v1/scopes/{author.scope}/signers", json={"identity": shared})
    answer(send("1.1.0", "tags/v2"), 201)
    answer(send("1.2.0", "heads/main"), 201)
    answer(send("1.3.0", "pull/7/merge"), 403, "identity_mismatch")


def test_a_token_that_does_not_verify_is_refused(author, issuer, exchange):
    trust(author)
    good = issuer.token("github", author.url, **GITHUB_JOB)
    unsigned = jwt.encode(
        jwt.decode(good, options={"verify_signature": False}), None, "none", {"kid": "first"}
    )
    answer(exchange(good), 201)
    for response, cause in [
        (exchange(good), "used already"),
        (exchange(unsigned), "alg"),
        (exchange(key=new_key()), "Signature verification failed"),
        (exchange(kid="other"), "not one of its issuer's"),
        (exchange(iss=f"{issuer.url}/other"), "issuer is not one"),
        (exchange(aud="sigstore"), "audience"),
        (exchange(exp=int(time.time()) - 120), "expired"),
        (exchange(jti=None), "jti"),
    ]:
        assert cause in answer(response, 401, "unauthorized")["message"]
    assert not any(request.path.startswith("/other") for request in issuer.requests)


def test_only_that_job_of_that_owner_is_trusted(author, exchange):
    trust(author, environment="release")
    answer(exchange(environment="release"), 201)
    for claims in [
        {"repository_owner_id": "666"},
        {"repository": "acme/widgets2"},
        {"workflow_ref": WORKFLOW.replace("release.yml", "test.yml")},
        {"workflow_ref": WORKFLOW.replace("release.yml", "release.yml@x.yml")},
        {"environment": "staging"},
        {"event_name": "pull_request_target"},
        {"event_name": "workflow_run"},
        {"scope": "@anthropic"},
    ]:
        answer(exchange(**{"environment": "release"} | claims), 403, "scope_forbidden")


def test_its_token_is_limited_and_ends_with_the_trust(author, stranger, exchange):
    publisher = trust(author)
    made = answer(exchange(), 201)
    assert (made["access"], made["scopes"], "expiresAt" in made) == (
        "publish",
        [author.scope],
        True,
    )
    answer(author.http.delete(f"/v1/scopes/{author.scope}/publishers/{publisher['id']}"))
    answer(http_client(author.url, made["token"]).get("/v1/me"), 401, "unauthorized")
    trust(author)
    author.add_member(stranger, "owner")
    answer(stranger.http.delete(f"/v1/scopes/{author.scope}/members/{author.name}"))
    assert "no longer owns" in answer(exchange(), 403, "scope_forbidden")["message"]


def test_suspending_someone_names_the_publishers_that_end_with_them(registry, author, exchange):
    trust(author)
    said = registry.manage("suspend", author.name, "--reason", "Left").stdout
    assert f"release.yml can publish to {author.scope} once an owner adds it again" in said
    answer(exchange(), 403, "scope_forbidden")


def test_a_jobs_key_signs_for_that_workflow_alone(author, exchange):
    trust(author)
    own, author.http = author.http, http_client(author.url, answer(exchange(), 201)["token"])
    author.publish(author.gadget())
    assert answer(own.get("/author-keys"))["keys"] == []
    by_that_key = author.gadget(version="2.0.0")
    answer(own.post("/publish", json=by_that_key), 403, "unknown_key")
    answer(own.post("/author-keys", json={"publicKeyBase64": author.public_key}))
    answer(own.post("/publish", json=by_that_key), 201)


def release(job, author, version, visibility):
    job("blueprint", "create", f"{author.scope}/card@{version}", "--visibility", visibility)
    job("blueprint", "publish", "card")


@pytest.mark.parametrize("visibility", ["private", "public"])
def test_a_routine_release_needs_no_consent_and_any_other_signer_does(
    new_job, ggui, author, visibility
):
    trust(author), trust(author, workflow="other.yml")
    name = f"{author.scope}/card"
    for version in ("1.0.0", "1.1.0"):
        release(
            new_job(author.url, workflow_ref=f"{WORKFLOW}.{version}"), author, version, visibility
        )
        assert "release.yml" in ggui("install", f"{name}@{version}").out
    assert ggui.lock["lockfileVersion"] == {"private": 2, "public": 1}[visibility]
    ggui("install", "--frozen")
    other = WORKFLOW.replace("release", "other")
    release(new_job(author.url, workflow_ref=other), author, "1.2.0", visibility)
    author.publish(author.blueprint("card", "1.3.0", visibility=visibility))
    unmerged = {
        "workflow_ref": WORKFLOW.replace("tags/v1", "pull/7/merge"),
        "event_name": "pull_request",
    }
    release(new_job(author.url, **unmerged), author, "1.4.0", visibility)
    for version in ("1.2.0", "1.3.0", "1.4.0"):
        assert "--accept-new-signer" in ggui.fails("install", f"{name}@{version}")


def test_a_pull_request_or_another_caller_of_a_shared_workflow_is_a_new_signer(
    ggui, author, sigstore
):
    shared = "https://github.example/acme/shared/.github/workflows/publish.yml@refs/"

    def publish(version, ref, caller):
        answer(
            author.http.post(f"/v1/scopes/{author.scope}/signers", json={"identity": shared + ref}),
            201,
        )
        sign = sigstore.signer(shared + ref, workflow_ref=caller)
        author.publish(author.signed_by(sign, author.gadget(version=version)))
        return ("install", f"{author.scope}/timer@{version}")

    trust(author)
    ggui(*publish("1.0.0", "tags/v1", WORKFLOW))
    ggui(*publish("1.1.0", "tags/v2", f"{WORKFLOW}.1"))
    for version, ref, caller in (
        ("1.2.0", "pull/7/merge", WORKFLOW),
        ("1.3.0", "tags/v2", f"not-{WORKFLOW}"),
    ):
        assert "--accept-new-signer" in ggui.fails(*publish(version, ref, caller))


def test_a_registry_cannot_turn_a_pinned_key_into_a_workflow(ggui, author, proxy):
    def claim_a_workflow(request, reply):
        if isinstance(reply.body, dict) and "signer" in reply.body:
            reply.body["signer"]["workflow"] = "acme/widgets"
        return reply

    def install(version, run=ggui):
        author.publish(author.gadget(version=version))
        return run("install", f"{author.scope}/timer@{version}", "--registry", proxy.url)

    install("1.0.0")
    proxy.alter = claim_a_workflow
    ggui("install", "--frozen")
    install("1.1.0")
    author.change_key()
    assert "--accept-new-signer" in install("1.2.0", ggui.fails)
