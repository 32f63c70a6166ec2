from typing import TYPE_CHECKING, Any

import rich_click as click

from cli.commands.options import connected, example, reference_argument

if TYPE_CHECKING:
    from cli.connection import Connection
    from cli.references import Reference


def add_install(group: click.RichGroup, kind: str) -> None:
    @group.command(epilog=example(f"ggui {kind} install @acme/weather@1.0.0 --strict"))
    @reference_argument()
    @click.option("--strict", is_flag=True, help="Fail if there is no signature or pinned key.")
    @click.option("--no-prompt", is_flag=True, help="Ask no questions.")
    @connected
    def install(
        connection: "Connection", reference: "Reference", no_prompt: bool, **policy: Any
    ) -> None:
        """Verify a version, the latest by default, and add it to this app."""
        from cli import installing
        from cli.verifying import Policy

        installing.install(connection, kind, reference, Policy(**policy), prompt=not no_prompt)

    @group.command(epilog=example(f"ggui {kind} uninstall @acme/weather"))
    @reference_argument()
    def uninstall(reference: "Reference") -> None:
        """Take it out of this app."""
        from cli import installing

        installing.uninstall(kind, reference)
