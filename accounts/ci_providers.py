"""What each CI provider's tokens and certificates say about a job."""

import re
from dataclasses import dataclass

from django.conf import settings

from accounts.models import Provider, TrustedPublisher
from conformance.jsontext import JsonObject
from conformance.signing.envelope import Signer


@dataclass(frozen=True)
class Dialect:
    repository_claim: str
    owner_id_claim: str
    workflow_claim: str
    workflow_folder: str  # what stands between the repository and the workflow in a reference
    workflow_pattern: str
    workflow_example: str


DIALECTS: dict[str, Dialect] = {
    Provider.GITHUB: Dialect(
        repository_claim="repository",
        owner_id_claim="repository_owner_id",
        workflow_claim="workflow_ref",
        workflow_folder="/.github/workflows/",
        workflow_pattern=r"[\w.-]+\.ya?ml",
        workflow_example="release.yml",
    ),
    Provider.GITLAB: Dialect(
        repository_claim="project_path",
        owner_id_claim="namespace_id",
        workflow_claim="ci_config_ref_uri",
        workflow_folder="//",
        workflow_pattern=r"\w[\w./-]*\.ya?ml|\.[\w./-]+\.ya?ml",
        workflow_example=".gitlab-ci.yml",
    ),
}


def issuer_of(provider: str) -> str:
    return str(settings.GGUI_CI_ISSUERS[provider])


def lasting_name(publisher: TrustedPublisher) -> str:
    """Lock files hold it, so its form never changes."""
    file = DIALECTS[publisher.provider].workflow_folder + publisher.workflow
    origin = f"owner {publisher.owner_id}, via {issuer_of(publisher.provider)}"
    return f"{publisher.repository.lower()}{file} ({origin})"


def is_its_job(publisher: TrustedPublisher, claims: JsonObject) -> bool:
    dialect = DIALECTS[publisher.provider]
    reference = str(claims.get(dialect.workflow_claim))
    if publisher.provider == Provider.GITLAB:
        reference = reference.partition("/")[2]  # it starts with the host
    return (
        str(claims.get(dialect.repository_claim)).lower() == publisher.repository.lower()
        and _names_workflow(publisher, reference)
        and publisher.environment.lower() in ("", str(claims.get("environment", "")).lower())
        # Those triggers lend the repository's identity to a stranger's pull request.
        and claims.get("event_name") not in ("pull_request_target", "workflow_run")
    )


def is_a_pull_request(claims: JsonObject) -> bool:
    """A pull request's job runs code that no one has merged."""
    trigger = str(claims.get("event_name") or claims.get("pipeline_source"))
    return "pull_request" in trigger or "merge_request" in trigger


def is_its_signature(publisher: TrustedPublisher, signer: Signer) -> bool:
    """Fulcio names a job by two URLs: its workflow's, and that of the workflow that called it."""
    if signer.issuer != issuer_of(publisher.provider):
        return False
    urls = [signer.identity]
    if signer.workflow:
        urls.append(f"{signer.workflow}@refs/any")
    references = [re.sub(r"\Ahttps?://[^/]+/", "", url) for url in urls]
    return any(_names_workflow(publisher, reference) for reference in references)


def _names_workflow(publisher: TrustedPublisher, reference: str) -> bool:
    file = DIALECTS[publisher.provider].workflow_folder + publisher.workflow
    pattern = (
        rf"(?i:{re.escape(publisher.repository)}){re.escape(file)}@(refs/.+|[0-9a-f]{{40,64}})"
    )
    return re.fullmatch(pattern, reference, re.ASCII) is not None
