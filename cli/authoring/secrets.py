"""Stops a publish that holds a credential, in the terms of its author's own files."""

from cli.building.draft import Draft
from cli.errors import Failure
from conformance.gate.secrets import published_files, secret_findings
from conformance.secrets.finding import is_private_file, secrets_in, traced


def require_no_secrets(draft: Draft) -> list[str]:
    """Gives the published files that the registry must be told to allow one in."""
    files = published_files(draft.manifest, draft.manifest_json, draft.files)
    found = list(secrets_in(files))
    originals = draft.originals() if found else {}
    places = [(each, traced(each, originals)) for each in found]
    allowed = draft.allowed_secrets | {f"/{path}" for path in draft.allowed_secrets}
    if stopped := [b for a, b in places if not {a.path, b.path} & allowed]:
        findings = secret_findings(dict.fromkeys(stopped), draft.secrets_under)
        lines = (f"{each.message} ({each.code})" for each in findings)
        raise Failure(f"{draft.reference} does not pass the gate:", *lines)
    overridden = sorted({each.path for each in found} | set(filter(is_private_file, files)))
    used = {path.lstrip("/") for path in (*overridden, *(b.path for _, b in places))}
    draft.notes += [f"{path} is published, by --allow-secret" for path in overridden]
    draft.notes += [
        f"--allow-secret {path} names no file that needs it"
        for path in sorted(draft.allowed_secrets)
        if path.lstrip("/") not in used
    ]
    return overridden
