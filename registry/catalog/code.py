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


@unpacks_a_version
def source(request: HttpRequest, **address: str) -> HttpResponse:
    context = open_artifact(request, **address)
    files = _contents(context["version"])
    name, wanted = request.GET.get("file") or next(iter(files)), request.GET.get("page", "")
    if name not in files:
        raise Refusal(Code.NOT_FOUND, "there is no such file")
    data, size = read_start(files[name], SOURCE_BYTES)
    text, number = as_text(data), int(wanted) if wanted.isdecimal() and len(wanted) < 9 else 1
    names = list(files)
    listed = Paginator(names, _MOST_LISTED).get_page(
        request.GET.get("files") or names.index(name) // _MOST_LISTED + 1
    )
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
    new, numbers = context["version"], [each.number for each in context["versions"]]
    previous = numbers[min(numbers.index(new.number) + 1, len(numbers) - 1)]
    old = find_version(caller_of(request), scope, name, request.GET.get("from") or previous)
    places = (0, numbers.index(old.number), numbers.index(new.number))
    offered = [n for i, n in enumerate(numbers) if any(abs(i - place) < 25 for place in places)]
    return page(request, "diff", context | {"old": old, "offered": offered} | comparison(old, new))


def _contents(version: Version) -> dict[str, Content]:
    if version.is_quarantined:
        raise Refusal(Code.QUARANTINED, f"{version} is in quarantine, so its code is not shown.")
    return contents_of(version)
