import re
from typing import Any, NotRequired, TypedDict
from uuid import UUID

from django.conf import settings
from django.http import HttpResponse
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.permissions import Caller
from conformance import filenames
from conformance.digests import from_base64
from conformance.errors import Code, GateCode, Refusal
from conformance.gate.report import Report
from conformance.gate.sizes import require_depth
from conformance.kinds import parse_manifest
from conformance.limits import ARCHIVE_BYTES, PUBLISH_BODY_BYTES
from conformance.shapes.validation import Invalid
from conformance.signing.envelope import ED25519, SIGSTORE, Signer
from registry.api.base import Input, LoginEndpoint, Text
from registry.api.errors import error_response
from registry.api.policies import RoutePolicy
from registry.api.schema import described
from registry.api.verdicts import (
    FindingBody,
    Published,
    SubmissionState,
    held_for_verdict,
    own_submission,
    submission_state,
)
from registry.publishing.intake import admit_dry_run, require_publishable, submit, submit_dry_run
from registry.publishing.large_uploads import store_upload, uploaded_blob
from registry.publishing.upload import Upload

FILE_FIELDS = {
    "bundle": filenames.BUNDLE,
    "style": filenames.STYLE,
    "types": filenames.TYPES,
    "readme": filenames.README,
    "archive": filenames.ARCHIVE,
}

_TAKES_A_VERSION = RoutePolicy(body_limit=PUBLISH_BODY_BYTES, too_large_code=Code.BUNDLE_TOO_LARGE)


class FileContent(serializers.CharField):
    """A file sent as a string. DRF's validators would refuse a NUL, and are slow on megabytes."""

    def __init__(self, *, base64: bool = False, must_be_text: bool = False) -> None:
        super().__init__(required=False, help_text="Base64." if base64 else "Plain text.")
        self.base64, self.must_be_text = base64, must_be_text

    def run_validation(self, data: Any = serializers.empty) -> Any:
        self.validate_empty_values(data)
        if not isinstance(data, str):
            self.fail("invalid")
        try:
            content = from_base64(data) if self.base64 else data.encode(errors="surrogatepass")
            if self.must_be_text:
                content.decode()
        except UnicodeDecodeError:
            raise serializers.ValidationError("It is not UTF-8 text.") from None
        except ValueError:
            raise serializers.ValidationError("It is not valid base64.") from None
        return content


class Document(serializers.JSONField):
    """JSON that the `conformance` package judges, so that each fault gets its own code."""

    def __init__(self) -> None:
        super().__init__(required=False, allow_null=True)

    def to_internal_value(self, data: Any) -> Any:
        return data


class CheckRequest(Input):
    manifest = Document()
    bundle = FileContent()
    archive = FileContent(base64=True)
    archiveReceipt = Text(required=False, help_text="From /v1/uploads, in place of `archive`.")
    style = FileContent(base64=True, must_be_text=True)  # type: ignore[assignment]
    allowSecrets = serializers.ListField(
        child=Text(max_length=1000, trim_whitespace=False),
        max_length=1000,
        default=list,
        help_text="Paths that may hold one.",
    )


class IntendedSigner(Input):
    algorithm = serializers.ChoiceField([ED25519, SIGSTORE])
    identity = Text(max_length=1000, help_text="A key's id, or a certificate's subject.")
    issuer = Text(max_length=1000, default="")


class RehearsalRequest(CheckRequest):
    asPublish = serializers.BooleanField(
        default=False, help_text="Also refuse a scope, version or signer as /publish would."
    )
    signer = IntendedSigner(required=False)


class PublishRequest(CheckRequest):
    bundle = FileContent(base64=True)
    bundleSha384 = Document()
    signature = Document()
    manifestSignature = Document()
    readme = FileContent(must_be_text=True)
    types = FileContent(must_be_text=True)


class CheckReport(TypedDict):
    ok: bool
    errors: list[FindingBody]
    issues: list[FindingBody]
    warnings: NotRequired[list[FindingBody]]


class Receipt(TypedDict):
    receipt: str


def _upload(caller: Caller, fields: dict[str, Any]) -> Upload:
    require_depth(fields.get("manifest"))
    files = {name: fields[field] for field, name in FILE_FIELDS.items() if fields.get(field)}
    upload = Upload(
        fields.get("manifest"),
        files,
        fields.get("signature"),
        fields.get("manifestSignature"),
        allowed_secrets=fields["allowSecrets"],
    )
    if receipt := fields.get("archiveReceipt"):
        upload.stored[filenames.ARCHIVE] = uploaded_blob(caller, receipt)
    return upload


class UploadsView(LoginEndpoint):
    policy = RoutePolicy(body_limit=ARCHIVE_BYTES, too_large_code=Code.BUNDLE_TOO_LARGE)

    @described(
        "upload", "Store a large archive, sent as the whole body", {201: Receipt}, request=None
    )
    def post(self, request: Request) -> Response:
        return Response(Receipt(receipt=store_upload(self.caller, request.META["wsgi.input"])), 201)


class PublishView(LoginEndpoint):
    policy = _TAKES_A_VERSION
    bad_input_code = Code.MANIFEST_INVALID

    @described(
        "publish",
        "Publish a version. Waits for the verdict unless `Prefer: respond-async` is sent",
        {201: Published, 202: SubmissionState},
        request=PublishRequest,
    )
    def post(self, request: Request) -> HttpResponse:
        fields = PublishRequest.read(request.data)
        submission = submit(self.caller, _upload(self.caller, fields), fields.get("bundleSha384"))
        location = f"{settings.GGUI_PUBLIC_URL}/submissions/{submission.pk}"
        response = Response(submission_state(submission), 202, headers={"Location": location})
        if re.search(r"\brespond-async\b", request.headers.get("Prefer", ""), re.IGNORECASE):
            response["Preference-Applied"] = "respond-async"
            return response
        return held_for_verdict(response, submission.pk)


class CheckView(LoginEndpoint):
    policy = _TAKES_A_VERSION

    @described(
        "check", "Run the gate, publishing nothing", {200: CheckReport}, request=RehearsalRequest
    )
    def post(self, request: Request) -> HttpResponse:
        admit_dry_run(self.caller)
        fields = RehearsalRequest.read(request.data)
        upload = _upload(self.caller, fields)
        try:
            parse_manifest(upload.manifest_json)
        except Invalid as error:
            return Response(Report.of_invalid_manifest(error).as_json())
        if stray := [name for name in upload.files if not upload.kind.takes(name)]:
            problem = f"a {upload.kind.name} has no {stray[0]}"
            return Response(Report.failed(GateCode.MANIFEST_INVALID, problem).as_json())
        if fields["asPublish"]:
            signer = Signer(public_key="", **fields["signer"]) if "signer" in fields else None
            require_publishable(self.caller, upload, signer)
        submission = submit_dry_run(self.caller, upload)
        on_timeout = error_response(Refusal(Code.UNAVAILABLE, "no worker ran the check in time"))
        return held_for_verdict(on_timeout, submission.pk)


class SubmissionView(LoginEndpoint):
    policy = RoutePolicy(reports_changes=True)

    @described("readSubmission", "How a publish of yours is getting on", {200: SubmissionState})
    def get(self, request: Request, id: UUID) -> Response:
        return Response(submission_state(own_submission(self.caller, id)))
