"""How the command behaves as a program: its help, its output, and being cut short."""

import os
import pty
import resource
import shlex
import signal
import subprocess
import threading
from contextlib import suppress
from importlib.metadata import version

import pytest

from cli.main import ggui as top
from tests.support.programs import BIN, eventually
from tests.support.web import Reply

pytestmark = pytest.mark.own_process


def commands(command=top, path=("ggui",)):
    yield path, command
    for name, each in getattr(command, "commands", {}).items():
        yield from commands(each, (*path, name))


def on_a_terminal(shell, *arguments, **settings):
    ours, theirs = pty.openpty()
    environment = shell.environment | {"TERM": "xterm"} | settings
    process = subprocess.Popen(
        [BIN / "ggui", *arguments], env=environment, cwd=shell.app, stdout=theirs, stderr=theirs
    )
    os.close(theirs)
    shown = b""
    with suppress(OSError), open(ours, "rb", buffering=0) as screen:  # noqa: PTH123
        while chunk := screen.read(4096):
            shown += chunk
    process.wait()
    return shown.decode()


def test_every_command_has_an_example_with_real_verbs_and_flags():
    known = dict(commands())
    for path, command in known.items():
        assert "Example: " in (command.epilog or ""), path
        for example in command.epilog.split("Example: ")[1:]:
            words = tuple(shlex.split(example))
            words = words[words.index("ggui") :]
            verb = max((each for each in known if words[: len(each)] == each), key=len)
            flags = {flag for option in known[verb].params for flag in option.opts}
            assert verb[: len(path)] == path and not hasattr(known[verb], "commands"), example
            assert {word for word in words if word.startswith("--")} <= flags, example


def test_piped_help_is_plain_and_the_version_is_the_packages(offline_ggui):
    text = offline_ggui("gadget", "install", "--help").out
    assert text.isascii() and "\x1b" not in text and " \n" not in text
    assert "--strict" in text and "Example: ggui gadget install" in text
    assert offline_ggui("--version").out == f"ggui {version('ggui-registry')}\n"


@pytest.mark.parametrize("arguments", [["--help"], ["gadget", "search"]])
def test_a_terminal_gets_colour_unless_no_color_is_set(offline_ggui, arguments):
    def has_colour(text):
        return any(f"{code}m" in text for code in range(31, 37))

    assert has_colour(on_a_terminal(offline_ggui, *arguments))
    assert not has_colour(on_a_terminal(offline_ggui, *arguments, NO_COLOR="1"))


def test_a_shell_completes_verbs_and_flags(offline_ggui):
    assert "complete " in offline_ggui(_GGUI_COMPLETE="fish_source").out
    for words, expected in (("ggui gadget ins", "install"), ("ggui audit --js", "--json")):
        asked = {"_GGUI_COMPLETE": "bash_complete", "COMP_WORDS": words, "COMP_CWORD": "2"}
        assert offline_ggui(**asked).out == f"plain,{expected}\n"


def test_ctrl_c_and_a_silent_registry_each_give_one_line(offline_ggui, new_server, cleanup):
    cleanup((over := threading.Event()).set)
    server = new_server(lambda request: over.wait(60) and Reply({}))
    install = ("gadget", "install", "@acme/map", "--registry", server.url)
    before, process = offline_ggui.snapshot(), offline_ggui.start(*install)
    eventually(lambda: server.requests)
    process.send_signal(signal.SIGINT)
    lines = offline_ggui.finish(process, 130).err.splitlines()
    assert [line for line in lines if line and "..." not in line] == ["error: interrupted"]
    assert offline_ggui.snapshot() == before
    assert "did not answer in time" in offline_ggui.fails(*install, GGUI_TIMEOUT="0.2")


def test_a_write_that_runs_out_of_room_leaves_nothing_behind(ggui, author):
    author.publish(author.blueprint(source=f"export default () => null //{'x' * 9000}"))
    # The limit would also cut short the files of bytecode and of coverage.
    ggui.environment |= {"PYTHONDONTWRITEBYTECODE": "1", "COVERAGE_PROCESS_CONFIG": None}
    before, process = ggui.snapshot(), ggui.start("blueprint", "install", f"{author.scope}/note")
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (4096, 4096))
    assert ggui.finish(process, 1).err.endswith("File too large. Nothing was changed.\n")
    assert ggui.snapshot() == before


def test_accents_and_other_scripts_work_in_a_locale_that_lacks_them(ggui, author):
    ggui.environment |= {"LANG": "C", "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    folder = ggui.create("blueprint", f"{author.scope}/note").rename(ggui.home / "mes données")
    source = "export default () => <p>café 時計</p>\n"
    (folder / "src/blueprint.tsx").write_text(source.replace("\n", "\r\n"), encoding="utf-16")
    ggui("blueprint", "publish", cwd=folder)
    ggui("blueprint", "install", f"{author.scope}/note")
    [installed] = ggui.app.rglob("index.tsx")
    assert installed.read_bytes() == source.encode()
