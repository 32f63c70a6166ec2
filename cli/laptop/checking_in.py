"""`ggui checkin`: the hook that runs as Claude Code starts. It never fails or waits long."""

import json
import secrets
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from cli import output
from cli.errors import Failure
from cli.laptop import claude_code
from cli.laptop.claude_code import Copy
from cli.laptop.read_tokens import (
    forget_read_token,
    has_credential,
    needs_a_new_credential,
    stored_read_token,
)
from cli.local.files import config_dir, write_file
from cli.remote.client import Client, Credential
from cli.remote.urls import registry_url
from conformance.system.folder_lock import locked

PATIENCE_SECONDS = 2
NEEDS_A_PERSON = 3  # the exit status of a renewal that the registry refused


class _Silence(Exception):
    """The registry gave no answer in time. The user can do nothing about that."""


def check_in(url: str) -> None:
    messages: list[str] = []
    try:
        _check_in(registry_url(url, "--registry"), messages)
    except _Silence as silence:
        output.note(f"No check-in: {silence}")
    except Failure as error:
        advice = " ".join([f"{error}.", *error.details])
        messages.append(f"Your plugins from {url} were not checked for withdrawals: {advice}")
    except Exception as error:
        messages.append(f"Your plugins from {url} were not checked for withdrawals: {error!r}")
    if messages:
        # In this form it is shown to the user. As plain text it would go to the model.
        print(json.dumps({"systemMessage": "\n".join(map(output.plain, messages))}), flush=True)


def _check_in(url: str, messages: list[str]) -> None:
    marketplaces = claude_code.marketplaces_of(url)
    if not marketplaces:
        return
    answer = _report(url, marketplaces)
    for name in answer["unreadable"]:
        if name in marketplaces.values():
            advice = "" if has_credential(url) else f" Run `ggui login --registry {url}`."
            messages.append(
                f"You cannot read {url}/m/{name}, so its plugins are not checked.{advice}"
            )
    if not answer["recalls"]:
        return
    from cli.laptop.recalling import carry_out

    (turn := config_dir() / "recalls").mkdir(parents=True, exist_ok=True)
    with locked(turn):  # several clients may start at once
        messages += carry_out(answer["recalls"], marketplaces)
    check_in_quietly(url)  # so that its owners see at once that it is gone


def check_in_quietly(url: str) -> None:
    """Only says what is installed now."""
    with suppress(Failure, _Silence):
        _report(url, claude_code.marketplaces_of(url))


def _report(url: str, marketplaces: dict[str, str]) -> dict[str, Any]:
    """Tells the registry what is installed from its marketplaces, and gives its answer."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    plugins = [
        _described(copy, name)
        for local_name, name in marketplaces.items()
        for copy in claude_code.copies_from(local_name)
    ]
    body = {
        "machine": _machine_id(),
        "host": socket.gethostname(),
        "marketplaces": sorted(set(marketplaces.values())),
        "plugins": plugins,
    }
    token = stored_read_token(url)
    if token:
        status, answer = _post(url, token, body, deadline)
        if not needs_a_new_credential(status, answer):
            return _accepted(url, status, answer)
        forget_read_token(url, token)
    token = _new_token(url, deadline) if has_credential(url) else None
    return _accepted(url, *_post(url, token, body, deadline))


def _described(copy: Copy, marketplace: str) -> dict[str, Any]:
    described: dict[str, Any] = {
        "marketplace": marketplace,
        "name": copy.name,
        "version": copy.version,
    }
    if not copy.is_in_use:
        described["cached"] = True
    return described


def _accepted(url: str, status: int, answer: dict[str, Any]) -> dict[str, Any]:
    if status == 200:
        return answer
    if status >= 500 or status == 429:
        raise _Silence(f"{url} answered {status}")
    reason = str(answer.get("message", f"it answered {status}"))[:500]
    if needs_a_new_credential(status, answer):
        raise Failure(reason, f"Run `ggui login --registry {url}`.")
    raise Failure(reason)


def _post(url: str, token: str | None, body: object, deadline: float) -> tuple[int, dict[str, Any]]:
    """In a thread, since no timeout covers looking a name up, or an answer that trickles in."""
    results: list[tuple[int, dict[str, Any]] | Exception] = []

    def ask() -> None:
        try:
            answer = Client(url, Credential(token)).send("POST", "/v1/checkins", body)
            results.append((answer.status, answer.body))
        except Failure as error:
            results.append(error)

    thread = threading.Thread(target=ask, daemon=True)
    thread.start()
    thread.join(max(deadline - time.monotonic(), 0))
    if not results:
        raise _Silence(f"{url} did not answer within {PATIENCE_SECONDS} s")
    if isinstance(results[0], Exception):
        raise _Silence(results[0])
    return results[0]


def _new_token(url: str, deadline: float) -> str:
    """In a process that outlives this one: a renewal that is cut short would end the login."""
    with tempfile.TemporaryFile() as errors:
        renewal = subprocess.Popen(
            [sys.executable, "-P", "-m", "cli.laptop.renewing", url],
            cwd=Path.home(),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=errors,
            start_new_session=True,
        )
        with suppress(subprocess.TimeoutExpired):
            renewal.wait(max(deadline - time.monotonic(), 0))
        errors.seek(0)
        said = errors.read().decode(errors="replace").splitlines()
    if token := stored_read_token(url):
        return token
    if renewal.returncode == NEEDS_A_PERSON and said:
        raise Failure(
            said[0].partition(": ")[2], *(line.strip() for line in said if line[:1] == " ")
        )
    raise _Silence(f"{url} gave no token within {PATIENCE_SECONDS} s")


def _machine_id() -> str:
    path = config_dir() / "machine-id"
    if not path.exists():
        config_dir().mkdir(mode=0o700, parents=True, exist_ok=True)
        (turn := config_dir() / "recalls").mkdir(exist_ok=True)
        with locked(turn):
            if not path.exists():
                write_file(path, f"{secrets.token_hex(16)}\n".encode())
    return path.read_text(errors="replace").strip()[:64] or "unknown"
