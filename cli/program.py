"""The whole command: its verbs, and how it ends."""

import io
import os
import sys
from typing import NoReturn

import click as plain_click
import rich_click as click
from click.exceptions import NoArgsIsHelpError

from cli import output
from cli.commands import (
    artifacts,
    authoring,
    grants,
    installing,
    journal,
    keys,
    laptop,
    login,
    marketplaces,
    reviews,
    scopes,
    tokens,
    webhooks,
)
from cli.commands.options import example
from cli.errors import Failure
from cli.kind_names import INSTALLABLE
from cli.passing_on import GGUIS_VERBS, pass_on


def _show_version(context: click.Context, parameter: click.Parameter, is_given: bool) -> None:
    if is_given:
        from cli.distribution import own_distribution

        output.say(f"ggui {own_distribution().version}")
        context.exit()


@click.group(
    epilog=f"These go on to ggui's own command: {', '.join(GGUIS_VERBS)}.\n\n"
    + example("ggui gadget search weather --registry http://127.0.0.1:8000"),
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version and exit.",
)
def ggui() -> None:
    """Publish, find and install what AI agents load."""


def _add_kind(kind: str, summary: str) -> None:
    group = click.RichGroup(name=kind, help=summary, epilog=example(f"ggui {kind} search weather"))
    is_gadget = kind == "gadget"
    authoring.add_create(group, kind, with_hook=is_gadget)
    artifacts.add_search(group, kind, with_hook=is_gadget)
    artifacts.add_info(group, kind)
    artifacts.add_yanking(group, kind)
    artifacts.add_deprecating(group, kind)
    if kind in INSTALLABLE:
        authoring.add_publish(group, kind)
        installing.add_install(group, kind, loads_in_browser=is_gadget)
    else:
        authoring.add_folder_publish(group, kind, described_by_flags=kind == "babysitter")
    ggui.add_command(group)


_add_kind("gadget", "Hooks and components that agents build UIs from.")
_add_kind("blueprint", "Whole UIs that agents show as they are.")
_add_kind("plugin", "Claude Code plugins.")
_add_kind("skill", "Plain skills, for any agent. Each is stored as a plugin.")
_add_kind("babysitter", "Babysitter blueprints.")
ggui.add_command(marketplaces.marketplace)
for verb in (*reviews.COMMANDS, *laptop.MARKETPLACE_COMMANDS):
    marketplaces.marketplace.add_command(verb)
scopes.scope.add_command(webhooks.webhook)
for command in (
    installing.init,
    installing.restore,
    installing.uninstall_any,
    installing.update,
    installing.list_installed,
    installing.audit,
    login.login,
    login.logout,
    login.whoami,
    keys.keys,
    scopes.scope,
    tokens.token,
    grants.grant,
    journal.journal,
    *laptop.COMMANDS,
):
    ggui.add_command(command)


def _with_plain_help(command: plain_click.Command) -> plain_click.Command:
    """Copy the command into plain click, since rich-click pads and frames help even in a pipe."""
    names = ("name", "callback", "params", "help", "epilog", "context_settings", "no_args_is_help")
    parts = {name: getattr(command, name) for name in names}
    if not isinstance(command, plain_click.Group):
        return plain_click.Command(**parts)
    commands = {name: _with_plain_help(child) for name, child in command.commands.items()}
    return plain_click.Group(commands=commands, **parts)


def run() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # for a locale that is not UTF-8
    is_terminal = sys.stdout is not None and sys.stdout.isatty()
    program = ggui if is_terminal else _with_plain_help(ggui)
    arguments = sys.argv[1:]
    try:
        if arguments and arguments[0] in GGUIS_VERBS:
            pass_on(arguments)
        sys.exit(program.main(prog_name=output.command_name(), standalone_mode=False))
    except NoArgsIsHelpError as error:
        click.echo(error.format_message())
        sys.exit(2)
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "ggui"
        output.error(error.format_message(), [f"See `{command} --help`."])
        sys.exit(2)
    except (click.Abort, KeyboardInterrupt) as error:
        # click treats every EOFError as Ctrl-D, even one that a truncated file raised.
        if isinstance(error.__cause__, EOFError):
            _fail(error.__cause__)
        output.error("interrupted")
        sys.exit(130)
    except Exception as error:
        _fail(error)


def _fail(error: Exception) -> NoReturn:
    from cli.distribution import with_advice_on_extras
    from conformance.javascript.process import EngineUnavailable
    from conformance.signing.trust import TrustUnavailable
    from conformance.system.git import GitError
    from conformance.textfile import UnreadableFile

    if os.environ.get("GGUI_DEBUG"):
        raise error
    error = with_advice_on_extras(error)
    match error:
        case Failure():
            output.error(error, error.details)
        case UnreadableFile() | EngineUnavailable() | TrustUnavailable() | GitError():
            output.error(error)
        case OSError():
            output.error(f"{error.filename}: {error.strerror}" if error.filename else error)
        case _:
            hint = "This is a bug in ggui. GGUI_DEBUG=1 shows where."
            output.error(f"{type(error).__name__}: {error}", [hint])
    sys.exit(1)
