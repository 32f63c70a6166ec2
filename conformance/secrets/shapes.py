"""What credentials look like, and how one differs from a placeholder for it.

A false alarm teaches people to override the check, so only shapes that leave no doubt are here.
Each pattern starts with a literal, which lets `re` pass over megabytes quickly.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple
from urllib.parse import unquote

_WORD = "[A-Za-z0-9_-]"
_PLAIN = "[A-Za-z0-9]"
_GITLAB_KINDS = "pat|dt|rt|rtr|ptt|cbt|ft|ffct|imt|agent|oas|soat"


def _aws_key_after(start: str) -> str:
    """A presigned URL names its key, and is meant to be given out."""
    return f"(?<!Credential={start})(?<![?&;]AWSAccessKeyId={start})([A-Z0-9]{{16}})"


# A row has a description, a literal prefix, and a pattern whose group is the random part.
_TOKENS = (
    ("a token of a ggui registry", "ggui_", "(?:[a-z]+_)?([0-9a-f]{64,96})"),
    ("a GitHub token", "gh", f"[pousr]_({_PLAIN}{{36,255}})"),
    ("a GitHub token", "github_pat_", f"({_PLAIN}{{22}}_{_PLAIN}{{59}})"),
    ("a GitHub token", "ghs_", rf"[0-9]{{1,12}}_{_WORD}{{10,}}\.{_WORD}{{10,}}\.({_WORD}{{20,}})"),
    ("a GitLab token", "gl", f"(?:{_GITLAB_KINDS})-({_WORD}{{20,300}})"),
    ("a GitLab token", "GR1348941", f"({_WORD}{{20}})"),
    *(("an AWS access key", start, _aws_key_after(start)) for start in ("AKIA", "ASIA", "ABIA")),
    ("an Amazon Bedrock key", "ABSK", "([A-Za-z0-9+/]{109,300})"),
    ("an Amazon Bedrock key", "bedrock-api-key-", "([A-Za-z0-9+/]{200,4000})"),
    ("an Anthropic key", "sk-", f"ant-[a-z]+[0-9]{{2}}-({_WORD}{{40,200}})"),
    ("an OpenAI key", "sk-", f"(?:proj|svcacct|admin)-({_WORD}{{40,250}})"),
    ("an OpenAI key", "sk-", f"({_PLAIN}{{48}})"),
    ("an OpenRouter key", "sk-", "or-v1-([0-9a-f]{64})"),
    ("a Google API key", "AIza", f"({_WORD}{{35}})"),
    ("a Google API key", "AQ.", f"({_WORD}{{40,120}})"),
    ("a Google access token", "ya29.", rf"(?:c\.)?({_WORD}{{80,2048}})"),
    ("a Google client secret", "GOCSPX-", f"({_WORD}{{28}})"),
    ("a Slack token", "xox", f"[abeoprs]-(?:[0-9]{{1,14}}-){{1,3}}({_PLAIN}{{20,400}})"),
    ("a Slack token", "xapp-", f"[0-9]-[A-Z0-9]{{6,14}}-[0-9]{{6,15}}-({_PLAIN}{{32,128}})"),
    ("a Slack webhook", "hooks.slack.com/", rf"[a-z]+/(?:\w+/){{2,3}}({_PLAIN}{{24,32}})"),
    ("a Discord webhook", "discord", rf"(?:app)?\.com/api/webhooks/[0-9]+/({_WORD}{{60,80}})"),
    ("a Stripe key", "sk_live_", f"({_PLAIN}{{24,250}})"),
    ("a Stripe key", "rk_live_", f"({_PLAIN}{{24,250}})"),
    ("an npm token", "npm_", f"({_PLAIN}{{36}})"),
    ("a PyPI token", "pypi-AgE", f"({_WORD}{{60,2000}})"),
    ("a Hugging Face token", "hf_", "([A-Za-z]{34})"),
    ("a SendGrid key", "SG.", rf"({_WORD}{{22}}\.{_WORD}{{43}})"),
    ("a Docker Hub token", "dckr_pat_", f"({_WORD}{{27,36}})"),
    ("an Atlassian token", "ATATT3", "([A-Za-z0-9_=-]{150,250})"),
    ("a Linear key", "lin_api_", f"({_PLAIN}{{40}})"),
    ("a Notion token", "ntn_", f"({_PLAIN}{{46}})"),
    ("a Vault token", "hv", rf"[sbr]\.({_WORD}{{24,1000}})"),
    ("a DigitalOcean token", "do", "[opr]_v1_([0-9a-f]{64})"),
    ("an Azure storage key", "AccountKey=", "(?!Eby8vdM02x)([A-Za-z0-9+/]{86}==)"),  # not Azurite's
    ("a private key", "AGE-SECRET-KEY-1", "([A-Z0-9]{58})"),
)


def _token(start: str, rest: str) -> re.Pattern[bytes]:
    start = re.escape(start)
    # An escaped line break, as in JSON, ends a word too.
    begins_a_word = rf"(?:(?<![A-Za-z0-9]{start})|(?<=\\[nrt]{start}))"
    return re.compile(f"{start}{begins_a_word}{rest}(?![A-Za-z0-9])".encode())


_PATTERNS = [(what, _token(start, rest)) for what, start, rest in _TOKENS]
_PRIVATE_KEY = re.compile(
    rb"-----BEGIN [A-Z0-9 ]{0,20}PRIVATE KEY(?: BLOCK)?-----((?:[^-]|-[^-]){60,20000})-----END"
)
_URL_PASSWORD = re.compile(
    rb"://(?P<user>[\w.%+-]{0,100}):(?P<password>[^\s/@\"'`\\]{3,200})@(?P<host>[\w.-]{1,250})"
)
_PORT_AND_QUERY = re.compile(r"[0-9]{1,5}(?:\?[\w.%-]+=|#\w+[=:])")
_ASSIGNMENT = re.compile(
    rb"(?i)(?:key|token|secret|passw(?:or)?d|pwd|pass|auth)"
    rb"[\"']?[ \t]*[=: ][ \t]*[\"']?([^\s\"']{6,200})"
)

_MADE_UP = re.compile(
    r"example|sample|placeholder|redacted|dummy|fake|your|xxxx|12345(?:6|$)|abcdef|a1b2c3|(.)\1{6}"
    r"|^(?:s3cr[e3]t|hunter2|abc123)\W?$",
    re.IGNORECASE,
)
_PLACEHOLDER_WORD = re.compile(
    r"pass|pwd|secret|token|change|test|key|cred|^my|^new", re.IGNORECASE
)
_TEMPLATE = re.compile(r"[<>{}\[\]]|\(.*\)$|\*\*|^[$%+]|\$[A-Z_]{3}|\.\.\.|…|^[A-Z_]+$")
_NO_REAL_HOST = re.compile(
    r"^[^.]*$|^(127|0)\.|example|host|your|\.(test|invalid|local)$|(^|\.)(company|domain|proxy)"
    r"|(^|\.)my[\w-]*\.\w+$",
    re.IGNORECASE,
)


class _Credential(NamedTuple):
    what: str
    offset: int
    part: bytes  # This part is the same however the credential is quoted.


def credentials_in(content: bytes, *, holds_settings: bool = False) -> Iterator[_Credential]:
    yield from _tokens_in(content)
    yield from _private_keys_in(content)
    yield from _url_passwords_in(content)
    if holds_settings:
        yield from _secret_settings_in(content)


def _tokens_in(content: bytes) -> Iterator[_Credential]:
    for what, pattern in _PATTERNS:
        for match in pattern.finditer(content):
            if _is_random(match[1].decode()):
                yield _Credential(what, match.start(), match[1])


def _private_keys_in(content: bytes) -> Iterator[_Credential]:
    for match in _PRIVATE_KEY.finditer(content):
        body = match[1]
        without_escaped_breaks = re.sub(rb"\\[nr]", b" ", body)
        without_headers = re.sub(rb"DEK-Info: *\S+", b" ", without_escaped_breaks)
        lines = re.findall(rb"[A-Za-z0-9+/]{30,}", without_headers)
        is_whole = sum(map(len, lines)) >= 60 and b"..." not in body
        if is_whole and len(set(lines[0])) > 12 and b"EXAMPLE" not in body:
            yield _Credential("a private key", match.start(), lines[-1])


def _url_passwords_in(content: bytes) -> Iterator[_Credential]:
    for match in _URL_PASSWORD.finditer(content):
        user, password, host = (part.decode(errors="replace") for part in match.groups())
        if _PORT_AND_QUERY.match(password):  # the @ is in the query, as in ?to=name@host
            continue
        has_real_host = not _NO_REAL_HOST.search(host)
        if password != user and _is_a_password(unquote(password), is_in_use=has_real_host):
            yield _Credential("a password in a URL", match.start(), match["password"])


def _secret_settings_in(content: bytes) -> Iterator[_Credential]:
    for match in _ASSIGNMENT.finditer(content):
        if _is_a_password(match[1].decode(errors="replace"), is_in_use=True):
            yield _Credential("a secret setting", match.start(), match[1])


def _is_random(text: str) -> bool:
    is_words = re.fullmatch("[a-z]+([-_][a-z0-9]+)+|[A-Z]+([-_][A-Z0-9]+)+", text)
    is_varied = len(set(text)) >= min(len(text) // 2, 10)
    return is_varied and not is_words and not _MADE_UP.search(text)


def _is_a_password(text: str, *, is_in_use: bool) -> bool:
    """Without a sign that it is in use, a text counts only if it looks generated."""
    if _TEMPLATE.search(text) or _MADE_UP.search(text):
        return False
    if _looks_generated(text):
        return True
    if not is_in_use or len(text) < 6 or _PLACEHOLDER_WORD.search(text):
        return False
    character_classes = ("[a-z]", "[A-Z]", "[0-9]", r"[^\w-]")
    classes_used = [pattern for pattern in character_classes if re.search(pattern, text)]
    return len(classes_used) >= 2


def _looks_generated(text: str) -> bool:
    letter_digit_pairs = re.findall(r"[0-9][A-Za-z]|[A-Za-z][0-9]", text)
    if len(text) < 10 or len(letter_digit_pairs) < 4:
        return False
    return not re.search("(?i)p[a@4]ss?w[o0]rd", text)
