"""An author's Markdown as HTML that can do nothing but be read."""

import re
from functools import lru_cache
from typing import Any

import nh3
from django.utils.html import format_html
from django.utils.safestring import SafeString, mark_safe
from markdown_it import MarkdownIt

from conformance.textfile import TextFile, UnreadableFile
from registry.catalog.highlighting import CLASSES, highlight

MOST_HIGHLIGHTED_BLOCKS = 30

_CLEANER = nh3.Cleaner(
    tags=nh3.ALLOWED_TAGS - {"img", "area", "map", "header", "footer", "nav", "aside", "article"},
    attributes={"a": {"href", "title"}, "ol": {"start"}},
    allowed_classes={"span": set(CLASSES.values())},
    set_tag_attribute_values={"pre": {"tabindex": "0"}, "table": {"tabindex": "0"}},
    url_schemes={"http", "https", "mailto"},
    url_relative="deny",
    link_rel="nofollow ugc noopener noreferrer",
)


def _image_as_link(renderer: Any, tokens: Any, index: int, *unused: Any) -> str:
    """Loading it would tell its host who reads the page."""
    image = tokens[index]
    return format_html('<a href="{}">[image: {}]</a>', image.attrs["src"], image.content)


def _text(source: bytes) -> str:
    """A folder's files are published as they were saved. A page shows what it can of any."""
    try:
        return TextFile.decode(source, "").unix_text
    except UnreadableFile:
        return source.decode("utf-8-sig", errors="replace")


@lru_cache(maxsize=32)
def render_markdown(source: bytes) -> SafeString:
    blocks = iter(range(MOST_HIGHLIGHTED_BLOCKS, 0, -1))
    options = {"highlight": lambda code, lang, _: highlight(code, lang) if next(blocks, 0) else ""}
    parser = MarkdownIt("commonmark", options).enable(["table", "strikethrough"])
    parser.add_render_rule("image", _image_as_link)
    html = parser.render(_text(source))
    # The page has its own h1.
    html = re.sub(r"(?i)<(/?)h([1-5])\b", lambda tag: f"<{tag[1]}h{int(tag[2]) + 1}", html)
    return mark_safe(_CLEANER.clean(html))
