from typing import Any

from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse

from accounts.permissions import require_admin_permission
from conformance.errors import Code, Refusal
from conformance.limits import SOURCE_BYTES
from registry.api.policies import unpacks_a_version
from registry.catalog.changed_files import in_full
from registry.catalog.comparing import NO_VERSION, comparison
from registry.catalog.highlighting import as_text, page_with_line, source_page
from registry.catalog.images import is_shown_as_an_image
from registry.catalog.markdown import is_markdown
from registry.catalog.pages import open_artifact, page
from registry.dashboard.actions import caller_of
from registry.models import Version
from registry.moderation.reports import MODERATES, is_open_to_moderators, note_reading
from registry.versions.contents import Content, contents_of, read_start
from registry.versions.finding import find_version

_MOST_LISTED = 200
_NEARBY_VERSIONS = 25


@unpacks_a_version
def source(request: HttpRequest, **address: str) -> HttpResponse:
    context = open_artifact(request, **address)
    files = _contents(context["version"])
    context |= _file_browser(request, files) | {"contents": files}
    name = context["name"]
    context |= {
        "is_markdown": is_markdown(name),
        "is_rendered": is_markdown(name) and request.GET.get("view") == "rendered",
        "is_an_image": is_shown_as_an_image(name, context["size"]),
    }
    return page(request, "source", context)


@unpacks_a_version
@login_required
def moderated_files(request: HttpRequest, version_id: int) -> HttpResponse:
    """Even in quarantine, and even if it is private."""
    caller = caller_of(request)
    require_admin_permission(caller, MODERATES)
    version = Version.objects.select_related("artifact__scope").filter(pk=version_id).first()
    if version is None or not is_open_to_moderators(version):
        raise Refusal(Code.FORBIDDEN, "a private version can be read only while it is reported")
    context = _file_browser(request, contents_of(version, even_in_quarantine=True))
    if not version.is_public:
        note_reading(caller, version, context["name"])
    return page(request, "moderated_files", context | {"version": version})


def _file_browser(request: HttpRequest, files: dict[str, Content]) -> dict[str, Any]:
    """For the template catalog/file_browser.html."""
    name = request.GET.get("file") or next(iter(files))
    if name not in files:
        raise Refusal(Code.NOT_FOUND, "there is no such file")
    data, size = read_start(files[name], SOURCE_BYTES)
    text = as_text(data)
    number = _page_number(request.GET.get("page", ""))
    if text and "line" in request.GET and "page" not in request.GET:
        number = page_with_line(text, _page_number(request.GET["line"]))
    names = list(files)
    page_with_file = names.index(name) // _MOST_LISTED + 1
    listed = Paginator(names, _MOST_LISTED).get_page(request.GET.get("files") or page_with_file)
    return {
        "files": listed,
        "name": name,
        "size": size,
        "size_shown": len(data),
        "source": None if text is None else source_page(text, name, number),
    }


@unpacks_a_version
def diff(request: HttpRequest, scope: str, name: str) -> HttpResponse:
    context = open_artifact(request, scope, name, request.GET.get("to"))
    new = context["version"]
    numbers = [version.number for version in context["versions"]]
    lower = numbers[numbers.index(new.number) + 1 :]  # the list is highest first
    wanted = request.GET.get("from") or (lower[0] if lower else NO_VERSION)
    old = None if wanted == NO_VERSION else find_version(caller_of(request), scope, name, wanted)
    if "file" in request.GET:
        return _one_file(request, context, old, new)
    anchors = [numbers[0], new.number, old.number if old else new.number]
    context |= {"old": old, "offered": _numbers_near(numbers, anchors)}
    if old and old.pk == new.pk:
        return page(request, "diff", context | {"is_the_same": True})
    return page(request, "diff", context | comparison(old, new, request.GET.get("page")))


def _one_file(
    request: HttpRequest, context: dict[str, Any], old: Version | None, new: Version
) -> HttpResponse:
    number = max(_page_number(request.GET.get("page", "")), 1)
    file = in_full(_contents(old) if old else {}, _contents(new), request.GET["file"], number)
    return page(request, "file_diff", context | {"old": old, "diff": file, "number": number})


def _page_number(text: str) -> int:
    return int(text) if text.isdecimal() and len(text) < 9 else 1


def _numbers_near(numbers: list[str], anchors: list[str]) -> list[str]:
    anchor_indexes = [numbers.index(anchor) for anchor in anchors]
    nearby = []
    for index, number in enumerate(numbers):
        if any(abs(index - anchor) < _NEARBY_VERSIONS for anchor in anchor_indexes):
            nearby.append(number)
    return nearby


def _contents(version: Version) -> dict[str, Content]:
    if version.is_quarantined:
        raise Refusal(Code.QUARANTINED, f"{version} is in quarantine, so its code is not shown.")
    return contents_of(version)
