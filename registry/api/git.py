"""A marketplace as its clients fetch it: over git's smart HTTP, or as one JSON file."""

import gzip
import io
import re
import tempfile
import zlib
from typing import Any

from django.http import HttpResponse
from django.http.response import HttpResponseBase
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.models import User
from accounts.permissions import Caller
from accounts.tokens import authenticate_header
from conformance.errors import Code, Refusal
from conformance.limits import MIB
from conformance.system.git import GitError, plain_environment, run_git
from registry.api.authentication import BearerAuthentication
from registry.api.base import Endpoint
from registry.api.marks import with_file
from registry.api.schema import described
from registry.marketplaces.finding import find_marketplace, is_public_marketplace
from registry.marketplaces.repository import current_repository, pinned_claude_manifest
from registry.models import Marketplace

LONGEST_REQUEST = 10 * MIB
_UPLOAD_PACK = (
    *("-c", "uploadpack.allowFilter=true", "-c", "uploadpack.allowReachableSHA1InWant=true"),
    *("upload-pack", "--strict", "--stateless-rpc"),
)


class TokenAsPassword(BearerAuthentication):
    """git's credential helpers speak only Basic."""

    def authenticate(self, request: Request) -> tuple[User, Caller] | None:
        if not (header := request.headers.get("Authorization")):
            return None
        caller = authenticate_header(header, or_basic=True)
        return caller.account, caller


class MarketplaceEndpoint(Endpoint):
    authentication_classes = [TokenAsPassword]

    def marketplace(self, name: str) -> Marketplace:
        if self.caller.user is None and not is_public_marketplace(name):
            message = "there is no such marketplace, or it is private; give a token as the password"
            raise Refusal(Code.UNAUTHORIZED, message)
        return find_marketplace(self.caller, name)

    def add_headers(self, response: HttpResponseBase) -> None:
        super().add_headers(response)
        if response.status_code == 401:
            response["WWW-Authenticate"] = 'Basic realm="ggui-registry"'

    def git_environment(self) -> dict[str, str]:
        protocol = self.request.headers.get("Git-Protocol", "")
        return plain_environment() | {
            "GIT_PROTOCOL": protocol if re.fullmatch(r"[\w=:.-]+", protocol) else ""
        }


class RefsView(MarketplaceEndpoint):
    @described("gitRefs", "git's first request: `?service=git-upload-pack`", {200: bytes})
    def get(self, request: Request, name: str) -> HttpResponse:
        marketplace = self.marketplace(name)
        if request.query_params.get("service") != "git-upload-pack":
            raise Refusal(
                Code.FORBIDDEN, "this repository is read-only, and speaks only smart HTTP"
            )
        folder, environment = current_repository(marketplace).folder, self.git_environment()
        refs = run_git(folder, *_UPLOAD_PACK, "--advertise-refs", ".", environment=environment)
        preamble = (
            b""
            if "version=2" in environment["GIT_PROTOCOL"]
            else b"001e# service=git-upload-pack\n0000"
        )
        return HttpResponse(preamble + refs, "application/x-git-upload-pack-advertisement")


class PackView(MarketplaceEndpoint):
    @described("gitPack", "git's second request", {200: bytes}, request=None)
    def post(self, request: Request, name: str) -> HttpResponse:
        folder, wants = current_repository(self.marketplace(name)).folder, _inflated(request)
        pack = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115  # closed once it is sent
        try:
            run_git(
                folder,
                *_UPLOAD_PACK,
                ".",
                stdin=wants,
                stdout=pack,
                environment=self.git_environment(),
            )
        except GitError as error:
            if not pack.tell():  # else git has told the client itself
                pack.close()
                raise Refusal(Code.INVALID_REQUEST, f"git refused the request: {error}") from None
        return with_file(HttpResponse(content_type="application/x-git-upload-pack-result"), pack)


class ManifestView(MarketplaceEndpoint):
    @described(
        "marketplaceJson",
        "Claude Code's manifest, with sources pinned by commit",
        {200: dict[str, Any]},
    )
    def get(self, request: Request, name: str) -> Response:
        return Response(pinned_claude_manifest(self.marketplace(name)))


def _inflated(request: Request) -> bytes:
    if "gzip" not in request.headers.get("Content-Encoding", ""):
        return request.body
    try:
        body = gzip.GzipFile(fileobj=io.BytesIO(request.body)).read(LONGEST_REQUEST + 1)
    except (OSError, EOFError, zlib.error):
        raise Refusal(Code.INVALID_REQUEST, "the body is not valid gzip") from None
    if len(body) > LONGEST_REQUEST:
        raise Refusal(Code.REQUEST_TOO_LARGE, "the body is too large once it is unpacked")
    return body
