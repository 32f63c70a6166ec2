"""The YAML at the top of a skill, an agent or a command, read as leniently as Claude Code does."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import yaml

from conformance.jsontext import dump_json

_LONGEST_READ = 256 * 1024
_LARGEST_EXPANDED = 2 * _LONGEST_READ
_DEEPEST = 50
_OPENING = re.compile(r"\ufeff*---[\s\ufeff]*\n")
_CLOSING_LINE = re.compile(r"\n---[ \t]*(\r?\n|\Z)")
_OTHER_LINE_BREAK = re.compile("[\x85\u2028\u2029]")
_POWERFUL_KEY = re.compile(r"""(?m)^["']?(allowed-tools|hooks|force-for-plugin)["']?[ \t]*:""")
_BLOCK = re.compile(r"\ufeff?---[ \t]*\r?\n(.*?)^---", re.DOTALL | re.MULTILINE)
# On a second try, Claude Code quotes a plain value that has one of these characters in it.
_RISKY_LINE = re.compile(r"""(?m)^([A-Za-z_-]+): +(?!["'])(?=.*(?:[][{}*&#!|>%@`]|: ))(.*?)\r?$""")
_ODD_SPACE = re.compile("[\xa0\u2007\u202f\u3000]")
_BEFORE_A_VALUE = re.compile(r"(?m)^[^\S\n]*(?:---|-|[\w-]+[^\S\n]*:)?[^\S\n]*")
_ANY_KEY = re.compile(r"(?m)^(?=[\w-]+:\s)")
_TEXT_TAG, _NULL_TAG = "tag:yaml.org,2002:str", "tag:yaml.org,2002:null"
_USUAL_KEY = re.compile(
    r"(?m)^(?=(?:name|description|(?:allowed-|disallowed)?[tT]ools|model|color|argument-hint|"
    r"license|version|metadata|skills|hooks|mcpServers|permissionMode|[a-z]+(?:-[a-z]+)+):)"
)


class BadFrontMatter(Exception):
    pass


def read_front_matter(content: bytes) -> dict[str, str]:
    """Its top-level values that are text, with those of `metadata` as "metadata.KEY"."""
    block = _BLOCK.match(content[:_LONGEST_READ].decode(errors="replace"))
    values = {}
    for key, value in _PlainData().pairs(_parse(block[1]) if block else None):
        if isinstance(value, str):
            values[key] = value.strip()
        elif key == "metadata" and isinstance(value, dict):
            texts = {name: text for name, text in value.items() if isinstance(text, str)}
            values |= {f"metadata.{name}": text.strip() for name, text in texts.items()}
    return values


@dataclass(frozen=True)
class FrontMatter:
    """All that a client could take for a prompt's front matter."""

    fields: list[tuple[str, Any]]  # as plain data, in which every scalar is a string
    fault: str = ""  # why it, or some of it, cannot be read

    def values(self, key: str) -> list[Any]:
        """A key can be given twice, and clients differ in which spellings they take."""
        return [value for name, value in self.fields if _bare(name) == _bare(key)]

    def text(self, key: str) -> str:
        texts = [value for name, value in self.fields if name == key and isinstance(value, str)]
        return texts[-1].strip() if texts else ""


def _bare(key: str) -> str:
    return re.sub("[^a-z]", "", key.lower())


def front_matter_of(content: bytes) -> FrontMatter:
    fields: list[tuple[str, Any]] = []
    readings = _readings(content.decode(errors="replace"))
    faults = []
    for block in readings:
        if len(block) > _LONGEST_READ:
            return FrontMatter(fields, f"it is over {_LONGEST_READ // 1024} KB")
        try:
            fields += [field for field in _PlainData().pairs(_parse(block)) if field not in fields]
        except BadFrontMatter as error:
            faults.append((block, str(error)))
    if faults and len(faults) == len(readings):
        return FrontMatter(fields, faults[0][1])
    # Claude Code's parser is not ours, and may take what ours refuses or reads otherwise.
    known = {_bare(name) for name, _ in fields}
    for block in readings:
        for key in _POWERFUL_KEY.findall(block):
            if _bare(key) not in known:
                return FrontMatter(fields, f"it seems to have {key}, in a form that is unclear")
    return FrontMatter(fields)


def _readings(text: str) -> list[str]:
    """The block up to the first `---`, where Claude Code ends it, and up to a line of that."""
    opening = _OPENING.match(text)
    if not opening:
        return []
    start = opening.end()
    ends = [text.find("---", start), text.find("\n---", start - 1)]
    if whole_line := _CLOSING_LINE.search(text, start - 1):
        ends.append(whole_line.start())
    blocks = [text[start:end].removesuffix("\n") for end in ends if end != -1]
    # PyYAML ends a line at these characters too, and so could see a comment or a text end early.
    blocks += [_OTHER_LINE_BREAK.sub(" ", block) for block in blocks]
    return list(dict.fromkeys(f"{block}\n" for block in blocks))


class _PlainData:
    """Turns YAML's nodes into lists, dicts and strings, and follows aliases and merge keys."""

    def __init__(self) -> None:
        self._size_left = _LARGEST_EXPANDED

    def pairs(self, node: yaml.Node | None, depth: int = 0) -> list[tuple[str, Any]]:
        self._spend(1, depth)
        pairs = []
        if isinstance(node, yaml.SequenceNode):  # after a merge key
            for item in node.value:
                pairs += self.pairs(item, depth + 1)
        elif isinstance(node, yaml.MappingNode):
            # A mapping's own keys come last, since they override those that it merges in.
            for key, value in sorted(node.value, key=lambda pair: pair[0].value != "<<"):
                if key.value == "<<":
                    pairs += self.pairs(value, depth + 1)
                else:
                    pairs.append((self._key(key, depth + 1), self._value(value, depth + 1)))
        return pairs

    def _key(self, node: yaml.Node, depth: int) -> str:
        """As JavaScript makes a string of it, so that `[hooks]` is `hooks`."""
        if isinstance(node, yaml.SequenceNode):
            self._spend(1, depth)
            return ",".join(self._key(item, depth + 1) for item in node.value)
        return str(self._value(node, depth))

    def _value(self, node: yaml.Node, depth: int) -> Any:
        if isinstance(node, yaml.ScalarNode):
            self._spend(len(node.value) + 1, depth)
            return node.value
        if isinstance(node, yaml.SequenceNode):
            self._spend(1, depth)
            return [self._value(item, depth + 1) for item in node.value]
        mapping: dict[str, Any] = {}
        for key, value in self.pairs(node, depth):
            # Which of two values wins depends on the parser, so neither is dropped.
            while key in mapping and mapping[key] != value:
                self._spend(len(key), depth)
                key += " (again)"
            mapping[key] = value
        return mapping

    def _spend(self, size: int, depth: int) -> None:
        self._size_left -= size
        if self._size_left < 0 or depth > _DEEPEST:
            raise BadFrontMatter("it is too large or too deep once its aliases are followed")


def mend_front_matter(content: bytes) -> bytes | None:
    """Quotes each value that breaks the YAML, if the author clearly meant it as text."""
    text = content.decode(errors="surrogateescape")
    block = _BLOCK.match(text[:_LONGEST_READ])
    if not block or _parses(block[1]):
        return None
    parts = _USUAL_KEY.split(block[1])
    mended = "".join(part if _parses(part) else _quoted(part) for part in parts)
    if mended == block[1] or not _parses(mended):
        return None
    whole = text[: block.start(1)] + mended + text[block.end(1) :]
    return whole.encode(errors="surrogateescape")


def with_plain_spaces(content: bytes) -> bytes:
    """Text that was copied from a page has no-break spaces where YAML needs spaces."""
    text = content.decode(errors="surrogateescape")
    block = _BLOCK.match(_ODD_SPACE.sub(" ", text[:_LONGEST_READ]))
    if not block:
        return content
    head = _BEFORE_A_VALUE.sub(lambda found: _ODD_SPACE.sub(" ", found[0]), text[: block.end()])
    return (head + text[block.end() :]).encode(errors="surrogateescape")


def for_strict_readers(content: bytes, name: str) -> bytes:
    """A skill as clients other than Claude Code need it: YAML, with a name and a description."""
    text = content.decode(errors="surrogateescape")
    block = _BLOCK.match(text[:_LONGEST_READ])
    if not block:
        return content
    mended = block[1]
    if _strictly_read(mended) is None:
        parts = _ANY_KEY.split(mended.replace("\r\n", "\n"))
        mended = "".join(map(_made_strict, parts))
    own_keys = _strictly_read(mended)
    if own_keys is None:
        return content
    line_end = "\r\n" if "\r\n" in mended else "\n"
    for key in ("description", "name"):
        if key not in own_keys:
            value = front_matter_of(content).text(key) or (name if key == "name" else "")
            if value:
                mended = f"{key}: {dump_json(value)}{line_end}{mended}"
        elif own_keys[key].tag not in (_TEXT_TAG, _NULL_TAG):
            mended = re.sub(rf"(?m)^{key}: +\S.*\n(?![ \t])", lambda line: _quoted(line[0]), mended)
    if _strictly_read(mended) is None:
        return content
    return (text[: block.start(1)] + mended + text[block.end(1) :]).encode(errors="surrogateescape")


def _made_strict(part: str) -> str:
    for candidate in (part, part.replace("\t", "  ")):
        if _strictly_read(candidate) is not None:
            return candidate
    return _quoted(part)


def _strictly_read(text: str) -> dict[str, yaml.Node] | None:
    """Its top-level keys, with no merge key followed. None if it is not a mapping in YAML."""
    try:
        node = yaml.compose(text, yaml.SafeLoader)
    except (yaml.YAMLError, RecursionError, ValueError):
        return None
    if node is None:
        return {}
    if not isinstance(node, yaml.MappingNode):
        return None
    return {key.value: value for key, value in node.value if isinstance(key.value, str)}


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
