"""The YAML at the top of a skill, an agent or a command, read as leniently as Claude Code does."""

import re
from contextlib import suppress

import yaml

from conformance.jsontext import dump_json

_LONGEST = 64 * 1024
_BLOCK = re.compile(r"\ufeff?---[ \t]*\r?\n(.*?)^---", re.DOTALL | re.MULTILINE)
# On a second try, Claude Code quotes a plain value that has one of these characters in it.
_RISKY_LINE = re.compile(r"""(?m)^([A-Za-z_-]+): +(?!["'])(?=.*(?:[][{}*&#!|>%@`]|: ))(.*?)\r?$""")
_USUAL_KEY = re.compile(
    r"(?m)^(?=(?:name|description|(?:allowed-|disallowed)?[tT]ools|model|color|argument-hint|"
    r"license|version|metadata|skills|hooks|mcpServers|permissionMode|[a-z]+(?:-[a-z]+)+):)"
)


class BadFrontMatter(Exception):
    pass


def read_front_matter(content: bytes) -> dict[str, str]:
    """Its top-level values that are text, with those of `metadata` as "metadata.KEY"."""
    block = _BLOCK.match(content[:_LONGEST].decode(errors="replace"))
    return _text_values(_parse(block[1])) if block else {}


def mend_front_matter(content: bytes) -> bytes | None:
    """Quotes each value that breaks the YAML, if the author clearly meant it as text."""
    text = content.decode(errors="surrogateescape")
    block = _BLOCK.match(text[:_LONGEST])
    if not block or _parses(block[1]):
        return None
    parts = _USUAL_KEY.split(block[1])
    mended = "".join(part if _parses(part) else _quoted(part) for part in parts)
    if mended == block[1] or not _parses(mended):
        return None
    whole = text[: block.start(1)] + mended + text[block.end(1) :]
    return whole.encode(errors="surrogateescape")


def _quoted(part: str) -> str:
    unquoted = re.fullmatch(r"""([\w-]+): +(?!["'\s])(.*)""", part, re.DOTALL)
    if not unquoted:
        return part
    key, value = unquoted.groups()
    return f"{key}: {dump_json(value.strip())}\n"


def _parses(text: str) -> bool:
    try:
        _parse(text)
    except BadFrontMatter:
        return False
    return True


def _lenient(text: str) -> str:
    text = _RISKY_LINE.sub(lambda line: f"{line[1]}: {dump_json(line[2])}", text)
    return text.replace("\t", "  ")


def _parse(text: str) -> yaml.MappingNode | None:
    with suppress(BadFrontMatter):
        return _compose(text)
    return _compose(_lenient(text))


def _compose(text: str) -> yaml.MappingNode | None:
    """The YAML is composed and not loaded, so no alias is expanded and no tag is run."""
    printable = yaml.reader.Reader.NON_PRINTABLE.sub(" ", text)
    try:
        node = yaml.compose(printable, yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise BadFrontMatter(_describe(error)) from None
    if node is None or isinstance(node, yaml.MappingNode):
        return node
    raise BadFrontMatter("it must have lines such as `description: …`")


def _describe(error: Exception) -> str:
    line = 2  # The YAML starts on the file's second line, after `---`.
    mark = getattr(error, "context_mark", None) or getattr(error, "problem_mark", None)
    if mark:
        line += mark.line
    return f"line {line}: {getattr(error, 'problem', 'too deep')}"


def _text_values(node: yaml.Node | None, prefix: str = "") -> dict[str, str]:
    if not isinstance(node, yaml.MappingNode):
        return {}
    values = {}
    for key, value in node.value:
        if isinstance(key.value, str) and isinstance(value.value, str):
            values[prefix + key.value] = value.value.strip()
        elif key.value == "metadata" and not prefix:
            values |= _text_values(value, "metadata.")
    return values
