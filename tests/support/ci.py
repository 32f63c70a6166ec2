"""A GitHub Actions job, as far as the command can tell."""

from urllib.parse import parse_qs, urlsplit

from tests.support.author import answer
from tests.support.web import Reply

WORKFLOW = "acme/widgets/.github/workflows/release.yml@refs/tags/v1"
GITHUB_JOB = {"repository": "acme/widgets", "repository_owner_id": "42", "workflow_ref": WORKFLOW}


def trust(author, provider="github", repository="Acme/widgets", workflow="release.yml", **more):
    answer(author.http.post("/v1/scopes", json={"scope": author.scope}), 201)
    body = {"provider": provider, "repository": repository, "workflow": workflow, **more}
    return answer(author.http.post(f"/v1/scopes/{author.scope}/publishers", json=body), 201)


def make_it_a_job(shell, url, issuer, new_server, **claims):
    claims = GITHUB_JOB | claims
    subject = f"https://github.example/{claims.get('job_workflow_ref', claims['workflow_ref'])}"

    def runner(request):
        [audience] = parse_qs(urlsplit(request.path).query)["audience"]
        return Reply({"value": issuer.token("github", audience, sub=subject, **claims)})

    shell.environment |= {
        "GGUI_REGISTRY": url,
        "GITHUB_ACTIONS": "true",
        "ACTIONS_ID_TOKEN_REQUEST_URL": new_server(runner).url,
        "ACTIONS_ID_TOKEN_REQUEST_TOKEN": "runner",
    }
    return shell
