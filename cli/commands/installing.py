from typing import TYPE_CHECKING, Any

import rich_click as click

from cli.commands.options import (
    connected,
    example,
    flag,
    identity_options,
    json_flag,
    reference_argument,
    when,
)

if TYPE_CHECKING:
    from cli.connection import Connection
    from cli.references import Reference


_strict = flag("--strict", "Fail if there is no signature or pinned key.")
_signed_manifest = flag("--require-signed-manifest", "Fail if only the bundle is signed.")
_new_signer = flag("--accept-new-signer", "Trust a signer other than ggui.lock's.")


def add_install(group: click.RichGroup, kind: str, *, loads_in_browser: bool = False) -> None:
    browser_flag = flag("--browser-access", "Let browsers load a private one, by a secret URL.")

    @group.command(epilog=example(f"ggui {kind} install @acme/weather@1.0.0 --strict"))
    @reference_argument()
    @_strict
    @identity_options
    @_signed_manifest
    @_new_signer
    @when(loads_in_browser, browser_flag)
    @flag("--no-prompt", "Ask no questions.")
    @connected
    def install(
        connection: "Connection",
        reference: "Reference",
        no_prompt: bool,
        browser_access: bool = False,
        **policy: Any,
    ) -> None:
        """Verify a version, the latest by default, and add it to this app."""
        from cli import installing
        from cli.verifying import Policy

        choices = {"prompt": not no_prompt, "browser_access": browser_access}
        installing.install(connection, kind, reference, Policy(**policy), **choices)

    @group.command(epilog=example(f"ggui {kind} uninstall @acme/weather"))
    @reference_argument()
    def uninstall(reference: "Reference") -> None:
        """Take it out of this app."""
        from cli import installing

        installing.uninstall(kind, reference)


@click.command("install", epilog=example("ggui install --frozen"))
@flag("--frozen", "Fail if ggui.lock is missing, is incomplete or would change.")
@flag("--allow-yanked", "Restore a yanked version too, with a warning.")
@_strict
@_signed_manifest
@_new_signer
@connected
def restore(connection: "Connection", frozen: bool, **policy: Any) -> None:
    """Verify and restore all that ggui.lock lists."""
    from cli import installing
    from cli.verifying import Policy

    installing.restore(connection, Policy(**policy), frozen=frozen)


@click.command(epilog=example("ggui audit --json"))
@json_flag
@connected
def audit(connection: "Connection", as_json: bool) -> None:
    """Report what is withdrawn, altered or outdated. Exits 1 for all but the last."""
    from cli import auditing

    auditing.audit(connection, as_json=as_json)
