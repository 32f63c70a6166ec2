"""How a view tells the server around it what to do with a response."""

from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass
from typing import IO, Any

from django.http import HttpResponse
from django.http.response import HttpResponseBase

from registry.models import Marketplace, Version

Ready = Callable[[Collection[Any]], Collection[Any]]


@dataclass(frozen=True)
class Wait:
    key: Hashable
    ready: Ready  # which of the given keys are ready
    answer: Callable[[], tuple[int, bytes]]  # the status and JSON body to send once ours is
    seconds: float


def hold(response: HttpResponse, wait: Wait) -> HttpResponse:
    """Mark a response as the one to send if the wait runs out."""
    # Django would log a held 503 as an error, though it is seldom sent.
    vars(response).update(wait=wait, _has_been_logged=True)
    return response


def with_file(response: HttpResponse, file: IO[bytes]) -> HttpResponse:
    """Send a file as the body, and close it, without holding a thread for a slow client."""
    response["Content-Length"] = file.seek(0, 2)
    file.seek(0)
    vars(response)["body_file"] = file
    return response


@dataclass(slots=True)
class Sharing:
    """To whom else an answer may be given, and for how long."""

    needs_scope: int | None = None  # else it is for all who are let in
    varies_by_scopes: bool = False  # then it is for those who read the very same scopes
    outlives_publishes: bool = False
    marketplace: int | None = None


def _sharing(response: HttpResponseBase) -> Sharing:
    sharing: Sharing = vars(response).setdefault("sharing", Sharing())
    return sharing


def of_public_version(response: HttpResponseBase) -> None:
    """Mark an answer that is the same for every caller, and that no new version can change."""
    outliving_publishes(response)


def of_version(response: HttpResponseBase, version: Version) -> None:
    outliving_publishes(response)
    _sharing(response).needs_scope = None if version.is_public else version.artifact.scope_id


def of_marketplace(response: HttpResponseBase, marketplace: Marketplace) -> None:
    _sharing(response).marketplace = marketplace.pk
    _sharing(response).needs_scope = marketplace.scope_id if marketplace.is_private else None
    if marketplace.is_behind:
        provisional(response)


def outliving_publishes(response: HttpResponseBase) -> None:
    _sharing(response).outlives_publishes = True


def varying_by_scopes(response: HttpResponseBase) -> None:
    """Unless it has been marked as the same for more callers."""
    vars(response).setdefault("sharing", Sharing(varies_by_scopes=True))


def provisional(response: HttpResponseBase) -> None:
    """Mark an answer that is soon to change with no entry in the journal."""
    vars(response)["is_provisional"] = True


def count_as_download(response: HttpResponseBase, artifact_id: int) -> None:
    vars(response)["download_of"] = artifact_id
