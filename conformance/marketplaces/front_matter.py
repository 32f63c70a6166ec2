"""The YAML at the top of a skill, an agent or a command, read as leniently as Claude Code does."""

import re
from collections.abc import Callable

import yaml

from conformance.jsontext import dump_json

_LONGEST = 64 * 1024
_BLOCK = re.compile(r"\ufeff?---[ \t]*\r?\n(.*?)^---", re.DOTALL | re.MULTILINE)
# On a second try, the client quotes a plain value that has one of these in it.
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
    return _texts(_parse(block[1])) if block else {}


def mend_front_matter(content: bytes) -> bytes | None:
    """Quotes each value that spoils the YAML, if it is plain that the author meant it as text."""
    text = content.decode(errors="surrogateescape")
    if not (block := _BLOCK.match(text[:_LONGEST])) or _is_read(block[1]):
        return None
    parts = _USUAL_KEY.split(block[1])
    mended = "".join(part if _is_read(part) else _quoted(part) for part in parts)
    if mended == block[1] or not _is_read(mended):
        return None
    whole = text[: block.start(1)] + mended + text[block.end(1) :]
    return whole.encode(errors="surrogateescape")


def _quoted(part: str) -> str:
    plain = re.fullmatch(r"""([\w-]+): +(?!["'\s])(.*)""", part, re.DOTALL)
    return f"{plain[1]}: {dump_json(plain[2].strip())}\n" if plain else part


def _is_read(text: str) -> bool:
    try:
        _parse(text)
    except BadFrontMatter:
        return False
    return True


def _lenient(text: str) -> str:
    text = _RISKY_LINE.sub(lambda line: f"{line[1]}: {dump_json(line[2])}", text)
    return text.replace("\t", "  ")


def _parse(text: str) -> yaml.Node | None:
    """Only composed, so no alias is expanded and no tag is run."""
    attempts: tuple[Callable[[str], str], ...] = (str, _lenient)
    for attempt in attempts:
        try:
            printable = yaml.reader.Reader.NON_PRINTABLE.sub(" ", attempt(text))
            node: yaml.Node | None = yaml.compose(printable, yaml.BaseLoader)
        except (yaml.YAMLError, RecursionError, ValueError) as error:
            mark = getattr(error, "context_mark", None) or getattr(error, "problem_mark", None)
            cause = f"line {mark.line + 2 if mark else 2}: {getattr(error, 'problem', 'too deep')}"
        else:
            if node is None or isinstance(node, yaml.MappingNode):
                return node
            cause = "it must have lines such as `description: …`"
    raise BadFrontMatter(cause)


def _texts(node: yaml.Node | None, prefix: str = "") -> dict[str, str]:
    found = {}
    for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
        if isinstance(key.value, str) and isinstance(value.value, str):
            found[prefix + key.value] = value.value.strip()
        elif key.value == "metadata" and not prefix:
            found |= _texts(value, "metadata.")
    return found
