"""The images among a version's files, for its README."""

import posixpath

from django.http import HttpRequest, HttpResponse

from conformance.errors import Code, Refusal
from conformance.limits import MIB, spell_size
from registry.api.policies import unpacks_a_version
from registry.dashboard.actions import caller_of
from registry.versions.contents import contents_of, read_start
from registry.versions.finding import find_version

IMAGE_TYPES = {
    ".png": "image/png",
    ".jpeg": "image/jpeg",
    ".gif": "image/gif",
    ".webp": "image/webp",
    ".avif": "image/avif",
    ".jpg": "image/jpeg",
    ".svg": "image/svg+xml",
}
_LARGEST = 10 * MIB


def is_shown_as_an_image(name: str, size: int) -> bool:
    return posixpath.splitext(name)[1].lower() in IMAGE_TYPES and size <= _LARGEST


@unpacks_a_version
def image(request: HttpRequest, **address: str) -> HttpResponse:
    files = contents_of(find_version(caller_of(request), **address))
    name = request.GET.get("file", "")
    content_type = IMAGE_TYPES.get(posixpath.splitext(name)[1].lower())
    if name not in files or content_type is None:
        raise Refusal(Code.NOT_FOUND, "there is no such image")
    data, size = read_start(files[name], _LARGEST)
    if size > _LARGEST:
        raise Refusal(Code.NOT_FOUND, f"an image of over {spell_size(_LARGEST)} is not shown")
    headers = {
        # An SVG that is opened by itself could run scripts.
        "Content-Security-Policy": "sandbox; default-src 'none'; style-src 'unsafe-inline'",
        "Cache-Control": "private, max-age=300",
    }
    return HttpResponse(data, content_type, headers=headers)
