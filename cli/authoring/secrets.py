"""Stops a publish that holds a credential, and says where it is in the author's own files."""

from cli.building.draft import Draft
from cli.errors import Failure
from conformance.gate.secrets import published_files, secret_findings
from conformance.secrets.finding import Secret, is_private_file, secrets_in, traced


def require_no_secrets(draft: Draft) -> list[str]:
    """Returns the published files in which the registry must be asked to allow a secret."""
    files = published_files(draft.manifest, draft.manifest_json, draft.files)
    published_secrets = list(secrets_in(files))
    originals = draft.originals() if published_secrets else {}
    allowed = draft.allowed_secrets | {f"/{path}" for path in draft.allowed_secrets}
    refused: list[Secret] = []
    original_paths = []
    for published in published_secrets:
        original = traced(published, originals)
        original_paths.append(original.path)
        if published.path not in allowed and original.path not in allowed:
            refused.append(original)
    if refused:
        findings = secret_findings(dict.fromkeys(refused), draft.secrets_under)
        lines = [f"{finding.message} ({finding.code})" for finding in findings]
        raise Failure(f"{draft.reference} does not pass the gate:", *lines)
    private_files = {path for path in files if is_private_file(path)}
    overridden = sorted({secret.path for secret in published_secrets} | private_files)
    used = {path.lstrip("/") for path in overridden + original_paths}
    draft.notes += [f"{path} is published, by --allow-secret" for path in overridden]
    draft.notes += [
        f"--allow-secret {path} names no file that needs it"
        for path in sorted(draft.allowed_secrets)
        if path.lstrip("/") not in used
    ]
    return overridden
