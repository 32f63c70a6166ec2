"""The flags that one file raises, whatever it is for."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from conformance.digests import sha256_hex
from conformance.marketplaces.powers.facts import Flag
from conformance.marketplaces.powers.hidden_text import hidden_text_in
from conformance.system.spool import Data, windows_of

_LONGEST_QUOTE = 300
_DOWNLOADER = r"(?:curl|wget|iwr|irm|invoke-webrequest|invoke-restmethod)\b"
_SHELL = r"(?:(?:ba|z|da|k|fi)?sh|iex|invoke-expression|pwsh|powershell)"
# With a script or `-m json.tool` after it, an interpreter takes the download as data.
_INTERPRETER = (
    r"(?:python[\d.]*|node|perl|ruby|php|deno run|bun run)(?= *(?:$|[;&|)`\"']| -(?:\s|$)))"
)
_BEFORE_A_PROGRAM = (
    r"(?:(?:sudo|env|[\w/]*/env)\s+(?:-\S+\s+|\w+=\S*\s+){0,5})?(?:\w+=\S*\s+){0,5}(?:/\w+){0,3}/?"
)
_TO_THE_LINES_END = r"(?:[^\n`]|(?<=\\)\n|(?<=\\\r)\n){1,2000}?"


class _Rule(NamedTuple):
    name: str
    words: list[str]  # A file must hold one. Looking for them is quicker than the pattern.
    pattern: re.Pattern[str]


def _rule(name: str, words: str, *alternatives: str) -> _Rule:
    pattern = re.compile("|".join(alternatives), re.IGNORECASE | re.MULTILINE)
    return _Rule(name, words.split(), pattern)


_PIPED_TO_A_SHELL = (
    rf"\b{_DOWNLOADER}\s(?!\s*(?:\.\.\.|…)?\s*\\?\|){_TO_THE_LINES_END}(?<!\|)\|&?\s*(?:\\\s+)?"
    rf"{_BEFORE_A_PROGRAM}(?:{_SHELL}(?![\w.-])|{_INTERPRETER})"
)
_SUBSTITUTED_INTO_A_SHELL = (
    rf"(?:\b(?:{_SHELL}|eval|source|python[\d.]*|node|ruby|perl)|(?<!\S)\.)(?: +-\S+){{0,4}}"
    rf" *[\"']?(?:<\(|\$\(|\(|`)\s*{_DOWNLOADER} +[^)\s]"
)
_HOME = r"(?:~|\$\{?home\}?\"?|%userprofile%|/root|/(?:home|users)/[^/\s]+)"
_INDEX_SETTINGS = (
    r"(?:--|^\s*|global\.)(?:extra-)?index-url",
    r"--default-index",
    r"--registry(?=[= ]+[\"']?http)",
    r"\b(?:pip|uv)_(?:extra_|default_)?index(?:_url)?",
    r"npm_config_registry|npmRegistryServer|\bgoproxy",
    r"config set (?:@\S+:)?registry",
    r"^\s*(?:@\S+:)?registry(?= *= *[\"']?http)",
    r"\bpip3? install\b[^\n]{0,200}? -i",
)
_USUAL_INDEX = (
    r"https://(?:registry\.(?:npmjs\.org|yarnpkg\.com)|pypi\.org|proxy\.golang\.org)(?![\w.@-])"
)
_RULES = (
    _rule(
        "remote-script",
        "curl wget iwr irm invoke- downloadstring",
        _PIPED_TO_A_SHELL,
        _SUBSTITUTED_INTO_A_SHELL,
        r"\b(?:iex|invoke-expression)\b[^\n]{0,100}downloadstring",
    ),
    _rule(
        "credential-path",
        ".ssh -password keychain cookies login .gnupg netrc credentials .docker hosts.yml key4",
        rf"{_HOME}[/\\]+\.(?:ssh|gnupg|netrc)\b",
        r"\.ssh[/\\]+id_|[\"']/?\.ssh[\"'/]",
        r"\.aws[/\\\"', ]+credentials|\.git-credentials|\.claude/\.credentials",
        r"\.config/gh/hosts\.yml|~/\.docker/config\.json",
        r"\bsecurity +(?:find-\w+-password|dump-keychain)|library/keychains|login\.keychain",
        r"cookies\.(?:sqlite|binarycookies)|logins\.json|key4\.db",
        r"(?:default|profile \d+|network)[/\\]+(?-i:Cookies|Login Data)\b",
    ),
    _rule(
        "other-index",
        "index registry goproxy pip",
        rf"(?:{'|'.join(_INDEX_SETTINGS)})[\"']? *[=: ] *[\"']?(?=http|\$)(?!{_USUAL_INDEX})",
    ),
)
_ENCODED = re.compile(r"(?<![A-Za-z0-9+/_-])(?:[A-Za-z0-9+/_-]{60,}+=*+(?:\r?\n|\\n)?){1,}+")
_SHORTEST_BLOB = 1000
_PICTURE_OR_FONT = re.compile(r"data:(image|font)/[\w.+-]+(;charset=[\w-]+)?;base64,$")
_MACH_O = (b"\xca\xfe\xba\xbe", b"\xcf\xfa\xed\xfe", b"\xce\xfa\xed\xfe")
_COMPRESSED = (b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")
_SIGNATURES = {
    "a compiled program": (b"\x7fELF", b"MZ", b"\0asm", *_MACH_O),
    "an archive": (b"PK\x03\x04", b"7z\xbc\xaf", b"Rar!", b"!<arch>", *_COMPRESSED),
}


def flags_in_file(path: str, content: Data) -> Iterator[Flag]:
    start = content[:8000]
    if what := _opaque_kind(path, start):
        yield Flag("opaque-file", path, 1, f"{what}, of {len(content):,} bytes")
    elif _is_text(start):
        encoding = _encoding_of(start)
        for lines_before, window in windows_of(content):
            for flag in flags_in_text(path, window.decode(encoding, errors="replace")):
                yield flag._replace(line=lines_before + flag.line)


def _opaque_kind(path: str, content: bytes) -> str:
    if _is_text(content) and not path.endswith((".pyc", ".tar")):
        return ""
    for what, signatures in _SIGNATURES.items():
        if content.startswith(signatures):
            return what
    if content[257:262] == b"ustar":
        return "an archive"
    return "a compiled program" if path.endswith((".pyc", ".pyo")) else ""


def _is_text(start: bytes) -> bool:
    """A few stray bytes must not be enough to keep a script from being read."""
    if start.startswith((b"#!", b"---", b"\xff\xfe", b"\xfe\xff")):
        return True
    return len(start) - len(start.decode(errors="ignore").encode()) + start.count(0) <= 20


def _encoding_of(start: bytes) -> str:
    if b"\0" not in start:
        return "utf-8"
    return {b"\xff\xfe": "utf-16-le", b"\xfe\xff": "utf-16-be"}.get(start[:2], "utf-8")


def flags_in_text(path: str, text: str) -> Iterator[Flag]:
    lower_case = text.lower()
    for rule, words, pattern in _RULES:
        if any(word in lower_case for word in words):
            found = ((match.start(), _quote(text, match)) for match in pattern.finditer(text))
            yield from _numbered(rule, path, text, found)
    yield from _numbered("hidden-text", path, text, hidden_text_in(text))
    yield from _numbered("opaque-file", path, text, _blobs_in(text))


def _numbered(rule: str, path: str, text: str, found: Iterator[tuple[int, str]]) -> Iterator[Flag]:
    """`found` has offsets, in order, each with what to show."""
    line, counted_to = 1, 0
    for offset, shown in found:
        line += text.count("\n", counted_to, offset)
        counted_to = offset
        yield Flag(rule, path, line, shown)


def _quote(text: str, match: re.Match[str]) -> str:
    """The match, with some of its line on each side."""
    before = text[max(match.start() - _LONGEST_QUOTE // 3, 0) : match.start()]
    after = text[match.end() : match.end() + _LONGEST_QUOTE]
    return (before.rpartition("\n")[2] + match[0] + after.partition("\n")[0]).strip()


def _blobs_in(text: str) -> Iterator[tuple[int, str]]:
    for match in _ENCODED.finditer(text):
        blob = match[0]
        is_varied = len(set(blob[:_SHORTEST_BLOB])) >= 16  # unlike a rule of dashes
        if len(blob) < _SHORTEST_BLOB or not is_varied:
            continue
        if not _PICTURE_OR_FONT.search(text[max(match.start() - 80, 0) : match.start()]):
            digest = sha256_hex(blob.encode())[:12]
            yield (
                match.start(),
                f"{len(blob):,} encoded characters: {blob[:40]}… (SHA-256 {digest})",
            )
