"""The processes that `serve` starts: `python -m registry.server.roles web|worker|scheduler`."""

import atexit
import gc
import logging.config
import os
import signal
import sys
import threading
import time
import warnings
from typing import Any

from conformance.system.startup import start_quickly
from registry.management.supervisor import STOP_SECONDS

_CONNECTIONS = 16_384
_OTHER_OPEN_FILES = 512


def stop_with_parent() -> None:
    """Leave no orphan to hold the port when the parent is killed outright."""
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.25)
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(STOP_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def settle_memory(**signal_arguments: object) -> None:
    """Without this, the collector keeps walking all that was imported, and requests wait."""
    gc.freeze()


def load_application() -> Any:
    start_quickly()
    stop_with_parent()
    from registry.server.asgi import application

    settle_memory()
    return application


def _most_connections() -> int:
    """For each web process. It raises the limit on open files to fit, as far as it may."""
    import resource

    allowed, hard_limit = resource.getrlimit(resource.RLIMIT_NOFILE)
    needed = _CONNECTIONS + _OTHER_OPEN_FILES
    if allowed != resource.RLIM_INFINITY and allowed < needed:
        allowed = needed if hard_limit == resource.RLIM_INFINITY else min(needed, hard_limit)
        resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard_limit))
        return max(allowed - _OTHER_OPEN_FILES, allowed // 2)
    return _CONNECTIONS


def web(host: str, port: str, workers: str) -> None:
    from granian import Granian
    from granian.constants import Interfaces
    from granian.log import LogLevels

    Granian(
        "registry.server.roles:load_application",
        factory=True,
        address=host,
        port=int(port),
        workers=int(workers),
        interface=Interfaces.ASGI,
        # granian's own limit is 1,024 for all the processes together, and idle ones count.
        backpressure=_most_connections(),
        websockets=False,
        log_level=LogLevels.error,
        respawn_failed_workers=True,
        # Without it, a SIGTERM during start-up hangs granian.
        workers_kill_timeout=STOP_SECONDS - 3,
    ).serve()


def _give_back_memory() -> None:
    from conformance.javascript.process import stop_spare_children

    while True:
        time.sleep(1)
        stop_spare_children(idle_seconds=5)


def worker() -> None:
    from celery.exceptions import SecurityWarning
    from celery.signals import setup_logging, worker_ready
    from django.conf import settings

    from registry.backends.bootstrap import disconnect
    from registry.backends.celery import app

    warnings.simplefilter("ignore", SecurityWarning)  # about pickle under root; we take only JSON
    setup_logging.connect(lambda **_: None, weak=False)  # Django's logging stays
    worker_ready.connect(settle_memory)
    atexit.register(disconnect)
    threading.Thread(target=_give_back_memory, daemon=True).start()
    # Threads are enough, since V8 children do the heavy work.
    # There are two extra: one for another account's publish, and one for the periodic tasks.
    pool = ["--pool=threads", f"--concurrency={settings.GGUI_WORKER_CONCURRENCY + 2}"]
    standalone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    app.start(["--quiet", "worker", *pool, *standalone])


def scheduler() -> None:
    """It sends tasks by name, so it is spared the time and memory of loading Django's apps."""
    from django.conf import settings

    from registry.backends.celery import keep_schedule

    logging.config.dictConfig(settings.LOGGING)
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # it has nothing to save
    keep_schedule()


if __name__ == "__main__":
    os.environ.setdefault("CELERY_SKIP_CHECKS", "1")  # `serve` has run them
    start_quickly()
    stop_with_parent()
    roles: dict[str, Any] = {"web": web, "worker": worker, "scheduler": scheduler}
    roles[sys.argv[1]](*sys.argv[2:])
