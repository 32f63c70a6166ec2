"""How versions and search entries look in answers. An absent field is left out, never null."""

import json
from typing import Any, Literal, NotRequired, TypedDict

from accounts.models import Scope
from accounts.permissions import is_closed
from conformance import filenames
from conformance.canonical import content_digest
from conformance.digests import to_base64
from conformance.timestamps import iso_time
from registry.models import SearchEntry, Version
from registry.models.blob import read_blob
from registry.versions.links import file_url, signature_name, types_of

_IDENTITY = ("kind", "scope", "name", "version", "visibility")


class Verification(TypedDict):
    scopeVerification: Literal["verified", "unverified"]
    verifiedDomain: NotRequired[str]


class WithdrawalFields(TypedDict):
    yankReason: NotRequired[str]
    quarantined: NotRequired[bool]
    deprecated: NotRequired[str]


class VersionRow(WithdrawalFields):
    version: str
    publishedAt: str
    yanked: bool
    kind: str
    visibility: str


class SignerBody(TypedDict):
    """A client that verifies takes these from the signature itself, but for a key's `workflow`."""

    algorithm: str
    identity: str
    issuer: NotRequired[str]
    logIndex: NotRequired[int]
    workflow: NotRequired[str]
    registry: NotRequired[str]  # whose own key it is, if it signed for the publisher


class TrialBody(TypedDict):
    """How a gadget did when the registry loaded it as a host would."""

    outcome: str
    cause: NotRequired[str]


class VersionBody(Verification, WithdrawalFields):
    manifest: dict[str, Any]
    contentDigest: NotRequired[str]
    bundleUrl: NotRequired[str]
    bundleSri: NotRequired[str]
    archiveUrl: NotRequired[str]
    styleUrl: NotRequired[str]
    typesUrl: NotRequired[str]
    typesSri: NotRequired[str]
    trial: NotRequired[TrialBody]
    readmeUrl: NotRequired[str]
    signatureUrl: NotRequired[str]
    mirroredFrom: NotRequired[str]
    membersOnly: NotRequired[bool]
    manifestSignatureUrl: NotRequired[str]
    signer: NotRequired[SignerBody]
    compiledDigest: NotRequired[str]
    compiledBytes: NotRequired[str]
    authorPublicKey: NotRequired[str]
    publishedAt: str
    publishedBy: str


class Binding(TypedDict):
    server: NotRequired[str]
    tool: str


class SearchResult(Verification):
    artifactId: str
    latestVersion: str
    kind: str
    publishedAt: str
    description: NotRequired[str]
    tags: NotRequired[list[str]]
    mcpTools: NotRequired[list[Binding]]
    mcpToolsSource: NotRequired[Literal["declared", "derived"]]


def verification(scope: Scope) -> Verification:
    if scope.verified_domain:
        return {"scopeVerification": "verified", "verifiedDomain": scope.verified_domain}
    return {"scopeVerification": "unverified"}


def withdrawal_fields(version: Version) -> WithdrawalFields:
    fields = WithdrawalFields()
    if withdrawal := version.withdrawal:
        fields["yankReason"] = withdrawal.reason
    if version.is_quarantined:
        fields["quarantined"] = True
    if version.deprecated:
        fields["deprecated"] = version.deprecated
    return fields


def version_row(version: Version) -> VersionRow:
    return {
        "version": version.number,
        "publishedAt": iso_time(version.published_at),
        "yanked": version.withdrawal is not None,
        "kind": version.artifact.kind,
        "visibility": version.visibility,
        **withdrawal_fields(version),
    }


def signer_body(version: Version) -> SignerBody:
    body = SignerBody(algorithm=version.algorithm, identity=version.signer_identity)
    if version.log_index is not None:
        body["issuer"], body["logIndex"] = version.signer_issuer, version.log_index
    if version.is_signed_by_a_registry:
        body["registry"] = version.signer_issuer
    if version.signer_workflow:
        body["workflow"] = version.signer_workflow
    return body


def version_body(version: Version) -> VersionBody:
    body: VersionBody = {
        "manifest": version.manifest,
        "publishedAt": iso_time(version.published_at),
        "publishedBy": version.publisher,
        **verification(version.artifact.scope),
        **withdrawal_fields(version),  # type: ignore[typeddict-item]
    }
    if version.algorithm:
        body["signatureUrl"] = file_url(version, signature_name(version))
        body["signer"] = signer_body(version)
    if version.author_public_key:
        body["authorPublicKey"] = version.author_public_key
    if is_closed():
        body["membersOnly"] = True
    if version.mirrored_from:
        body["mirroredFrom"] = version.mirrored_from
    if version.manifest_signature_text:
        body["manifestSignatureUrl"] = file_url(version, filenames.signature_of(filenames.MANIFEST))
    if filenames.BUNDLE in version.digests:
        body["bundleUrl"] = file_url(version, filenames.BUNDLE)
        body["bundleSri"] = version.bundle_sri
    if filenames.ARCHIVE in version.digests:
        body["archiveUrl"] = file_url(version, filenames.ARCHIVE)
    if filenames.STYLE in version.digests:
        body["styleUrl"] = file_url(version, filenames.STYLE)
    if types := types_of(version):
        body["typesUrl"], body["typesSri"] = types
    if trial := version.tried:
        body["trial"] = TrialBody(outcome=trial.outcome)
        if trial.cause:
            body["trial"]["cause"] = trial.cause
    if filenames.README in version.digests:
        body["readmeUrl"] = file_url(version, filenames.README)
    if body.get("quarantined"):
        body["manifest"] = {key: version.manifest[key] for key in _IDENTITY}
        body["contentDigest"] = content_digest(version.manifest)  # so no import brings it back
    elif digest := version.digests.get(filenames.COMPILED):
        body["compiledDigest"] = digest
        body["compiledBytes"] = to_base64(read_blob(digest))
    return body


def search_result(entry: SearchEntry) -> SearchResult:
    summary: SearchResult = json.loads(entry.summary_text)
    return {
        "artifactId": entry.full_name,
        "kind": entry.kind,
        "publishedAt": iso_time(entry.published_at),
        **verification(entry.scope),
    } | summary  # type: ignore[return-value]
