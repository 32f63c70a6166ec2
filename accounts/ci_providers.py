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
        "repository",
        "repository_owner_id",
        "workflow_ref",
        "/.github/workflows/",
        r"[\w.-]+\.ya?ml",
        "release.yml",
    ),
    Provider.GITLAB: Dialect(
        "project_path",
        "namespace_id",
        "ci_config_ref_uri",
        "//",
        r"\w[\w./-]*\.ya?ml|\.[\w./-]+\.ya?ml",
        ".gitlab-ci.yml",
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
    """Then it runs code that no one has merged."""
    cause = str(claims.get("event_name") or claims.get("pipeline_source"))
    return "pull_request" in cause or "merge_request" in cause


def is_its_signature(publisher: TrustedPublisher, signer: Signer) -> bool:
    """Fulcio names a job by its workflow's URL, and that of the one that called it."""
    started = f"{signer.workflow}@refs/any" if signer.workflow else signer.identity
    references = (re.sub(r"\Ahttps?://[^/]+/", "", each) for each in (signer.identity, started))
    return signer.issuer == issuer_of(publisher.provider) and any(
        _names_workflow(publisher, each) for each in references
    )


def _names_workflow(publisher: TrustedPublisher, reference: str) -> bool:
    file = DIALECTS[publisher.provider].workflow_folder + publisher.workflow
    pattern = (
        rf"(?i:{re.escape(publisher.repository)}){re.escape(file)}@(refs/.+|[0-9a-f]{{40,64}})"
    )
    return re.fullmatch(pattern, reference, re.ASCII) is not None
