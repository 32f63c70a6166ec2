"""How a view tells the server around it what to do with a response."""

import io
from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass
from typing import IO, Any

from django.http import HttpResponse
from django.http.response import HttpResponseBase

from accounts.database.events import Topic
from registry.journal.news import Dependency
from registry.models import Marketplace, Version

Ready = Callable[[Collection[Any]], Collection[Any]]


@dataclass(frozen=True)
class Wait:
    key: Hashable
    ready: Ready  # which of the given keys are ready
    answer: Callable[[], tuple[int, bytes]]  # the status and JSON body to send once ours is
    seconds: float


@dataclass(slots=True)
class Sharing:
    """To whom else an answer may be given."""

    needs_scope: int | None = None  # if None, it is for everyone who may use the registry
    varies_by_scopes: bool = False  # if so, it is only for readers of exactly the same scopes
    outlives_publishes: bool = False  # ignored: `depending_on` says what outdates an answer
    marketplace: int | None = None


@dataclass
class Marks:
    wait: Wait | None = None
    body_file: IO[bytes] | None = None
    download_of: int | None = None  # an artifact
    is_private: bool = False  # the version that is downloaded
    check_in_of: int | None = None  # a machine, whose time is then noted in a batch
    use_of_token: int | None = None  # the id of one whose use is still to be noted
    sharing: Sharing | None = None  # without it, the answer is not cached
    depends_on: tuple[Dependency, ...] | None = None  # without it, any event outdates the answer
    is_provisional: bool = False


def marks_of(response: Any) -> Marks:
    if not hasattr(response, "marks"):
        response.marks = Marks()
    marks: Marks = response.marks
    return marks


def hold(response: HttpResponse, wait: Wait) -> HttpResponse:
    """Mark a response as the one to send if the wait runs out."""
    marks_of(response).wait = wait
    # Django would log a held 503 as an error, though it is seldom sent.
    response._has_been_logged = True  # type: ignore[attr-defined]
    return response


def with_file(response: HttpResponse, file: IO[bytes]) -> HttpResponse:
    """Send a file as the body, and close it, without holding a thread for a slow client."""
    response["Content-Length"] = file.seek(0, io.SEEK_END)
    file.seek(0)
    marks_of(response).body_file = file
    return response


def depending_on(response: HttpResponseBase, *dependencies: Dependency) -> None:
    """Adds to what outdates the answer. From then on, no other event does."""
    marks = marks_of(response)
    marks.depends_on = (*(marks.depends_on or ()), *dependencies)


def of_version(response: HttpResponseBase, version: Version) -> None:
    scope_id = version.artifact.scope_id
    marks_of(response).is_private = not version.is_public
    marks_of(response).sharing = Sharing(needs_scope=None if version.is_public else scope_id)
    depending_on(response, (Topic.VERSION, version.pk), (Topic.SCOPE, scope_id))


def of_marketplace(response: HttpResponseBase, marketplace: Marketplace) -> None:
    needs_scope = marketplace.scope_id if marketplace.is_private else None
    marks_of(response).sharing = Sharing(needs_scope, marketplace=marketplace.pk)
    depending_on(response, (Topic.MARKETPLACE, marketplace.pk))
    if marketplace.is_stale:
        provisional(response)


def for_everyone(response: HttpResponseBase) -> None:
    """Lets every caller share the answer, unless its sharing is already set."""
    marks = marks_of(response)
    if marks.sharing is None:
        marks.sharing = Sharing()


def varying_by_scopes(response: HttpResponseBase) -> None:
    """Lets readers of the same scopes share the answer, unless its sharing is already set."""
    marks = marks_of(response)
    if marks.sharing is None:
        marks.sharing = Sharing(varies_by_scopes=True)


def provisional(response: HttpResponseBase) -> None:
    """Mark an answer that is soon to change with no entry in the journal."""
    marks_of(response).is_provisional = True


def count_as_download(response: HttpResponseBase, artifact_id: int) -> None:
    marks_of(response).download_of = artifact_id
