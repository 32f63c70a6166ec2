"""The gate, and what passing it leaves to be stored. It is slow, so it runs outside any lock."""

import json
from dataclasses import dataclass, field

from conformance import filenames
from conformance.errors import Code, Refusal
from conformance.gate.folder import OF_THE_CLIENT
from conformance.gate.report import Finding, Report
from conformance.gate.secrets import check_secrets, published_files
from conformance.jsontext import dump_json
from conformance.manifests.blueprint import BlueprintManifest
from conformance.marketplaces.powers.inspection import Inspection
from registry.backends.stemming import skill_text_of
from registry.models import Blob, Meaning
from registry.models.blob import write_blob
from registry.publishing.upload import Upload


@dataclass(frozen=True)
class Checked:
    products: dict[str, Blob] = field(default_factory=dict)
    warnings: list[Finding] = field(default_factory=list)
    meaning: Meaning | None = None
    skill_text: str = ""
    inspection: Inspection | None = None


def judge_new(upload: Upload) -> Report:
    """Secrets come first, since another check's message might quote one."""
    files = published_files(upload.manifest, upload.manifest_json, upload.files)
    secrets = check_secrets(files, upload.allowed_secrets)
    if not secrets.ok:
        return secrets
    del files  # as large as the folder, which the next check unpacks
    report = upload.kind.check(upload.manifest, upload.files)
    report.warnings += secrets.warnings
    return report


def check_upload(upload: Upload, *, is_a_copy: bool = False, is_new: bool = False) -> Checked:
    """Only a new upload is searched for secrets: any that was published elsewhere has leaked."""
    report = judge_new(upload) if is_new else upload.kind.check(upload.manifest, upload.files)
    if is_a_copy:
        report.errors = [error for error in report.errors if error.detail != OF_THE_CLIENT]
    if not report.ok:
        raise Refusal(
            Code.CONFORMANCE_FAILED,
            "; ".join(finding.message for finding in report.errors[:3]),
            conformanceFailureCode=report.errors[0].code.value,
            detail={"errors": [finding.as_json() for finding in report.errors]},
        )
    products = {name: write_blob(data) for name, data in report.products.items()}
    manifest = upload.manifest
    meaning = meaning_of(manifest) if isinstance(manifest, BlueprintManifest) else None
    summary = json.loads(report.products.get(filenames.SUMMARY, b"{}"))
    inspection = report.inspect() if report.inspect else None
    return Checked(products, report.warnings, meaning, skill_text_of(summary), inspection)


def meaning_of(manifest: BlueprintManifest) -> Meaning:
    from registry.search.embedding import embed, to_bytes  # 100 MB that only blueprints need

    props = [
        {
            "name": name,
            "type": prop.schema_.type_name,
            "required": prop.required,
            "description": prop.description or "",
        }
        for name, prop in manifest.contract.props.items()
    ]
    interface = {"props": props, "callbacks": list(manifest.contract.action_spec)}
    return Meaning(vector=to_bytes(embed(manifest.purpose)), interface_text=dump_json(interface))
