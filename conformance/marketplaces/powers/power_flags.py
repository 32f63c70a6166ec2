"""The flags that a power raises: those that depend on where a command or a setting stands."""

import re
import shlex
from collections.abc import Iterator

from conformance.marketplaces.powers.facts import Power

_RUN_BY_THEMSELVES = ("hook", "monitor", "mcp", "lsp", "setting")
_RUNNER = re.compile(
    r"(?<![\w.-])(?P<runner>npx|bunx|pnpx|uvx|(?:pnpm|yarn) dlx|(?:npm|bun) x|npm exec|pipx run"
    r"|uv tool run|(?:docker|podman) run)(?:\.cmd|\.exe)?[ \t]+(?P<rest>[^\n;&|)`]{0,2000})"
    r"|(?<![\w.-])(?:uv run|deno run|go run)[ \t][^\n;&|)`]{0,2000}"
)
_EXACT = re.compile(r"(@|==)v?\d+\.\d+(\.\d+[\w.+-]*)$|==\d[\w.]*$|[@#/][0-9a-f]{40}\b|@sha256:")
_EXACT_TAG = re.compile(r":v?\d+\.\d+\.\d+[\w.-]*$|@sha256:")
_FETCHED_BY_A_RUN = re.compile(
    r"(?:--with[= ]|\b(?:npm|jsr):)\S+|\bhttps?://\S+|\S+@(?:latest|main)"
)
_NAMES_THE_PACKAGE = ("--from", "--package", "--spec")
_TAKES_A_VALUE = frozenset(
    """--add-host --cache --env --env-file --entrypoint --index --index-url --label --mount --name
    --network --platform --publish --pull --python --registry --user --volume --with --workdir -e -l
    -p -u -v -w""".split()  # noqa: SIM905
)
_SENT = re.compile(r"^(?:headers: |(?:\w+: )?(?:https?|wss?)://|\$\{)[^\n]*", re.MULTILINE)
_VARIABLE = re.compile(r"\$\{?(?!CLAUDE_PLUGIN_|user_config\.)[A-Za-z_]\w*")
_ANY_COMMAND = re.compile(
    r"""(?<![\w(:-])(?:Bash|PowerShell)(?:\(\s*(?:\*+|\*?:\*)?\s*\)|(?![\w(-]))|^\*$"""
)


def flags_of_power(power: Power) -> Iterator[tuple[str, str, str]]:
    """Each rule, the text to show, and a word by which to find its line."""
    if power.kind == "permission" and (found := _ANY_COMMAND.search(power.what)):
        yield "any-command", power.what, found[0]
    if power.kind in _RUN_BY_THEMSELVES:
        for found in _RUNNER.finditer(power.what):
            if package := _unpinned_package(found):
                yield "unpinned-package", found[0].strip(), package
    is_remote = power.kind == "mcp" or power.what.startswith("http: ")
    if is_remote:
        for sent in _SENT.findall(power.what):
            is_a_command = sent.startswith("${") and " " in sent
            if not is_a_command and (variable := _VARIABLE.search(sent)):
                yield "secret-sent", sent, variable[0]


def _unpinned_package(run: re.Match[str]) -> str:
    """Empty if its version is exact, or it is a file of the plugin's."""
    if not run["runner"]:
        fetched = _FETCHED_BY_A_RUN.findall(run[0])
        return next((package for package in fetched if not _EXACT.search(package)), "")
    words = _words(run["rest"])
    if "--no-install" in words or "--offline" in words:
        return ""
    is_a_container = run["runner"].endswith(("docker run", "podman run"))
    package = _package_among(words, is_of_npm=run["runner"] in ("npx", "npm exec", "bunx"))
    if package.startswith((".", "/", "${CLAUDE_PLUGIN_ROOT}", "$CLAUDE_PLUGIN_ROOT")):
        return ""
    exact = _EXACT_TAG if is_a_container else _EXACT
    return "" if exact.search(package) else package


def _words(text: str) -> list[str]:
    try:
        return shlex.split(text)
    except ValueError:  # the command began inside quotes
        return text.replace('"', " ").replace("'", " ").split()


def _package_among(words: list[str], *, is_of_npm: bool) -> str:
    remaining = iter(words)
    for word in remaining:
        option, _, value = word.partition("=")
        if option in _NAMES_THE_PACKAGE or (option == "-p" and is_of_npm):
            return value or next(remaining, "")
        if word in _TAKES_A_VALUE:
            next(remaining, None)
        elif not word.startswith("-"):
            return word
    return ""
