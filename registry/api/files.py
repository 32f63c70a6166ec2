from typing import IO, Any

from django.http import HttpResponse
from drf_spectacular.utils import OpenApiParameter
from rest_framework.request import Request

from accounts.models import Access
from accounts.permissions import Caller, is_closed, require_access
from conformance import filenames
from conformance.digests import sha256_hex
from conformance.errors import Code, Refusal
from conformance.kinds import KINDS
from conformance.limits import BUNDLE_BYTES
from registry.api.base import Endpoint, OpenEndpoint
from registry.api.marks import count_as_download, depending_on, of_version, with_file
from registry.api.policies import Cost, RoutePolicy
from registry.api.schema import described
from registry.journal.news import rights_of
from registry.models import Blob, Version, Visibility
from registry.models.blob import open_blob, read_blob
from registry.moderation.grants import grant_holder
from registry.versions.finding import find_version
from registry.versions.links import signature_name

_GRANT = OpenApiParameter("grant", str)
_ARCHIVE_POLICY = RoutePolicy(cost=Cost.SENDS_A_FOLDER, queues_for_cpu=False)
BLOB_TYPES = {
    filenames.BUNDLE: "text/javascript; charset=utf-8",
    filenames.ARCHIVE: "application/gzip",
    filenames.STYLE: "text/css; charset=utf-8",
    filenames.TYPES: "text/plain; charset=utf-8",
    filenames.README: "text/markdown; charset=utf-8",
}


def serve_file(
    caller: Caller, visibility: Visibility, scope: str, name: str, version: str, file: str
) -> HttpResponse:
    stored = find_version(caller, scope, name, version, visibility)
    if stored.withdrawal and stored.withdrawal.is_quarantine:
        raise Refusal(Code.QUARANTINED, f"{stored} is in quarantine: {stored.withdrawal.reason}")
    content, digest = _content(stored, file)
    headers = {
        "Cache-Control": f"{visibility}, max-age=31536000, immutable",
        "Content-Security-Policy": "sandbox; default-src 'none'",
        "ETag": f'"{digest}"',
    }
    response = HttpResponse(content_type=BLOB_TYPES.get(file, "application/json"), headers=headers)
    if isinstance(content, bytes):
        response.content = content
    else:
        with_file(response, content)
    of_version(response, stored)
    if file == KINDS[stored.artifact.kind].required_upload:
        count_as_download(response, stored.artifact_id)
    return response


def _content(version: Version, file: str) -> tuple[bytes | IO[bytes], str]:
    if file in BLOB_TYPES and (digest := version.digests.get(file)):
        is_large = file == filenames.ARCHIVE and Blob.objects.get(pk=digest).size > BUNDLE_BYTES
        if is_large:
            return open_blob(digest), digest
        return read_blob(digest), digest
    documents = {
        filenames.MANIFEST: version.manifest_text,
        filenames.signature_of(filenames.MANIFEST): version.manifest_signature_text,
        signature_name(version): version.signature_text,
    }
    if content := documents.get(file, "").encode():
        return content, sha256_hex(content)
    raise Refusal(Code.NOT_FOUND, f"{version} has no such file")


class _FileView(Endpoint):
    needs_no_account = True  # a grant can take the place of an account

    def needs_a_token(self, method: str) -> bool:
        return is_closed()

    policy = RoutePolicy(queues_for_cpu=False)

    @classmethod
    def policy_for(cls, address: dict[str, Any]) -> RoutePolicy:
        return _ARCHIVE_POLICY if address["file"] == filenames.ARCHIVE else cls.policy

    def serve(self, visibility: Visibility, file: str, address: dict[str, str]) -> HttpResponse:
        is_guarded = visibility == Visibility.PRIVATE or is_closed()
        if is_guarded and (secret := self.request.query_params.get("grant")):
            holder = grant_holder(secret, *address.values())
            response = serve_file(holder, visibility, file=file, **address)
            response["Access-Control-Allow-Origin"] = "*"
            depending_on(response, *rights_of(holder.account.pk))
            return response
        if is_guarded:
            require_access(self.caller, Access.READ)
        return serve_file(self.caller, visibility, file=file, **address)


class PublicFileView(_FileView, OpenEndpoint):
    @described("readPublicFile", "A file of a public version", {200: bytes}, parameters=[_GRANT])
    def get(self, request: Request, **address: str) -> HttpResponse:
        return self.serve(Visibility.PUBLIC, address.pop("file"), address)


class PrivateFileView(_FileView):
    def needs_a_token(self, method: str) -> bool:
        return True

    @described(
        "readPrivateFile",
        "A file of a private version, for a token or a grant",
        {200: bytes},
        parameters=[_GRANT],
    )
    def get(self, request: Request, file: str, **address: str) -> HttpResponse:
        return self.serve(Visibility.PRIVATE, file, address)
