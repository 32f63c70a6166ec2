"""An author's Markdown as GitHub shows it, in HTML that can do nothing but be read."""

import posixpath
import re
from bisect import bisect_left
from fnmatch import fnmatch
from functools import lru_cache, partial
from html import unescape
from itertools import count
from typing import Any, NamedTuple
from urllib.parse import quote, unquote, urlsplit

import nh3
from django.conf import settings
from django.utils.html import format_html
from django.utils.safestring import SafeString, mark_safe
from markdown_it import MarkdownIt
from mdit_py_plugins.anchors import anchors_plugin
from mdit_py_plugins.gfm import gfm_plugin

from conformance.textfile import TextFile, UnreadableFile
from registry.catalog.highlighting import CLASSES, highlight
from registry.catalog.images import IMAGE_TYPES

MOST_HIGHLIGHTED_BLOCKS = 30
_ID_PREFIX = "readme-"  # so that no id of the author's is one of the page's
_HEADINGS = [f"h{level}" for level in range(2, 7)]
_ALERTS = [f"markdown-alert-{kind}" for kind in ("note", "tip", "important", "warning", "caution")]
_RULES: dict[str, Any] = {
    "tags": nh3.ALLOWED_TAGS - {"area", "map", "header", "footer", "nav", "aside", "article"}
    | {"input", "section"},
    "attributes": {
        **{tag: {"id", "align"} for tag in ("p", "div", "li", *_HEADINGS)},
        **{tag: {"align", "colspan", "rowspan"} for tag in ("td", "th")},
        "a": {"href", "title", "id", "name"},
        "img": {"src", "alt", "title", "width", "height"},
        "ol": {"start"},
        "input": {"checked"},
        "details": {"open"},
    },
    "allowed_classes": {
        "span": set(CLASSES.values()),
        "div": {"markdown-alert", *_ALERTS},
        "p": {"markdown-alert-title"},
        "li": {"task-list-item"},
        "section": {"footnotes"},
    },
    "set_tag_attribute_values": {
        "pre": {"tabindex": "0"},
        "table": {"tabindex": "0"},
        "img": {"loading": "lazy", "referrerpolicy": "no-referrer"},
        "input": {"type": "checkbox", "disabled": "", "aria-label": "Task"},
    },
    "url_schemes": {"http", "https", "mailto"},
    "link_rel": "nofollow ugc noopener noreferrer",
}


class Surroundings(NamedTuple):
    """What the relative addresses in a file lead to."""

    version_url: str = ""
    path: str = ""
    paths: tuple[str, ...] = ()  # of all the version's files, sorted

    def link(self, address: str) -> str | None:
        if _is_absolute(address):
            return address
        target, _, fragment = address.partition("#")
        if not target:
            return f"#{_ID_PREFIX}{quote(unquote(fragment).lower())}" if fragment else "#main"
        path = self._resolve(target)
        if self._first_under(path) != path:
            folder = f"{path}/".lstrip("/")
            path = self._first_under(f"{folder}README.") or self._first_under(folder)
        if not path:
            return None
        url = f"{self.version_url}/source?file={quote(path)}"
        line = re.fullmatch(r"(L\d+)(C\d+)?(-L\d+(C\d+)?)?", fragment)
        if line:
            return f"{url}#{line[1]}"
        if not is_markdown(path):
            return url
        return f"{url}&view=rendered{self.link(f'#{fragment}') if fragment else ''}"

    def image(self, address: str) -> str | None:
        """An image from elsewhere would tell its host who reads the page."""
        if _is_absolute(address):
            return address if _is_on_an_allowed_host(address) else None
        path = self._resolve(address)
        is_an_image = posixpath.splitext(path)[1].lower() in IMAGE_TYPES
        is_shown = is_an_image and self._first_under(path) == path
        return f"{self.version_url}/image?file={quote(path)}" if is_shown else None

    def _first_under(self, start: str) -> str:
        """The first path that has this start, or "".

        It bisects, since thousands of links may be sought among thousands of files.
        """
        index = bisect_left(self.paths, start)
        if index < len(self.paths) and self.paths[index].startswith(start):
            return self.paths[index]
        return ""

    def _resolve(self, address: str) -> str:
        relative = unquote(urlsplit(address).path)
        return posixpath.normpath(posixpath.join("/", self.path, "..", relative))[1:]


def is_markdown(path: str) -> bool:
    return path.lower().endswith((".md", ".markdown"))


def _is_absolute(address: str) -> bool:
    return bool(re.match(r"[a-zA-Z][\w+.-]*:|//", re.sub(r"[\0- ]", "", address)))


def _is_on_an_allowed_host(address: str) -> bool:
    match = re.match(r"https://([\w.-]+)/", address)
    if match is None:
        return False
    host = match[1].lower()
    return any(fnmatch(host, pattern) for pattern in settings.GGUI_README_IMAGES)


def _rewrite(around: Surroundings, tag: str, attribute: str, value: str) -> str | None:
    if attribute in ("id", "name"):
        return _ID_PREFIX + value.lower()
    if attribute == "href":
        return around.link(value)
    if attribute == "src":
        return around.image(value)
    return value


def _image(around: Surroundings, renderer: Any, tokens: Any, index: int, *rest: Any) -> str:
    """An image that is not shown becomes a link to it. Inside a link, as a badge is, it is text."""
    image = tokens[index]
    if around.image(image.attrs["src"]):
        return str(renderer.image(tokens, index, *rest))
    if image.level:  # inside a link, or emphasis
        return format_html("[{}]", image.content or "image")
    return format_html('<a href="{}">[image: {}]</a>', image.attrs["src"], image.content)


def _as_text_if_blocked(tag: re.Match[str]) -> str:
    """For an <img> that its author wrote as HTML. With no source, it would be a broken icon."""
    attributes = dict(re.findall(r' ([\w-]+)="([^"]*)"', tag[0]))
    if "src" in attributes:
        return tag[0]
    return format_html("[{}]", unescape(attributes.get("alt", "")) or "image")


def _text(source: bytes) -> str:
    """A folder's files are published as they were saved. A page shows what it can of any."""
    try:
        return TextFile.decode(source, "").unix_text
    except UnreadableFile:
        return source.decode("utf-8-sig", errors="replace")


@lru_cache(maxsize=32)
def render_markdown(source: bytes, around: Surroundings | None = None) -> SafeString:
    around = around or Surroundings()
    block_numbers = count(1)

    def highlight_block(code: str, language: str, attributes: str) -> str:
        if next(block_numbers) > MOST_HIGHLIGHTED_BLOCKS:
            return ""  # the parser then shows the block plain
        return highlight(code, language)

    options = {"highlight": highlight_block}
    parser = MarkdownIt("commonmark", options).use(gfm_plugin, front_matter=True)
    parser.use(anchors_plugin, max_level=6)
    parser.add_render_rule("image", lambda *arguments: _image(around, *arguments))
    html = parser.render(_text(source))
    # The page has its own h1.
    html = re.sub(r"(?i)<(/?)h([1-5])\b", lambda tag: f"<{tag[1]}h{int(tag[2]) + 1}", html)
    # The content policy allows no inline style.
    html = re.sub(r'(<t[dh]) style="text-align: ?(\w+);?"', r'\1 align="\2"', html)
    html = nh3.clean(html, attribute_filter=partial(_rewrite, around), **_RULES)
    return mark_safe(re.sub(r'<img(?: [\w-]+="[^"]*")+>', _as_text_if_blocked, html))
