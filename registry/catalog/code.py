from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse

from conformance.errors import Code, Refusal
from conformance.limits import SOURCE_BYTES
from registry.api.policies import unpacks_a_version
from registry.catalog.comparing import comparison
from registry.catalog.highlighting import as_text, source_page
from registry.catalog.pages import open_artifact, page
from registry.dashboard.actions import caller_of
from registry.models import Version
from registry.versions.contents import Content, contents_of, read_start
from registry.versions.finding import find_version

_MOST_LISTED = 200
_NEARBY_VERSIONS = 25


@unpacks_a_version
def source(request: HttpRequest, **address: str) -> HttpResponse:
    context = open_artifact(request, **address)
    files = _contents(context["version"])
    name = request.GET.get("file") or next(iter(files))
    if name not in files:
        raise Refusal(Code.NOT_FOUND, "there is no such file")
    data, size = read_start(files[name], SOURCE_BYTES)
    text = as_text(data)
    number = _page_number(request.GET.get("page", ""))
    names = list(files)
    page_with_file = names.index(name) // _MOST_LISTED + 1
    listed = Paginator(names, _MOST_LISTED).get_page(request.GET.get("files") or page_with_file)
    context |= {
        "files": listed,
        "name": name,
        "size": size,
        "size_shown": len(data),
        "source": None if text is None else source_page(text, name, number),
    }
    return page(request, "source", context)


@unpacks_a_version
def diff(request: HttpRequest, scope: str, name: str) -> HttpResponse:
    context = open_artifact(request, scope, name, request.GET.get("to"))
    new = context["version"]
    numbers = [version.number for version in context["versions"]]
    # The list is highest first. The lowest version is compared with itself.
    previous = numbers[min(numbers.index(new.number) + 1, len(numbers) - 1)]
    old = find_version(caller_of(request), scope, name, request.GET.get("from") or previous)
    offered = _numbers_near(numbers, [numbers[0], old.number, new.number])
    return page(request, "diff", context | {"old": old, "offered": offered} | comparison(old, new))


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
