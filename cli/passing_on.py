"""ggui's own command is named `ggui` too, so this one hands it the verbs that only it has."""

import json
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from cli.errors import Failure

# These are the verbs of ggui 0.11.0.
GGUIS_VERBS = ("serve", "dev", "theme", "export-pool", "push", "deploy", "create", "provider-key")

_OUR_ENTRY_POINT = b"from cli.main import main"
_LARGEST_LAUNCHER = 2**20
# A wrapper, such as a version manager's shim, may run this command again. To prevent a loop,
# this environment variable records the programs that have been tried.
_TRIED = "_GGUI_PASSED_ON"


def pass_on(arguments: Sequence[str]) -> NoReturn:
    tried = _already_tried(arguments)
    program = _next_ggui(tried)
    if program is None:
        advice = [
            f"Run `npx @ggui-ai/cli {shlex.join(arguments)}`.",
            "After `npm install --global @ggui-ai/cli`, this command passes it on.",
        ]
        if arguments[0] in ("dev", "create"):
            verb = arguments[0]
            advice.append(f"Or did you mean `ggui gadget {verb}`, or `ggui blueprint {verb}`?")
        raise Failure(
            f"{arguments[0]} is a verb of ggui's own command, which is not on the PATH.", *advice
        )
    record = json.dumps({"arguments": list(arguments), "programs": [*tried, program]})
    environment = os.environ | {_TRIED: record}
    if os.name == "nt":  # On Windows, exec would return to the shell at once.
        sys.exit(subprocess.call([program, *arguments], env=environment))
    try:
        os.execve(program, [program, *arguments], environment)
    except OSError as error:
        raise Failure(f"cannot run {program}: {error.strerror}") from None


def _already_tried(arguments: Sequence[str]) -> list[str]:
    """ggui's child processes inherit the record too, so it counts only for the same arguments."""
    record = json.loads(os.environ.get(_TRIED) or "{}")
    if record.get("arguments") != list(arguments):
        return []
    return list(record["programs"])


def _next_ggui(tried: list[str]) -> str | None:
    for folder in os.get_exec_path():
        program = shutil.which("ggui", path=folder)
        if program and program not in tried and not _is_ours(Path(program)):
            return program
    return None


def _is_ours(program: Path) -> bool:
    """Whether it launches this command, of any release and from any Python environment."""
    try:
        with program.open("rb") as file:
            return _OUR_ENTRY_POINT in file.read(_LARGEST_LAUNCHER)
    except PermissionError:
        return False
