"""Results go to standard output and all else to standard error. Control codes are escaped."""

import json
import os
import re
import select
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from conformance.system.printing import printable

Item = TypeVar("Item")

_SECOND_NAME = "ggui-market"
# Where advice names this command: in backquotes, or at the start of an indented line.
_NAMED_IN_ADVICE = re.compile(r"(?:(?<=`)|(?<=^  ))ggui(?= [a-z])")

_secrets: set[str] = set()
_warning_lists: list[list[str]] = []


def command_name() -> str:
    """The name that the user typed. If it is `ggui-market`, `ggui` may be another program."""
    is_second = Path(sys.argv[0]).stem == _SECOND_NAME
    return _SECOND_NAME if is_second else "ggui"


def secret(value: str | None) -> str | None:
    """Keep a token out of all that is printed, even if a server echoes it."""
    if value and len(value) >= 12:
        _secrets.add(value)
    return value


def plain(text: object) -> str:
    """One line of text with anything unprintable spelt out."""
    line = str(text)
    for hidden in tuple(_secrets):
        line = line.replace(hidden, "[token]")
    if "ggui " in line:
        line = _NAMED_IN_ADVICE.sub(command_name(), line)
    return printable(line)


def say(text: object = "") -> None:
    print(plain(text))


def note(text: object) -> None:
    print(plain(text), file=sys.stderr, flush=True)


def warn(text: object, details: Sequence[str] = ()) -> None:
    for collected in _warning_lists:
        collected.append("\n".join(map(plain, [text, *details])))
    _labelled("warning:", "yellow", text, details)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Gives a list of the warnings that are printed meanwhile."""
    _warning_lists.append([])
    try:
        yield _warning_lists[-1]
    finally:
        _warning_lists.pop()


def error(text: object, details: Sequence[str] = ()) -> None:
    _labelled("error:", "red", text, details)


def _labelled(label: str, colour: str, text: object, details: Sequence[str]) -> None:
    if sys.stderr.isatty() and not os.environ.get("NO_COLOR"):
        import click

        label = click.style(label, fg=colour, bold=True)
    print(label, plain(text), file=sys.stderr, flush=True)
    for line in details:
        note(f"  {line.expandtabs(4)}".rstrip())


def count_of(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number} {noun}s"


def say_json(value: Any) -> None:
    print(json.dumps(value, indent=2))


def say_table(rows: Sequence[Sequence[object]], headings: Sequence[str] = ()) -> None:
    if headings:
        rows = [headings, *rows]
    cells = [list(map(plain, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def say_listing(
    as_json: Any, rows: Sequence[Sequence[object]], headings: Sequence[str], things: str
) -> None:
    """The JSON, if it is given; else the rows."""
    if as_json is not None:
        say_json(as_json)
    elif rows:
        say_table(rows, headings)
    else:
        note(f"There are no {things}.")


@contextmanager
def progress(first_step: str, *, quietly: bool = False) -> Iterator[Callable[[str], None]]:
    """Gives a function that names the step under way: a spinner on a terminal, else a line each."""
    if quietly:
        yield lambda step: None
        return
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status(Text(plain(first_step))) as status:
            yield lambda step: status.update(Text(plain(step)))
        return
    shown: list[str] = []

    def show(step: str) -> None:
        if step not in shown:
            shown.append(step)
            note(f"{step}...")

    show(first_step)
    yield show


def counted(items: Sequence[Item], label: str) -> Iterator[Item]:
    """The items, with a progress bar on a terminal, or else a line for each tenth."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import track

        yield from track(items, label, console=Console(stderr=True), transient=True)
        return
    items_a_line = max(len(items) // 10, 20)
    for done, item in enumerate(items):
        if done % items_a_line == 0:
            note(f"{label}: {done}/{len(items)}")
        yield item


def ask(question: str) -> str:
    """An answer from the terminal or from piped input. Empty if none is to be had."""
    if sys.stdin is None or not (sys.stdin.isatty() or _has_piped_input()):
        return ""
    print(plain(question), end=" ", file=sys.stderr, flush=True)
    # A byte at a time, so that later answers stay in the pipe, where `select` can see them.
    line = b""
    while (byte := os.read(sys.stdin.fileno(), 1)) not in (b"", b"\n"):
        line += byte
    if not sys.stdin.isatty():
        print(file=sys.stderr)
    return line.decode(errors="replace").strip()


def _has_piped_input() -> bool:
    """A CI job often leaves standard input open and silent, and must not hang on it."""
    try:
        return bool(select.select([sys.stdin], [], [], 1)[0])
    except (OSError, ValueError):
        return False
