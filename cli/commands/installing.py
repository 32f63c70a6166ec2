from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import rich_click as click

from cli.commands.options import (
    connected,
    example,
    flag,
    identity_options,
    json_flag,
    must_match,
    reference_argument,
    wanted_argument,
    when,
)

if TYPE_CHECKING:
    from cli.references import Reference, Wanted
    from cli.remote.connection import Connection


_strict = flag("--strict", "Fail if there is no signature or pinned key.")
_signed_manifest = flag("--require-signed-manifest", "Fail if only the bundle is signed.")
_new_signer = flag("--accept-new-signer", "Trust a signer other than ggui.lock's.")
_browser_access = flag("--browser-access", "Let browsers load a private gadget, by a secret URL.")
_no_deps = flag("--no-deps", "Leave out the gadgets that a blueprint needs.")
_no_prompt = flag("--no-prompt", "Ask no questions.")


def add_install(group: click.RichGroup, kind: str, *, loads_in_browser: bool = False) -> None:
    @group.command(epilog=example(f"ggui {kind} install @acme/weather@1.0.0 --strict"))
    @wanted_argument(nargs=-1)
    @_strict
    @identity_options
    @_signed_manifest
    @_new_signer
    @_browser_access
    @when(not loads_in_browser, _no_deps)
    @_no_prompt
    @connected
    def install(
        connection: "Connection",
        wanted: list["Wanted"],
        no_prompt: bool,
        browser_access: bool = False,
        no_deps: bool = False,
        **policy: Any,
    ) -> None:
        """Verify each, at its latest version by default, and add it to this app."""
        from cli.installing import installs
        from cli.remote.verifying import Policy

        installs.install_all(
            connection,
            kind,
            wanted,
            Policy(**policy),
            prompt=not no_prompt,
            browser_access=browser_access,
            with_gadgets=not no_deps,
        )

    @group.command(epilog=example(f"ggui {kind} uninstall @acme/weather"))
    @reference_argument()
    def uninstall(reference: "Reference") -> None:
        """Take it out of this app."""
        from cli.installing import installs

        installs.uninstall(kind, reference)


@click.command(
    "install", epilog=example("ggui install @acme/weather@^1.2", "ggui install --frozen")
)
@wanted_argument(nargs=-1, required=False)
@flag("--frozen", "Fail if ggui.lock is missing, is incomplete or would change.")
@flag("--allow-yanked", "Restore a yanked version too, with a warning.")
@_strict
@identity_options
@_signed_manifest
@_new_signer
@_browser_access
@_no_deps
@_no_prompt
@connected
def restore(
    connection: "Connection",
    frozen: bool,
    wanted: Sequence["Wanted"] = (),
    no_prompt: bool = False,
    browser_access: bool = False,
    no_deps: bool = False,
    **policy: Any,
) -> None:
    """Add gadgets and blueprints to this app. With none named, restore all that ggui.lock lists."""
    from cli.installing import installs
    from cli.remote.verifying import Policy

    if wanted and (frozen or policy["allow_yanked"]):
        raise click.UsageError("--frozen and --allow-yanked are for restoring; name no artifact")
    if browser_access and not wanted:
        raise click.UsageError("--browser-access needs the name of a gadget")
    if wanted:
        installs.install_all(
            connection,
            None,
            wanted,
            Policy(**policy),
            prompt=not no_prompt,
            browser_access=browser_access,
            with_gadgets=not no_deps,
        )
    else:
        installs.restore(connection, Policy(**policy), frozen=frozen, with_gadgets=not no_deps)


@click.command("uninstall", epilog=example("ggui uninstall @acme/weather @acme/receipt@1.0.0"))
@click.argument("names", metavar="@SCOPE/NAME[@VERSION]...", nargs=-1, required=True)
def uninstall_any(names: tuple[str, ...]) -> None:
    """Take gadgets and blueprints out of this app."""
    from cli.installing import installs

    installs.uninstall_all(None, _references(names))


def _references(names: Sequence[str]) -> list["Reference"]:
    from cli.references import Reference

    try:
        return list(map(Reference.parse, names))
    except ValueError as error:
        raise click.UsageError(str(error)) from None


@click.command(epilog=example("ggui update", "ggui update @acme/weather --latest"))
@click.argument("names", metavar="[@SCOPE/NAME]...", nargs=-1)
@flag("--latest", "Go on to a new major version too.")
@flag("--dry-run", "Say what would change, and change nothing.")
@_strict
@identity_options
@_signed_manifest
@_new_signer
@_no_deps
@_no_prompt
@connected
def update(
    connection: "Connection",
    names: tuple[str, ...],
    latest: bool,
    no_prompt: bool,
    dry_run: bool = False,
    no_deps: bool = False,
    **policy: Any,
) -> None:
    """Move what is installed to its newest good version, within the same major version."""
    from cli.installing import updating
    from cli.remote.verifying import Policy

    updating.update(
        connection,
        _references(names),
        Policy(**policy),
        to_latest=latest,
        prompt=not no_prompt,
        with_gadgets=not no_deps,
        dry_run=dry_run,
    )


@click.command(epilog=example("ggui init --registry http://127.0.0.1:8000"))
@click.option(
    "--name", callback=must_match(".{1,120}", "1 to 120 characters"), help="Else the folder's."
)
@click.option("--registry", metavar="URL", envvar="GGUI_REGISTRY", help="Else GGUI_REGISTRY.")
def init(name: str | None, registry: str | None) -> None:
    """Make this folder an app, with a ggui.json to install into."""
    from cli.authoring import scaffolding
    from cli.remote.connection import registry_url

    if registry:
        registry = registry_url(registry, "the registry")
    scaffolding.create_app(name, registry)


@click.command("list", epilog=example("ggui list --json"))
@json_flag
def list_installed(as_json: bool) -> None:
    """List what this app has installed. It asks no registry."""
    from cli.installing import auditing

    auditing.list_installed(as_json=as_json)


@click.command(epilog=example("ggui audit --json"))
@json_flag
@connected
def audit(connection: "Connection", as_json: bool) -> None:
    """Report what is withdrawn, altered or outdated. Exits 1 for all but the last."""
    from cli.installing import auditing

    auditing.audit(connection, as_json=as_json)
