"""A marketplace as its clients fetch it: over git's smart HTTP, or as one JSON file."""

import gzip
import io
import re
import zlib
from dataclasses import replace
from typing import Any

from django.conf import settings
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.database.events import Topic
from accounts.models import User
from accounts.permissions import Caller
from accounts.tokens import authenticate_header
from conformance.errors import Code, Refusal
from conformance.limits import MIB
from conformance.names import is_slug
from conformance.system.git import plain_environment
from registry.api.authentication import BearerAuthentication
from registry.api.base import Endpoint
from registry.api.marks import depending_on, for_everyone, of_marketplace, with_file
from registry.api.policies import Cost, RoutePolicy
from registry.api.schema import described
from registry.marketplaces.finding import find_marketplace, is_public_marketplace
from registry.marketplaces.git_answers import current_answer
from registry.marketplaces.repository import pinned_claude_manifest
from registry.models import Marketplace

LONGEST_REQUEST = 10 * MIB
_LARGEST_IN_MEMORY = 8 * MIB  # a larger pack is streamed from its file, and so is not cached


class TokenAsPassword(BearerAuthentication):
    """git's credential helpers speak only Basic."""

    def authenticate(self, request: Request) -> tuple[User, Caller] | None:
        header = request.headers.get("Authorization")
        if not header:
            return None
        caller = authenticate_header(header, or_basic=True)
        return caller.account, caller


class MarketplaceEndpoint(Endpoint):
    authentication_classes = [TokenAsPassword]
    policy = RoutePolicy(cost=Cost.RUNS_GIT, queues_for_cpu=False, speaks_git=True)
    _marketplace: Marketplace | None = None

    def marketplace(self, name: str) -> Marketplace:
        if self.caller.user is None and not is_public_marketplace(name):
            message = "there is no such marketplace, or it is private; give a token as the password"
            raise Refusal(Code.UNAUTHORIZED, message)
        self._marketplace = find_marketplace(self.caller, name)
        return self._marketplace

    def handle_exception(self, error: Exception) -> Any:
        """After a 401, git erases the password and shows no reason."""
        if isinstance(error, Refusal) and error.body().get("paused"):
            return _plain_text(f"Your access is paused: {error}\n", 403)
        return super().handle_exception(error)

    def add_headers(self, response: HttpResponseBase) -> None:
        super().add_headers(response)
        if self._marketplace:
            of_marketplace(response, self._marketplace)
            if self._names_commits():
                pk = self._marketplace.pk
                depending_on(response, (Topic.HOLDERS, pk), (Topic.HOLDERS_NEWEST, pk))
        if response.status_code == 401:
            response["WWW-Authenticate"] = 'Basic realm="ggui-registry"'
            # git starts each poll with no token, so this answer is worth caching.
            for_everyone(response)
            depending_on(response, (Topic.MARKETPLACE_NAMES, 0))

    def _names_commits(self) -> bool:
        return True

    def git_environment(self) -> dict[str, str]:
        protocol = self.request.headers.get("Git-Protocol", "")
        if not re.fullmatch(r"[\w=:.-]+", protocol):
            protocol = ""
        return plain_environment() | {"GIT_PROTOCOL": protocol}

    @property
    def _protocol(self) -> int:
        asked = re.findall(r"\bversion=([012])\b", self.git_environment()["GIT_PROTOCOL"])
        return max(map(int, asked), default=0)


class RefsView(MarketplaceEndpoint):
    @described("gitRefs", "git's first request: `?service=git-upload-pack`", {200: bytes})
    def get(self, request: Request, name: str) -> HttpResponse:
        try:
            marketplace = self.marketplace(name)
        except Refusal as refusal:
            if refusal.code == Code.NOT_FOUND and _is_git(request):
                return _advice_for_git(self.caller.account, name)
            raise
        if request.query_params.get("service") != "git-upload-pack":
            raise Refusal(
                Code.FORBIDDEN, "this repository is read-only, and speaks only smart HTTP"
            )
        with current_answer(marketplace, self._protocol, None) as refs:
            preamble = b"" if self._protocol == 2 else b"001e# service=git-upload-pack\n0000"
            return HttpResponse(
                preamble + refs.read(), "application/x-git-upload-pack-advertisement"
            )

    def _names_commits(self) -> bool:
        return self._protocol != 2  # protocol 2 advertises only what the server can do


class PackView(MarketplaceEndpoint):
    policy = replace(MarketplaceEndpoint.policy, post_is_a_read=True)

    @described("gitPack", "git's second request", {200: bytes}, request=None)
    def post(self, request: Request, name: str) -> HttpResponse:
        file = current_answer(self.marketplace(name), self._protocol, _inflated(request))
        response = HttpResponse(content_type="application/x-git-upload-pack-result")
        if file.seek(0, io.SEEK_END) > _LARGEST_IN_MEMORY:
            return with_file(response, file)
        with file:
            file.seek(0)
            response.content = file.read()
        return response


class ManifestView(MarketplaceEndpoint):
    @described(
        "marketplaceJson",
        "Claude Code's manifest, with sources pinned by commit",
        {200: dict[str, Any]},
    )
    def get(self, request: Request, name: str) -> Response:
        return Response(pinned_claude_manifest(self.marketplace(name)))


def _is_git(request: Request) -> bool:
    return request.headers.get("User-Agent", "").startswith("git/")


def _advice_for_git(user: User, name: str) -> HttpResponse:
    text = f"There is no such marketplace, or {user} has no role in its scope.\n"
    if is_slug(name):
        text += f"To ask for one, open {settings.GGUI_PUBLIC_URL}/m/{name}\n"
    return _plain_text(text, 404)


def _plain_text(text: str, status: int) -> HttpResponse:
    """git shows its user an error's text only if that is plain."""
    return HttpResponse(text, "text/plain; charset=utf-8", status=status)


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
