import re
from collections.abc import Mapping
from typing import Any

from django import template
from django.utils.html import escape
from django.utils.safestring import mark_safe

from conformance.limits import README_BYTES
from registry.catalog.markdown import Surroundings, render_markdown
from registry.versions.contents import Content, read_start
from registry.versions.labels import with_whole_versions

register = template.Library()
register.filter(with_whole_versions)


@register.filter
def pairs(mapping: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """In a template, `mapping.items` would give the value of an author's key named "items"."""
    return list(mapping.items())


@register.filter
def with_whole_flags(command: str) -> str:
    """A browser would end a line between a flag's hyphens and its name."""
    flag = r"(?<= )--[a-z-]{1,20}(?= |$)"
    return mark_safe(re.sub(flag, r'<span class="flag">\g<0></span>', escape(command)))


@register.filter
def with_inline_code(text: str) -> str:
    return mark_safe(re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text)))


@register.filter
def markdown(content: Content) -> str:
    source, _ = read_start(content, README_BYTES)
    return render_markdown(source)


@register.simple_tag(takes_context=True)
def readme(context: template.Context, path: str) -> str:
    """One of the `contents` of the page's version, with its links and images."""
    url = f"{context['artifact_url']}/{context['version'].number}"
    contents = context["contents"]
    source, _ = read_start(contents[path], README_BYTES)
    return render_markdown(source, Surroundings(url, path, tuple(sorted(contents))))
