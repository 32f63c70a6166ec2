from functools import partial

from registry.backends.celery import app
from registry.backends.chores import Chore
from registry.webhooks import delivering

# Each webhook has a thread of its own while it has work, so a slow receiver holds up no other.
_chores: dict[int, Chore] = {}


@app.task(name="webhooks.deliver")
def deliver() -> None:
    for webhook_id in delivering.due_webhooks().values_list("pk", flat=True):
        step = partial(delivering.deliver_next, webhook_id)
        _chores.setdefault(webhook_id, Chore("deliver an event", step)).start()


@app.task(name="webhooks.clear_up")
def clear_up() -> None:
    delivering.forget_old_deliveries()
