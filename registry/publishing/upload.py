"""What an author sends, and the checks of it that need neither the database nor a worker."""

import json
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from conformance import limits
from conformance.errors import Code, Refusal
from conformance.gate import sizes
from conformance.gate.report import Report
from conformance.jsontext import JsonObject, dump_json
from conformance.kinds import KINDS, Kind, parse_manifest
from conformance.manifests.common import Manifest
from conformance.shapes.validation import Invalid
from registry.models import Blob, Submission
from registry.models.blob import read_files

SIZE_LIMITS = sizes.FILE_LIMITS


@dataclass
class Upload:
    manifest_json: Any
    files: dict[str, bytes] = field(default_factory=dict)
    signature: Any = None
    manifest_signature: Any = None
    stored: dict[str, Blob] = field(default_factory=dict)  # files that came ahead of it
    allowed_secrets: list[str] = field(default_factory=list)  # paths

    @classmethod
    def of(cls, submission: Submission) -> "Upload":
        files = read_files(submission.files)
        documents = json.loads(submission.documents_text)
        return cls(
            documents["manifest"],
            files,
            documents["signature"],
            documents["manifestSignature"],
            allowed_secrets=documents.get("allowSecrets", []),
        )

    @property
    def documents_text(self) -> str:
        documents: JsonObject = {
            "manifest": self.manifest_json,
            "signature": self.signature,
            "manifestSignature": self.manifest_signature,
            "allowSecrets": self.allowed_secrets,
        }
        return dump_json(documents)

    @cached_property
    def manifest(self) -> Manifest:
        try:
            return parse_manifest(self.manifest_json)
        except Invalid as error:
            detail = {"errors": Report.of_invalid_manifest(error).as_json()["errors"]}
            message = f"the manifest is invalid: {error}"
            raise Refusal(Code.MANIFEST_INVALID, message, detail=detail) from None

    @property
    def kind(self) -> Kind:
        return KINDS[self.manifest.kind]

    @property
    def label(self) -> str:
        return f"{self.manifest.artifact_id}@{self.manifest.version}"

    def require_complete(self) -> None:
        required = self.kind.required_upload
        if required and not self.files.get(required) and required not in self.stored:
            raise Refusal(Code.BUNDLE_REQUIRED, f"a {self.kind.name} must come with its {required}")

    def check_parts(self) -> None:
        """That it holds only what its kind has, and nothing too large."""
        kind = self.kind  # refuses a manifest that is not valid
        for name in self.files | self.stored:
            if not kind.takes(name):
                raise Refusal(Code.MANIFEST_INVALID, f"a {kind.name} has no {name}")
        sizes.require_sizes(self.manifest_json, self.files)
        for signature in (self.signature, self.manifest_signature):
            sizes.require_within(
                limits.SIGNATURE_BYTES, "a signature", dump_json(signature).encode()
            )
