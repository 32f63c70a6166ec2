"""Posts a signed publish and waits for its verdict."""

import time
from collections.abc import Callable

from cli import output
from cli.account.keys import AuthorKey
from cli.errors import Failure
from cli.remote.client import Answer, Client, Refused, Unreachable
from conformance.errors import Code
from conformance.jsontext import JsonObject

LONGEST_WAIT_SECONDS = 600
LONGEST_SILENCE_SECONDS = 20
_STEPS = {"pending": "Waiting for a worker", "checking": "Checking"}
_AGAIN = "It may still go through. Run the same command again to find out; that is safe."

Step = Callable[[str], None]


def submit(client: Client, body: JsonObject, key: AuthorKey | None, step: Step) -> JsonObject:
    """A key that the registry has never seen is registered on the way."""
    try:
        return _submit(client, body, step)
    except Refused as refusal:
        if key is None or refusal.code != Code.UNKNOWN_KEY:
            raise
        if refusal.detail.get("revoked"):
            raise Failure(
                str(refusal),
                f"Move {key.path} away, and the next publish makes a new key.",
                f"To trust it again: ggui keys register --scope {body['manifest']['scope']}",
            ) from None
    registered = key.register(client)
    output.note(f"Registered the key {registered.key_id} with {client.url}.")
    return _submit(client, body, step)


def _submit(client: Client, body: JsonObject, step: Step) -> JsonObject:
    try:
        answer = client.send("POST", "/publish", body, headers={"Prefer": "respond-async"})
        if answer.status == 202:
            return _await(client, answer, step)
        return client.accept(answer).body
    except Unreachable as error:
        raise Unreachable(str(error), _AGAIN) from None


def _await(client: Client, accepted: Answer, step: Step) -> JsonObject:
    # The Location header is ignored: it has the public address, which may not be the one in use.
    route = f"/submissions/{accepted.body.get('id')}"
    started = last_answer_at = time.monotonic()
    state = accepted.body
    pause = 0.04
    while (status := str(state.get("status"))) in _STEPS:
        step(_STEPS[status])
        if time.monotonic() - started > LONGEST_WAIT_SECONDS:
            raise Unreachable("the registry has the upload, but no worker has checked it yet")
        time.sleep(pause)
        pause = min(pause * 1.3, 1)
        try:
            state = client.call("GET", route)
            last_answer_at = time.monotonic()
        except Unreachable:
            if time.monotonic() - last_answer_at > LONGEST_SILENCE_SECONDS:
                raise
    result = state["result"] if isinstance(state.get("result"), dict) else {}
    if status != "published":
        raise Refused(result)
    return result
