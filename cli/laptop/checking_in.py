"""`ggui checkin`: the hook that runs as Claude Code starts. It never fails or waits long."""

import hashlib
import json
import os
import secrets
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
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

_Body = dict[str, Any]
_Send = Callable[[str, _Body], _Body]


class _Silence(Exception):
    """The registry gave no answer in time. The user can do nothing about that."""


def check_in(url: str) -> None:
    messages: list[str] = []
    try:
        _check_in(registry_url(url, "--registry"), messages)
    except _Silence as silence:
        output.note(f"No check-in: {silence}")
    except Failure as error:
        cause = _in_full(error)
        messages.append(f"Your plugins from {url} were not checked for withdrawals: {cause}")
    except Exception as error:
        messages.append(f"Your plugins from {url} were not checked for withdrawals: {error!r}")
    if messages:
        # In this form it is shown to the user. As plain text it would go to the model.
        print(json.dumps({"systemMessage": "\n".join(map(output.plain, messages))}), flush=True)


def _check_in(url: str, messages: list[str]) -> None:
    marketplaces = claude_code.marketplaces_of(url)
    if not marketplaces:
        return
    copies = _copies_from(marketplaces)
    try:
        answer = _report(url, marketplaces, copies, _send_as_the_user)
    except Failure as refusal:
        answer = _report_despite(refusal, url, marketplaces, copies)
        messages.append(f"{url} did not take this machine's login: {_in_full(refusal)}")
    for name in answer["unreadable"]:
        if name in marketplaces.values():
            advice = "" if has_credential(url) else f" Run `ggui login --registry {url}`."
            messages.append(
                f"You cannot read {url}/m/{name}, so its plugins are not checked.{advice}"
            )
    if not answer["recalls"]:
        return
    from cli.laptop.recalling import carry_out

    recalls = _by_copy(answer["recalls"], marketplaces, copies)
    (turn := config_dir() / "recalls").mkdir(parents=True, exist_ok=True)
    with locked(turn):  # several clients may start at once
        messages += carry_out(recalls)
    check_in_quietly(url)  # so that its owners see at once that it is gone


def check_in_quietly(url: str) -> None:
    """Only says what is installed now."""
    marketplaces = claude_code.marketplaces_of(url)
    with suppress(Failure, _Silence):
        _report(url, marketplaces, _copies_from(marketplaces), _send_as_the_user)


def _in_full(error: Failure) -> str:
    return " ".join([f"{error}.", *error.details])


def _copies_from(marketplaces: dict[str, str]) -> list[Copy]:
    return [copy for local_name in marketplaces for copy in claude_code.copies_from(local_name)]


def _by_copy(
    answered: list[_Body], marketplaces: dict[str, str], copies: list[Copy]
) -> list[tuple[Copy, _Body]]:
    """Pairs copies with what the registry said of them. What it says of any other is dropped."""
    by_name = {(each["marketplace"], each["name"], each["version"]): each for each in answered}
    pairs = []
    for copy in copies:
        if said := by_name.get((marketplaces[copy.marketplace], copy.name, copy.version)):
            pairs.append((copy, said))
    return pairs


def _report(url: str, marketplaces: dict[str, str], copies: list[Copy], send: _Send) -> _Body:
    """Tells the registry what is installed from its marketplaces, and gives its answer."""
    plugins = {copy.folder: _described(copy, marketplaces[copy.marketplace]) for copy in copies}
    body = {
        "machine": _machine_id(),
        "host": socket.gethostname(),
        "marketplaces": sorted(set(marketplaces.values())),
        "plugins": list(plugins.values()),
    }
    answer = send(url, body)
    if "unclear" not in answer:
        return answer
    # Two scopes' plugins have had this name and number, and only their files tell them apart.
    for copy, question in _by_copy(answer["unclear"], marketplaces, copies):
        found = claude_code.file_digests(copy).intersection(question["digests"])
        plugins[copy.folder]["digests"] = sorted(found)
    return send(url, body)


def _report_despite(
    refusal: Failure, url: str, marketplaces: dict[str, str], copies: list[Copy]
) -> _Body:
    """A public marketplace's recalls need no login. If there is none, it raises the refusal."""
    with suppress(Failure, _Silence):
        answer = _report(url, marketplaces, copies, _send_anonymously)
        if not set(marketplaces.values()).issubset(answer["unreadable"]):
            return answer
    raise refusal


def _send_as_the_user(url: str, body: _Body) -> _Body:
    deadline = time.monotonic() + PATIENCE_SECONDS
    token = stored_read_token(url)
    if token:
        status, answer = _post(url, token, body, deadline)
        if not needs_a_new_credential(status, answer):
            return _accepted(url, status, answer)
        forget_read_token(url, token)
    token = _new_token(url, deadline) if has_credential(url) else None
    return _accepted(url, *_post(url, token, body, deadline))


def _send_anonymously(url: str, body: _Body) -> _Body:
    return _accepted(url, *_post(url, None, body, time.monotonic() + PATIENCE_SECONDS))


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
    """Each of Claude Code's profiles has plugins of its own, so each counts as a machine."""
    path = config_dir() / "machine-id"
    if not path.exists():
        config_dir().mkdir(mode=0o700, parents=True, exist_ok=True)
        (turn := config_dir() / "recalls").mkdir(exist_ok=True)
        with locked(turn):
            if not path.exists():
                write_file(path, f"{secrets.token_hex(16)}\n".encode())
    profile = os.fsencode(claude_code.config_folder().absolute())
    return hashlib.sha256(path.read_bytes().strip() + profile).hexdigest()[:32]
