from django.http import HttpRequest, HttpResponse

from conformance.errors import Code, Refusal
from registry.catalog.comparing import comparison
from registry.catalog.highlighting import as_text, source_page
from registry.catalog.pages import open_artifact, page
from registry.dashboard.actions import caller_of
from registry.models import Version
from registry.versions.contents import Content, contents_of
from registry.versions.finding import find_version


def source(request: HttpRequest, **address: str) -> HttpResponse:
    context = open_artifact(request, **address)
    files = _contents(context["version"])
    name, wanted = request.GET.get("file") or next(iter(files)), request.GET.get("page", "")
    if name not in files:
        raise Refusal(Code.NOT_FOUND, "there is no such file")
    data = files[name].read()
    text, number = as_text(data), int(wanted) if wanted.isdecimal() and len(wanted) < 9 else 1
    shown = None if text is None else source_page(text, name, number)
    return page(
        request,
        "source",
        context | {"files": list(files), "name": name, "size": len(data), "source": shown},
    )


def diff(request: HttpRequest, scope: str, name: str) -> HttpResponse:
    context = open_artifact(request, scope, name, request.GET.get("to"))
    new, numbers = context["version"], [each.number for each in context["versions"]]
    previous = numbers[min(numbers.index(new.number) + 1, len(numbers) - 1)]
    old = find_version(caller_of(request), scope, name, request.GET.get("from") or previous)
    return page(request, "diff", context | {"old": old} | comparison(old, new))


def _contents(version: Version) -> dict[str, Content]:
    if version.is_quarantined:
        raise Refusal(Code.QUARANTINED, f"{version} is in quarantine, so its code is not shown.")
    return contents_of(version)
