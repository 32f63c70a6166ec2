"""Arguments and flags that several verbs share."""

import functools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import rich_click as click

Decorator = Callable[[Callable[..., None]], Callable[..., None]]

json_flag = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


def _posix_paths(
    context: click.Context, parameter: click.Parameter, paths: tuple[str, ...]
) -> frozenset[str]:
    return frozenset(Path(path).as_posix() for path in paths)


secrets_option = click.option(
    "--allow-secret",
    "allowed_secrets",
    multiple=True,
    metavar="PATH",
    callback=_posix_paths,
    help="Publish this file though it seems to hold a secret; repeatable.",
)


def example(*commands: str) -> str:
    return "\n\n".join(f"Example: {command}" for command in commands)


def when(condition: bool, decorator: Decorator) -> Decorator:
    if condition:
        return decorator
    return lambda command: command


def connected(command: Callable[..., None]) -> Callable[..., None]:
    """Adds --registry, --auth and --token, and passes them on as one `connection`."""

    @click.option("--registry", metavar="URL", help="Else GGUI_REGISTRY or ggui.json's.")
    @click.option("--auth", type=click.Choice(["bearer"]), help="Send the token in any case.")
    @click.option("--token", metavar="TOKEN", help="Else GGUI_REGISTRY_TOKEN.")
    @functools.wraps(command)
    def run(registry: str | None, auth: str | None, token: str | None, **rest: Any) -> None:
        from cli.remote.connection import Connection

        command(connection=Connection(registry, auth, token), **rest)

    return run


def signing_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds --sign, --key and --identity-token, and passes them on as one `signing`."""

    @click.option("--sign", type=click.Choice(["sigstore", "key"]), help="How to sign it.")
    @click.option("--key", type=Path, metavar="FILE", help="Sign with this private key.")
    @click.option("--identity-token", metavar="JWT", help="For sigstore; else GGUI_OIDC_TOKEN.")
    @functools.wraps(command)
    def run(sign: str | None, key: Path | None, identity_token: str | None, **rest: Any) -> None:
        from cli.account.signing import SigningFlags

        if key and sign == "sigstore":
            raise click.UsageError("--key cannot go with --sign sigstore")
        command(signing=SigningFlags(key, identity_token, sign), **rest)

    return run


def reference_argument(*, needs_version: bool = False) -> Decorator:
    def parse(context: click.Context, parameter: click.Parameter, text: str) -> Any:
        from cli.references import Reference

        try:
            reference = Reference.parse(text)
        except ValueError as error:
            raise click.UsageError(str(error)) from None
        if needs_version and not reference.version:
            raise click.UsageError(f"name one version, such as {reference}@1.0.0")
        return reference

    metavar = "@SCOPE/NAME@VERSION" if needs_version else "@SCOPE/NAME[@VERSION]"
    return click.argument("reference", metavar=metavar, callback=parse)


def wanted_argument(*, nargs: int = 1, required: bool = True) -> Decorator:
    def parse(context: click.Context, parameter: click.Parameter, given: Any) -> Any:
        from cli.references import Wanted

        try:
            if nargs == 1:
                return Wanted.parse(given)
            return [Wanted.parse(text) for text in given]
        except ValueError as error:
            raise click.UsageError(str(error)) from None

    metavar = "@SCOPE/NAME[@VERSION|@RANGE]"
    if nargs != 1:
        metavar += "..."
    if not required:
        metavar = f"[{metavar}]"
    return click.argument("wanted", metavar=metavar, nargs=nargs, required=required, callback=parse)


def must_match(pattern: str, expectation: str) -> Callable[..., str | None]:
    def check(context: click.Context, parameter: click.Parameter, text: str | None) -> str | None:
        if text is not None and not re.fullmatch(pattern, text, re.DOTALL):
            raise click.BadParameter(f"it must be {expectation}")
        return text

    return check


def parse_scope(context: click.Context, parameter: click.Parameter, text: Any) -> Any:
    from conformance.names import SLUG_RULE, scope_named

    if isinstance(text, tuple):
        return [parse_scope(context, parameter, name) for name in text]
    if text is None:
        return None
    scope = scope_named(text)
    if not scope:
        raise click.BadParameter(f"a scope is @ followed by {SLUG_RULE}")
    return scope


def _pattern(context: click.Context, parameter: click.Parameter, text: str | None) -> Any:
    """A literal matches exactly, so that alice@ does not admit malice@."""
    if text is None:
        return None
    regex = re.fullmatch(r"/(.+)/(i?)", text, re.DOTALL)
    if not regex:
        return re.compile(rf"\A{re.escape(text)}\Z")
    try:
        return re.compile(regex[1], re.IGNORECASE if regex[2] else 0)
    except re.error as error:
        raise click.BadParameter(f"it is not a valid regular expression: {error}") from None


def identity_options(command: Callable[..., None]) -> Callable[..., None]:
    for name, metavar, help_text in (
        ("--verify-issuer", "URL", "Require this identity provider."),
        ("--verify-identity", "SUBJECT", "Require this sigstore identity."),
    ):
        option = click.option(name, metavar=f"{metavar}|/REGEX/", callback=_pattern, help=help_text)
        command = option(command)
    return command


def flag(name: str, help_text: str) -> Decorator:
    return click.option(name, is_flag=True, help=help_text)


def scope_option(*, required: bool) -> Decorator:
    return click.option(
        "--scope", required=required, callback=parse_scope, metavar="@SCOPE", help="Whose it is."
    )
